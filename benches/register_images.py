"""Image registration against known answers, beside DIPY.

usage: register_images.py [--cases rigid warp real] [--starts 8] [--no-peer] [--keep DIR]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import SimpleITK as sitk
from common import FASCICLE, data, fascicle, timed
from dipy.align import affine_registration
from dipy.align.imwarp import SymmetricDiffeomorphicRegistration
from dipy.align.metrics import CCMetric
from nibabel.affines import apply_affine
from scipy import ndimage
from scipy.spatial.transform import Rotation
from scoring.make_case import random_warp

TEMPLATES = Path("/usr/share/mricron/templates")
LPS = np.array([-1.0, -1.0, 1.0])
DIPY_LEVELS = [1000, 100, 10]
# A matrix, with the seconds and the CPU seconds that it took.
Timed = tuple[np.ndarray, float, float]


def through_itk(path: Path, points: np.ndarray) -> np.ndarray:
    """Points of the fixed image in the moving one, as ITK reads the transform."""
    transform = sitk.ReadTransform(str(path))
    return np.asarray([transform.TransformPoint(point) for point in (points * LPS).tolist()] * LPS)


def matrix_of(path: Path) -> np.ndarray:
    corners = np.vstack([np.eye(3), np.zeros(3)])
    return np.linalg.solve(np.c_[corners, np.ones(4)], np.c_[through_itk(path, corners), np.ones(4)]).T


def save(path: Path, values: np.ndarray, affine: np.ndarray) -> Path:
    nibabel.save(nibabel.Nifti1Image(values.astype(np.float32), affine), path)
    return path


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    image: Any = nibabel.load(path)
    return image.get_fdata(), image.affine


def centres(shape: tuple[int, ...], affine: np.ndarray) -> np.ndarray:
    return np.asarray(apply_affine(affine, np.indices(shape).reshape(3, -1).T))


def sample(values: np.ndarray, affine: np.ndarray, points: np.ndarray, order: int = 1) -> np.ndarray:
    return np.asarray(ndimage.map_coordinates(values, apply_affine(np.linalg.inv(affine), points).T, order=order))


def random_move(random: np.random.Generator, centre: np.ndarray) -> np.ndarray:
    """15 degrees about `centre`, and 20 mm."""
    axis, direction = (vector / np.linalg.norm(vector) for vector in random.normal(size=(2, 3)))
    move = np.eye(4)
    move[:3, :3] = Rotation.from_rotvec(axis * np.radians(15)).as_matrix()
    move[:3, 3] = centre - move[:3, :3] @ centre + 20 * direction
    return move


def miss(found: np.ndarray, true: np.ndarray, centre: np.ndarray) -> tuple[float, float]:
    """In mm at the centre of the brain, and in degrees."""
    turn = Rotation.from_matrix(found[:3, :3] @ true[:3, :3].T).magnitude()
    return float(np.linalg.norm(apply_affine(found, centre) - apply_affine(true, centre))), float(np.degrees(turn))


def dipy_linear(moving: Path, fixed: Path, steps: list[str]) -> np.ndarray:
    pipeline = ["center_of_mass", "translation", *steps]
    images = nibabel.load(moving), nibabel.load(fixed)
    return np.asarray(affine_registration(*images, pipeline=pipeline, level_iters=DIPY_LEVELS)[1])


def rigid(work: Path, starts: int, peer: bool) -> None:
    """The true pose of the T1 is not known, so each program's answer on the unmoved pair stands for it."""
    (t1, t1_affine), (scan, affine) = load(data() / "xa30/t1.nii.gz"), load(data() / "xa30/dwi_ap.nii.gz")
    b0, found = save(work / "b0.nii", scan[..., 0], affine), work / "rigid.tfm"
    fascicle("fit", data() / "xa30/dwi_ap.nii.gz", "--brain-mask", work / "mask.nii")
    stripped = save(work / "stripped.nii", scan[..., 0] * load(work / "mask.nii")[0], affine)
    centre = apply_affine(affine, ndimage.center_of_mass(scan[..., 0]))

    def ours(moving: Path, fixed: Path = b0) -> Timed:
        cost = timed(FASCICLE, "register", moving, "--fixed", fixed, "--model", "rigid", "-o", found)
        return matrix_of(found), cost.seconds, cost.cpu_seconds

    def theirs(moving: Path) -> Timed:
        start, cpu_start = time.perf_counter(), time.process_time()
        return dipy_linear(moving, b0, ["rigid"]), time.perf_counter() - start, time.process_time() - cpu_start

    ways: list[tuple[str, Callable[[Path], Timed], int]] = [
        ("fascicle", ours, starts),
        ("stripped", lambda moving: ours(moving, stripped), starts),
        ("dipy", theirs, min(starts, 2)),
    ]
    for name, register, count in ways[: 2 + peer]:
        home, random, rows = register(save(work / "t1.nii", t1, t1_affine))[0], np.random.default_rng(1), []
        for start in range(count):
            move = random_move(random, centre)
            if start % 2:
                values = sample(t1, t1_affine, apply_affine(np.linalg.inv(move), centres(t1.shape, t1_affine)))
                moved = save(work / "moved.nii", values.reshape(t1.shape), t1_affine)
            else:
                moved = save(work / "moved.nii", t1, move @ t1_affine)
            matrix, *seconds = register(moved)
            rows.append([*miss(matrix, move @ home, centre), *seconds])
        print("rigid {:8} unmoved: {:.2f} mm {:.2f} deg from the header".format(name, *miss(home, np.eye(4), centre)))
        for kind, some in [("header moved", rows[::2]), ("resampled, which crops the head", rows[1::2])]:
            worst = "{:.2f} mm {:.2f} deg; {:.2f} s, {:.2f} CPU s".format(*np.max(some, 0))
            print(f"rigid {name:8} {kind}, worst of {len(some)}: {worst}")


def jacobians(path: Path, points: np.ndarray) -> np.ndarray:
    slopes = [through_itk(path, points + step / 2) - through_itk(path, points - step / 2) for step in np.eye(3)]
    return np.asarray(np.linalg.det(np.stack(slopes, 2)))


def warp(work: Path, peer: bool) -> None:
    """The template at 2 mm against itself: posed, scaled, bent by 4 mm, shaded and noisy."""
    (head, affine), (brain, _) = load(TEMPLATES / "ch2.nii.gz"), load(TEMPLATES / "ch2bet.nii.gz")
    head, coarse, random = ndimage.gaussian_filter(head, 0.7), affine @ np.diag([2, 2, 2, 1]), np.random.default_rng(1)
    moving = save(work / "moving.nii", head[::2, ::2, ::2], coarse)
    shape, true = head[::2, ::2, ::2].shape, random_warp(random, 0.95)
    points = centres(shape, coarse)
    values = sample(head, affine, true(points)) * (1 + points[:, 1] / 400) + random.normal(0, 3, len(points))
    fixed = save(work / "fixed.nii", np.abs(values).reshape(shape), coarse)
    inside = points[sample(brain, affine, true(points), order=0) > 0][::11]

    def tell(name: str, found: np.ndarray, seconds: float) -> None:
        gaps = np.linalg.norm(found - true(inside), axis=1)
        print(f"warp  {name:8} rms {np.sqrt(np.mean(gaps**2)):.2f} mm, worst {gaps.max():.2f}; {seconds:.2f} CPU s")

    for model in ("affine", "nonrigid"):
        cost = timed(FASCICLE, "register", moving, "--fixed", fixed, "--model", model, "-o", work / "warp.tfm")
        tell(model, through_itk(work / "warp.tfm", inside), cost.cpu_seconds)
    print(f"warp  least Jacobian in the brain {jacobians(work / 'warp.tfm', inside).min():.2f}")
    if peer:
        start, syn = time.process_time(), SymmetricDiffeomorphicRegistration(CCMetric(3), level_iters=[50, 25, 10])
        placed = dipy_linear(moving, fixed, ["rigid", "affine"])
        grids = {"static_grid2world": coarse, "moving_grid2world": coarse}
        mapping = syn.optimize(load(fixed)[0], load(moving)[0], prealign=placed, **grids)
        tell("dipy", mapping.transform_points(inside), time.process_time() - start)


def real(work: Path) -> None:
    t1, found, (brain, affine) = data() / "xa30/t1.nii.gz", work / "real.tfm", load(TEMPLATES / "ch2bet.nii.gz")
    inside = apply_affine(affine, np.argwhere(brain > 0)[::97])
    for template in ("ch2", "ch2bet"):
        pair = ["register", t1, "--fixed", TEMPLATES / f"{template}.nii.gz", "-o", found]
        before = fascicle(*pair, "--model", "affine")["agreement"]
        after, change = fascicle(*pair, "--picture", work / f"{template}.png")["agreement"], jacobians(found, inside)
        print(
            f"real  on {template}: agreement {before:.2f} -> {after:.2f}; Jacobian {change.min():.2f} to {change.max():.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=["rigid", "warp", "real"])
    parser.add_argument("--starts", type=int, default=8)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--keep", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = args.keep or Path(scratch)
        work.mkdir(exist_ok=True)
        if "rigid" in args.cases:
            rigid(work, args.starts, not args.no_peer)
        if "warp" in args.cases:
            warp(work, not args.no_peer)
        if "real" in args.cases:
            real(work)


if __name__ == "__main__":
    main()
