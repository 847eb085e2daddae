"""What is kept of a run on philips32: the time of `retrack` beside the whole run's, and the size of `--compact`."""

import tempfile
from pathlib import Path

import nibabel
import numpy as np
from common import FASCICLE, data, fascicle, timed
from nibabel.affines import apply_affine
from scoring.tracts import read_trx

CST = "ProjectionBrainstem_CorticospinalTractL"


def ball(folder: Path, centre: np.ndarray, radius: float) -> Path:
    fa = nibabel.Nifti1Image.from_filename(folder / "whole/fa.nii.gz")
    world = apply_affine(fa.affine, np.moveaxis(np.indices(fa.shape), 0, -1))
    inside = np.linalg.norm(world - centre, axis=-1) < radius
    nibabel.Nifti1Image(inside.astype("u1"), fa.affine).to_filename(folder / f"{radius}.nii")
    return folder / f"{radius}.nii"


def main() -> None:
    run = ("run", data() / "philips32/dwi.nii.gz", "--template", data() / "hcp1065/hcp1065.trx")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        whole = timed(FASCICLE, *run, "-o", folder / "whole").seconds
        fascicle(*run, "--compact", "-o", folder / "compact")
        for name in ("whole", "compact"):
            size = sum(path.stat().st_size for path in (folder / name).rglob("*") if path.is_file())
            print(f"{name}: {size / 1e6:.1f} MB")
        middles = [line[len(line) // 2] for line in read_trx(folder / "compact/tracts.trx").bundle(CST)]
        first, redrawn = (ball(folder, np.median(middles, axis=0) - [18, 0, 0], radius) for radius in (10, 11))
        fascicle(*run, "--lesion", first, "--only", CST, "--keep-fit", folder / "fit")
        for change, flags in [("a trim", (first, "--trim", f"{CST}={redrawn}")), ("a redrawn lesion", (redrawn,))]:
            words = ("retrack", folder / "fit", "--only", CST, "-o", folder / "again", "--lesion", *flags)
            again = timed(FASCICLE, *words, repeats=3).seconds
            print(f"one bundle after {change}: {again:.2f} s, {again / whole:.2f} of the whole run's {whole:.1f} s")


if __name__ == "__main__":
    main()
