"""How well five scans of one head agree on each surgical bundle's distance to the same generated lesions.

usage: lesion_distance.py [--keep DIR]
"""

import argparse
import csv
import tempfile
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from common import data, fascicle
from scipy.spatial import KDTree

SCANS = ["ortho", "axis", "pitch", "roll", "yaw"]
RADIUS_MM, GAP_MM = 8.0, 6.0
# A lesion is put beside the middle of each of these, in this direction.
BESIDE = {"CST_L": (1, 0, 0), "AF_L": (0, 1, 0), "OR_L": (0, 0, 1), "CST_R": (0, 1, 0), "AF_R": (1, 0, 0)}


def ball(folder: Path, bundle: str) -> Path:
    fascicle("select", folder / "ortho/tracts.trx", "--bundle", bundle, "-o", folder / "bundle.tck")
    points = nibabel.streamlines.load(folder / "bundle.tck").streamlines.get_data()
    tree = KDTree(points)
    way = points[tree.query(np.median(points, axis=0))[1]] + np.outer(np.arange(0, 60, 0.25), BESIDE[bundle])
    # A few points may be nearer.
    centre = way[np.argmax(tree.query(way, k=[100])[0][:, 0] >= RADIUS_MM + GAP_MM)]
    steps, affine = np.arange(-30.0, 31), np.eye(4)
    affine[:3, 3] = centre + steps[0]
    inside = np.linalg.norm(np.stack(np.meshgrid(steps, steps, steps)), axis=0) <= RADIUS_MM
    nibabel.save(nibabel.Nifti1Image(inside.astype("uint8"), affine), folder / f"{bundle}.nii")
    return folder / f"{bundle}.nii"


def measured(folder: Path, scan: str, lesion: Path, bundle: str) -> dict[str, Any]:
    """The lesion follows the head into this scan, and the streamlines stay on their own grid."""
    own = folder / scan
    fascicle("transform", lesion, "--transform", own / "head.tfm", "--reference", lesion, "-o", own / "lesion.nii")
    fascicle("select", own / "tracts.trx", "--bundle", bundle, "-o", own / "bundle.trx")
    fascicle("measure", own / "bundle.trx", "--lesion", own / "lesion.nii", "-o", own / "distance.csv")
    with (own / "distance.csv").open(newline="") as file:
        return next(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder in which the runs stay, and are taken from next time")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().keep or Path(scratch)
        for scan in SCANS:
            own, template = folder / scan, data() / "hcp1065/hcp1065.trx"
            if not (own / "head.tfm").exists():
                flags = ["--only", "surgical", "--tracts", own / "tracts.trx", "--fa", own / "fa.nii"]
                fascicle("run", data() / f"prisma5/{scan}.nii.gz", "--template", template, *flags)
                rigid = ["--fixed", own / "fa.nii", "--model", "rigid", "-o", own / "head.tfm"]
                fascicle("register", folder / "ortho/fa.nii", *rigid)
        for bundle in BESIDE:
            lesion = ball(folder, bundle)
            rows = [measured(folder, scan, lesion, bundle) for scan in SCANS]
            for column in ("clearance_mm", "lesion_distance_mm"):
                values = np.array([float(row[column]) for row in rows])
                print(f"{bundle:6} {column:19} {values.round(1)}  spread {np.ptp(values):.1f}")
            median = np.median([float(row["clearance_mm"]) for row in rows])
            held = sum(float(row["clearance_low_mm"]) <= median <= float(row["clearance_high_mm"]) for row in rows)
            print(f"{'':6} {held} of {len(rows)} ranges hold the median", flush=True)


if __name__ == "__main__":
    main()
