"""The clearance between bundles and generated lesions: against the known one on phantoms, and between five scans of
one head.

usage: lesion_distance.py phantom|scans [--keep DIR]
"""

import argparse
import csv
import tempfile
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from common import data, fascicle
from fibre_phantoms import Array, lines, unit
from scipy.spatial import KDTree

SCANS = ["ortho", "axis", "pitch", "roll", "yaw"]
RADIUS_MM, GAP_MM = 8.0, 6.0
# A lesion is put beside the middle of each of these, in this direction.
BESIDE = {"CST_L": (1, 0, 0), "AF_L": (0, 0, 1), "OR_L": (0, 0, 1), "CST_R": (0, 1, 0), "AF_R": (1, 0, 0)}


def save_ball(path: Path, centre: Array) -> Path:
    steps, affine = np.arange(-20, 20.1, 0.5), np.diag([0.5, 0.5, 0.5, 1])
    affine[:3, 3] = centre + steps[0]
    # Its voxels reach beyond their centres.
    inside = np.linalg.norm(np.stack(np.meshgrid(steps, steps, steps)), axis=0) <= RADIUS_MM - 0.2
    nibabel.save(nibabel.Nifti1Image(inside.astype("uint8"), affine), path)
    return path


def lines_of(tracts: Path, bundle: str) -> list[Array]:
    fascicle("select", tracts, "--bundle", bundle, "-o", tracts.with_name("bundle.tck"))
    return lines(tracts.with_name("bundle.tck"))


def ball(folder: Path, bundle: str) -> Path:
    points = np.vstack(lines_of(folder / "ortho/tracts.trx", bundle))
    tree = KDTree(points)
    way = points[tree.query(np.median(points, axis=0))[1]] + np.outer(np.arange(0, 60, 0.25), BESIDE[bundle])
    # A few points may be nearer.
    centre = way[np.argmax(tree.query(way, k=[100])[0][:, 0] >= RADIUS_MM + GAP_MM)]
    return save_ball(folder / f"{bundle}.nii", centre)


def measured(folder: Path, scan: str, lesion: Path, bundle: str) -> dict[str, Any]:
    """The lesion follows the head into this scan, and the streamlines stay on their own grid."""
    own = folder / scan
    fascicle("transform", lesion, "--transform", own / "head.tfm", "--reference", lesion, "-o", own / "lesion.nii")
    return clearance(own, bundle)


def clearance(folder: Path, bundle: str) -> dict[str, Any]:
    fascicle("select", folder / "tracts.trx", "--bundle", bundle, "-o", folder / "bundle.trx")
    fascicle("measure", folder / "bundle.trx", "--lesion", folder / "lesion.nii", "-o", folder / "distance.csv")
    with (folder / "distance.csv").open(newline="") as file:
        return next(csv.DictReader(file))


def count_holding(rows: list[dict[str, Any]], mm: float) -> int:
    return sum(float(row["clearance_low_mm"]) <= mm <= float(row["clearance_high_mm"]) for row in rows)


def phantom(folder: Path) -> None:
    random = np.random.default_rng(0)
    for seed, voxel in ((4, 2.0), (5, 2.5), (6, 3.0)):
        fascicle("phantom", "--seed", seed, "--voxel-size", voxel, "-o", folder)
        flags = ["--template", folder / "template.trx", "--only", "surgical", "-o", folder / "tracts.trx"]
        rows = []
        for bundle in fascicle("track", folder / "dwi.nii.gz", *flags)["bundles"]:
            truth = lines_of(folder / "truth.trx", bundle)
            tree, line = KDTree(np.vstack(truth)), truth[0]
            for at in random.integers(len(line) // 5, 4 * len(line) // 5, 5):
                across = unit(np.cross(line[at + 1] - line[at], random.normal(size=3)))
                way = line[at] + np.outer(np.arange(0, 60, 0.1), across)
                save_ball(folder / "lesion.nii", way[np.argmax(tree.query(way)[0] >= RADIUS_MM + GAP_MM)])
                rows.append(clearance(folder, bundle))
        errors = np.array([float(row["clearance_mm"]) for row in rows]) - GAP_MM
        print(f"{voxel} mm voxels: off by {errors.mean():+.2f} mm, SD {errors.std():.2f}, at most", end=" ")
        print(f"{np.abs(errors).max():.1f}; of {len(rows)}, {(np.abs(errors) < 1.05).sum()} are within 1 mm", end=" ")
        print(f"and {count_holding(rows, GAP_MM)} ranges hold the truth", flush=True)


def scans(folder: Path) -> None:
    for scan in SCANS:
        own, template = folder / scan, data() / "hcp1065/hcp1065.trx"
        if not (own / "head.tfm").exists():
            flags = ["--only", "surgical", "--seed-count", 1, "--tracts", own / "tracts.trx", "--fa", own / "fa.nii"]
            fascicle("run", data() / f"prisma5/{scan}.nii.gz", "--template", template, *flags)
            rigid = ["--fixed", own / "fa.nii", "--model", "rigid", "-o", own / "head.tfm"]
            fascicle("register", folder / "ortho/fa.nii", *rigid)
    for bundle in BESIDE:
        lesion = ball(folder, bundle)
        rows = [measured(folder, scan, lesion, bundle) for scan in SCANS]
        for column in ("lesion_distance_mm", "clearance_mm"):
            values = np.array([float(row[column]) for row in rows])
            print(f"{bundle:6} {column:19} {values.round(1)}  spread {np.ptp(values):.1f}")
        print(f"{'':6} {count_holding(rows, float(np.median(values)))} of {len(rows)} ranges hold the median")


def main() -> None:
    parts = {"phantom": phantom, "scans": scans}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--keep", type=Path, help="a folder in which the runs stay, and are taken from next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts[arguments.part](arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()
