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
from common import FASCICLE, data, fascicle, scoring, timed
from fibre_phantoms import Array, load
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage
from scipy.spatial.transform import Rotation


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
    maker = scoring("make_patient")
    patient = maker.Scan(scan)
    truth = maker.shake(patient, np.random.default_rng(1))
    nib.Nifti1Image(patient.values, patient.affine).to_filename(out / "shaken.nii")
    for ending in (".bval", ".bvec"):
        (out / f"shaken{ending}").write_text(Path(str(scan).replace(".nii.gz", ending)).read_text())
    return out / "shaken.nii", np.array(truth["first_to_volume"]), set(truth["dropped_volume_and_slice"])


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


def pairs(folder: Path) -> None:
    for name in ("xa30", "canon12"):
        scans = [data() / name / f"dwi_{way}.nii.gz" for way in ("ap", "pa")]
        flags = [["--fix-gradients=x,y,-z"] if name == "canon12" else [], []]
        before, after = [], []
        for scan, other, own in zip(scans, scans[::-1], flags):
            nib.Nifti1Image(load(other)[..., 0], affine_of(other)).to_filename(folder / "b0.nii")
            correct(scan, folder / "out", "--reverse", folder / "b0.nii", *own)
            before.append(fitted(scan, folder, *own))
            after.append(fitted(folder / "out/dwi.nii.gz", folder))
        inside = ndimage.binary_erosion(np.all([mask for _, mask in before + after], 0))
        for blur in (0, 1):
            gaps = (ndimage.gaussian_filter(one[0] - other[0], blur)[inside] for one, other in (before, after))
            was, now = (np.sqrt((gap**2).mean()) for gap in gaps)
            print(f"{name}: FA differs by {was:.3f} rms before and {now:.3f} after, with a blur of {blur} voxels")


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
    from dipy.align import motion_correction
    from dipy.core.gradients import gradient_table

    correct(data() / "philips32/dwi.nii.gz", folder / "still")
    _, mask = fitted(folder / "still/dwi.nii.gz", folder)
    patient, truth, _ = shaken(folder / "still/dwi.nii.gz", folder)
    table = gradient_table(np.loadtxt(folder / "shaken.bval"), bvecs=np.loadtxt(folder / "shaken.bvec").T)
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
