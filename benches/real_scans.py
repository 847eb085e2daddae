"""`run` on every real scan: the major bundles found, their extent, and how well five scans of one head agree.

usage: real_scans.py [--directions 12] [--keep DIR] [-- more flags for `run`]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from common import data, fascicle
from scoring.score import MAJOR, repeat
from scoring.tracts import Tracts, read_trx

REPEATS = [f"prisma5/{name}" for name in ("axis", "ortho", "pitch", "roll", "yaw")]
OTHERS = ["philips32/dwi", "siemens-sag/sag_ap", "xa30/dwi_ap"]
ENOUGH = 20
VOXEL_MM = 2.5


def fewer_directions(scan: Path, count: int, folder: Path) -> Path:
    """The unweighted volumes, and `count` directions that are each the farthest from those before."""
    stem = str(scan).removesuffix(".nii.gz")
    b_values, vectors = np.loadtxt(f"{stem}.bval"), np.loadtxt(f"{stem}.bvec")
    weighted = np.flatnonzero(b_values > 50)
    chosen = [weighted[0]]
    while len(chosen) < count:
        chosen.append(weighted[np.abs(vectors[:, weighted].T @ vectors[:, chosen]).max(1).argmin()])
    kept = np.sort([*np.flatnonzero(b_values <= 50), *chosen])
    image: Any = nibabel.load(scan)
    nibabel.save(nibabel.Nifti1Image(np.asarray(image.dataobj)[..., kept], image.affine), folder / "fewer.nii")
    np.savetxt(folder / "fewer.bval", b_values[None, kept])
    np.savetxt(folder / "fewer.bvec", vectors[:, kept])
    return folder / "fewer.nii"


def on_own_side(result: Tracts, name: str) -> bool:
    def middle(bundle: str) -> float:
        return float(np.mean([result.lines[index][:, 0].mean() for index in result.groups[bundle]]))

    if name.startswith("Commissure"):
        return True
    is_left = name.endswith("L") or "L_" in name
    return (middle(name) < middle("Commissure_CorpusCallosum_Body")) == is_left


def extent(result: Tracts, template: Tracts, name: str) -> float:
    """The Dice of the voxels that a bundle and the registered template visit."""

    def voxels(tracts: Tracts) -> set[bytes]:
        points = tracts.bundle(name) or [np.empty((0, 3))]
        return set(np.floor(np.vstack(points) / VOXEL_MM).astype(np.int16).view("V6").ravel().tolist())

    found, expected = voxels(result), voxels(template)
    return 2 * len(found & expected) / (len(found) + len(expected))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directions", type=int, help="cut the five repeated scans down to this many")
    parser.add_argument("--keep", type=Path, help="a folder in which the results stay")
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_args()
    repeats, extents = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for name in REPEATS + ([] if arguments.directions else OTHERS):
            scan, out = data() / f"{name}.nii.gz", (arguments.keep or Path(scratch)) / name.replace("/", "-")
            if arguments.directions:
                scan = fewer_directions(scan, arguments.directions, Path(scratch))
            outputs = ("--tracts", out / "tracts.trx", "--moved-template", out / "moved.trx")
            summary = fascicle("run", scan, "--template", data() / "hcp1065/hcp1065.trx", *outputs, *arguments.flags)
            result, moved = read_trx(out / "tracts.trx"), read_trx(out / "moved.trx")
            counts = {bundle: summary["bundles"][bundle] for bundle in MAJOR}
            missed = {bundle: n for bundle, n in counts.items() if n < ENOUGH or not on_own_side(result, bundle)}
            fit = summary["template_fit"]["fit"]
            print(f"{name:20} {summary['model']:7} fit {fit:.2f}, {20 - len(missed)} of 20", missed or "", flush=True)
            print(f"{'':20}", [n for bundle, n in counts.items() if "Corticospinal" in bundle or "Cingulum" in bundle])
            extents.append([extent(result, moved, bundle) for bundle in MAJOR])
            if name in REPEATS:
                repeats.append(result)
    agreement = repeat(*repeats)
    print("repeat  extent")
    for bundle, dice in zip(MAJOR, np.mean(extents, axis=0), strict=True):
        print(f"{agreement[bundle]:.3f}   {dice:.2f}   {bundle}")
    print(f"{np.mean(list(agreement.values())):.3f}   {np.mean(extents):.2f}   mean")


if __name__ == "__main__":
    main()
