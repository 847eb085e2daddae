"""Sticks beside the tensor on real scans: bundle volumes, a picture, and how bundles and regions repeat.

Usage: crossing_brains.py PICTURE.png
"""

import csv
import sys
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from common import WHOLE_BRAIN, data, fascicle
from fibre_phantoms import save
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from nibabel.processing import resample_from_to
from scoring.score import MAJOR, repeat
from scoring.tracts import read_trx

MODELS = ("tensor", "sticks")
ANGLES = ("ortho", "axis", "pitch", "roll", "yaw")
FANS = (
    ("ProjectionBrainstem_Cortico", ("spinalTractL", "spinalTractR", "bulbarTractL", "bulbarTractR")),
    ("Commissure_CorpusCallosum_", ("Body",)),
)
LEAST_VOXELS = 50


def run(scan: str, model: str, folder: Path) -> Path:
    outputs = ("--tracts", folder / "t.trx", "--measures", folder / "m.csv")
    fascicle(
        "run",
        data() / f"{scan}.nii.gz",
        "--template",
        data() / "hcp1065/hcp1065.trx",
        *WHOLE_BRAIN,
        "--model",
        model,
        *outputs,
    )
    return folder / "t.trx"


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def volumes_and_picture(folder: Path, picture: Path) -> None:
    figure, volumes = Figure(figsize=(12, 11), layout="constrained"), {}
    for model, column in zip(MODELS, figure.subplots(len(FANS), len(MODELS), sharex=True).T, strict=True):
        tracts = read_trx(run("philips32/dwi", model, folder))
        volumes[model] = {row["bundle"]: float(row["volume_mm3"] or "nan") / 1000 for row in rows(folder / "m.csv")}
        for axes, (family, names) in zip(column, FANS, strict=True):
            lines = [line[:, ::2] for name in names for line in tracts.bundle(family + name)]
            axes.add_collection(LineCollection(lines, linewidths=0.3, alpha=0.3))
            axes.set(title=f"{model}, from behind: {len(lines)} streamlines", aspect="equal")
            axes.autoscale()
    figure.savefig(picture)
    for name in MAJOR:
        print(name, *(f"{model} {volumes[model][name]:.1f} ml" for model in MODELS))


def repeatability(folder: Path, model: str) -> None:
    scans = [read_trx(run(f"prisma5/{angle}", model, folder)) for angle in ANGLES]
    scores = repeat(*scans)
    print(f"repeat, {model}: {np.mean(list(scores.values())):.3f}, lowest bundle {min(scores.values()):.3f}")


def regional_variation(folder: Path) -> None:
    """The five scans share the scanner's frame, so their fusion is an atlas that needs no transform."""
    for angle in ANGLES:
        fascicle("fit", data() / f"prisma5/{angle}.nii.gz", "--model", "sticks", "-o", folder / angle)
    atlas, tables = folder / "atlas.nii", []
    fascicle("fuse", *(folder / angle / "peaks.nii.gz" for angle in ANGLES), "-o", atlas)
    # A region's mean can repeat only over what all five fields of view hold.
    grid = nib.Nifti1Image.from_filename(atlas)
    masks = [nib.Nifti1Image.from_filename(folder / angle / "mask.nii.gz") for angle in ANGLES]
    shared = np.prod([resample_from_to(mask, (grid.shape[:3], grid.affine), 0).dataobj for mask in masks], axis=0)
    everywhere = save(folder / "everywhere.nii", shared, grid.affine)
    for angle in ANGLES:
        maps = ("--mask", everywhere, "--map", f"fa={folder / angle / 'fa.nii.gz'}", "--table", folder / "r.csv")
        fascicle("regions", folder / angle / "peaks.nii.gz", "--atlas", atlas, *maps, "-o", folder / "r.nii")
        tables.append([(int(row["voxels"]), float(row["fa_mean"] or "nan")) for row in rows(folder / "r.csv")])
    voxels, anisotropy = np.array(tables).T
    scanned = anisotropy[voxels.min(1) >= LEAST_VOXELS]
    variation = scanned.std(1, ddof=1) / scanned.mean(1)
    print(
        f"FA in the {len(scanned)} of {len(voxels)} regions with {LEAST_VOXELS} voxels in every scan: coefficient of"
        f" variation {variation.mean():.1%} on average, median {np.median(variation):.1%}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        volumes_and_picture(Path(temporary), Path(sys.argv[1]))
        for each in MODELS:
            repeatability(Path(temporary), each)
        regional_variation(Path(temporary))
