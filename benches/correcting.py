"""`correct` on real scans: known motion, reversed pairs, a moved T1, and speed beside DIPY and MRtrix3.

correcting.py [motion] [pairs] [anatomy] [speed] [dipy]
"""

import csv
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from common import FASCICLE, data, fascicle, timed
from dipy.align import motion_correction
from dipy.core.gradients import gradient_table
from dipy.reconst.dti import TensorModel
from fibre_phantoms import Array, load
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scoring.make_patient import Scan, shake
from scoring.tracts import read_trx


def correct(scan: Path, out: Path, *flags: object) -> dict[str, Any]:
    return fascicle("correct", scan, "-o", out, *flags)


def affine_of(path: Path) -> Array:
    return np.asarray(nib.Nifti1Image.from_filename(path).affine)


def fitted(scan: Path, folder: Path, *flags: object) -> tuple[Array, Array]:
    """The FA and the mask."""
    fascicle("fit", scan, "--fa", folder / "fa.nii", "--brain-mask", folder / "mask.nii", *flags)
    return load(folder / "fa.nii").copy(), load(folder / "mask.nii") > 0


def distances(one: Array, other: Array, points: Array) -> Array:
    gaps = (one - other) @ np.c_[points, np.ones(len(points))].T
    return np.asarray(np.sqrt((gaps**2).sum(-2).mean(-1)))


def found_motion(scan: Path, out: Path) -> tuple[Array, set[tuple[int, int]]]:
    """The matrices from the first volume to each, and the dropped slices."""
    centre, phase = np.array(correct(scan, out)["motion"]["centre"]), affine_of(scan)[:3, 1]
    maps, dropped = [], set()
    with open(out / "motion.csv", newline="") as text:
        for volume, row in enumerate(csv.DictReader(text)):
            names = ("turn_{}_degrees", "shift_{}_mm", "eddy_{}")
            turn, shift, eddy = (np.array([float(row[name.format(axis)]) for axis in "xyz"]) for name in names)
            shear = np.eye(3) + np.outer(phase / np.linalg.norm(phase), eddy)
            linear = shear @ Rotation.from_rotvec(turn, degrees=True).as_matrix()
            maps.append(from_matvec(linear, centre + shear @ shift - linear @ centre))
            dropped |= {(volume, int(word) - 1) for word in row["dropped_slices"].split()}
    return np.array(maps), dropped


def shaken(scan: Path, out: Path) -> tuple[Path, Array, set[tuple[int, int]]]:
    patient = Scan(scan)
    truth = shake(patient, np.random.default_rng(1))
    return patient.save(out), np.array(truth["first_to_volume"]), set(truth["dropped_volume_and_slice"])


def motion(folder: Path) -> None:
    """A real scan has motion of its own, so known motion is added to the corrected one."""
    for name in ("prisma5/ortho", "canon12/dwi_pa", "philips32/dwi"):
        scan, still = data() / f"{name}.nii.gz", folder / "still/dwi.nii.gz"
        own, _ = found_motion(scan, still.parent)
        (before, _), (after, mask) = fitted(scan, folder), fitted(still, folder)
        points, white = apply_affine(affine_of(scan), np.argwhere(mask)[::20]), mask & (before + after > 0.6)
        print(f"{name}: its own motion is at most {distances(own, np.eye(4), points).max():.2f} mm;", end=" ")
        print(f"median FA of white matter {np.median(before[white]):.3f} to {np.median(after[white]):.3f}")
        patient, truth, dropped = shaken(still, folder)
        maps, found = found_motion(patient, folder / "out")
        errors = distances(maps, truth, points)[1:]
        print(f"  added motion found within {errors.mean():.2f} mm, at worst {errors.max():.2f};", end=" ")
        print(f"{len(found & dropped)} of {len(dropped)} dropped slices, and {len(found - dropped)} others", flush=True)


def noise_variance(scan: Path, fa: Array, inside: Array) -> float:
    """What noise adds to the variance of FA: by fitting the fitted signal again, with noise like that of its residuals.
    Those are taken where FA is low, since elsewhere they hold what a tensor cannot."""
    stem, signal = str(scan).removesuffix(".nii.gz"), load(scan)[inside][::5].clip(1e-3)
    b_values, directions = np.loadtxt(f"{stem}.bval"), np.loadtxt(f"{stem}.bvec").T
    model = TensorModel(gradient_table(b_values, bvecs=directions), return_S0_hat=True)
    fit, weighted = model.fit(signal), b_values > 50
    clean = fit.predict(model.gtab, S0=fit.S0_hat)
    squares = ((signal - clean)[fa[inside][::5] < 0.2][:, weighted] ** 2).sum(1) / (weighted.sum() - 6)
    noise = np.random.default_rng(0).normal(0, np.sqrt(np.median(squares)), (2, *clean.shape))
    one, other = (model.fit(np.abs(clean + part)).fa for part in noise)
    return float(((one - other) ** 2).mean() / 2)


def disagreement(scans: list[Path], flags: list[list[str]], inside: Array, folder: Path) -> str:
    maps, noise, bundles = [], 0.0, []
    for scan, own in zip(scans, flags):
        results = ("--fa", folder / "fa.nii", "--tracts", folder / "tracts.trx", "--only", "major", "--seed-count", 1)
        fascicle("run", scan, "--template", data() / "hcp1065/hcp1065.trx", "--correct", "off", *results, *own)
        maps.append(load(folder / "fa.nii").copy())
        noise += noise_variance(scan, maps[-1], inside)
        tracts = read_trx(folder / "tracts.trx")
        bundles.append({name: [tracts.lines[at] for at in members[::5]] for name, members in tracts.groups.items()})
    total = ((maps[0] - maps[1])[inside] ** 2).mean()
    points = [[np.vstack(found[name]) for found in bundles] for name in bundles[0] if all(b.get(name) for b in bundles)]
    shifts = np.mean([np.linalg.norm(one.mean(0) - other.mean(0)) for one, other in points])
    gaps = np.mean([KDTree(one).query(other)[0].mean() for pair in points for one, other in (pair, pair[::-1])])
    return (
        f"FA differs by {np.sqrt(total):.3f} rms, {np.sqrt(max(total - noise, 0)):.3f} beyond noise; the major "
        f"bundles' centres by {shifts:.2f} mm, and their nearest points by {gaps:.2f} mm"
    )


def pairs(folder: Path) -> None:
    for name in ("xa30", "canon12"):
        scans = [data() / name / f"dwi_{way}.nii.gz" for way in ("ap", "pa")]
        flags = [["--fix-gradients=x,y,-z"] if name == "canon12" else [], []]
        corrected = [folder / way / "dwi.nii.gz" for way in ("ap", "pa")]
        for scan, other, own, out in zip(scans, scans[::-1], flags, corrected):
            nib.Nifti1Image(load(other)[..., 0], affine_of(other)).to_filename(folder / "b0.nii")
            correct(scan, out.parent, "--reverse", folder / "b0.nii", *own)
        inside = ndimage.binary_erosion(np.all([fitted(scan, folder)[1] for scan in scans + corrected], 0))
        print(f"{name} before: {disagreement(scans, flags, inside, folder)}")
        print(f"{name} after: {disagreement(corrected, [[], []], inside, folder)}", flush=True)


def anatomy(folder: Path) -> None:
    scan, t1, out = data() / "xa30/dwi_ap.nii.gz", data() / "xa30/t1.nii.gz", folder / "out"
    reverse = ("--reverse", data() / "xa30/dwi_pa.nii.gz")
    correct(scan, out, "--anatomy", t1, *reverse)
    true_field, (_, mask) = load(out / "field.nii.gz"), fitted(out / "dwi.nii.gz", folder)
    placed, voxels = affine_of(out / "dwi.nii.gz"), np.argwhere(mask)

    def shown(points: Array, field: Array, affine: Array) -> Array:
        """Where in the scan's voxels a result looks for these points of the T1."""
        at = apply_affine(np.linalg.inv(affine), points)
        return np.asarray(at + np.outer(ndimage.map_coordinates(field, at.T, order=1, mode="nearest") / 3, [0, 1, 0]))

    points = apply_affine(placed, voxels)
    for flags in (["--rigid-only"], []):
        correct(scan, out, "--anatomy", t1, *flags)
        field = 0 * true_field if flags else load(out / "field.nii.gz")
        gaps = 3 * (shown(points, field, affine_of(out / "dwi.nii.gz")) - shown(points, true_field, placed))
        print(f"T1 alone {flags}: {np.sqrt((gaps**2).sum(1).mean()):.2f} mm rms from the reversed scan's answer")
    values, random = load(t1), np.random.default_rng(0)
    brain = ndimage.affine_transform(
        1.0 * mask, np.linalg.inv(placed) @ affine_of(t1), output_shape=values.shape, order=1
    )
    answers = []
    for image in (values, values * ndimage.binary_dilation(brain > 0.5)):
        for size in (0, 1, 1, 1, 0.5):
            turn, shift = (way / np.linalg.norm(way) * size for way in random.normal(size=(2, 3)))
            pose = from_matvec(Rotation.from_rotvec(20 * turn, degrees=True).as_matrix(), 30 * shift)
            nib.Nifti1Image(image, pose @ affine_of(t1)).to_filename(folder / "t1.nii")
            correct(scan, out, "--anatomy", folder / "t1.nii", "--rigid-only")
            answers.append(np.linalg.inv(pose) @ affine_of(out / "dwi.nii.gz"))
    print("From the first answer, whole and then stripped:", distances(np.array(answers), answers[0], voxels).round(2))


def speed(folder: Path) -> None:
    scan = data() / "philips32/dwi.nii.gz"
    plain = timed(FASCICLE, "correct", scan, "-o", folder)
    denoised = timed(FASCICLE, "correct", scan, "-o", folder, "--denoise")
    peer = timed("dwidenoise", scan, folder / "denoised.nii", "-quiet", "-force")
    print(f"correct: {plain}\ncorrect --denoise: {denoised}\ndwidenoise: {peer}")


def dipy(folder: Path) -> None:
    correct(data() / "philips32/dwi.nii.gz", folder / "still")
    _, mask = fitted(folder / "still/dwi.nii.gz", folder)
    patient, truth, _ = shaken(folder / "still/dwi.nii.gz", folder)
    table = gradient_table(np.loadtxt(folder / "dwi.bval"), bvecs=np.loadtxt(folder / "dwi.bvec").T)
    ours, start = timed(FASCICLE, "correct", patient, "-o", folder / "out"), time.process_time()
    _, maps = motion_correction(nib.load(patient), table)
    seconds, points = time.process_time() - start, apply_affine(affine_of(patient), np.argwhere(mask)[::20])
    errors = distances(np.moveaxis(maps, -1, 0), truth, points)[1:]
    print(json.dumps({"dipy_cpu_seconds": seconds, "ours": ours.cpu_seconds, "dipy_mean_mm": errors.mean()}))


def main() -> None:
    parts = {part.__name__: part for part in (motion, pairs, anatomy, speed, dipy)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
