"""`fit --model csd` beside MRtrix3's `dwi2fod csd` and `sh2peaks`, with the same mask, response and order; and the
whole `run`, and that of the surgical bundles, beside those two alone.

usage: deconvolution.py [SCAN]      a name under the real data, philips32/dwi if not given
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from common import FASCICLE, data, fascicle, timed

WHITE_MATTER_FA = 0.3


def read(path: Path) -> Any:
    image: Any = nibabel.load(path)
    return nibabel.as_closest_canonical(image).get_fdata()


def main() -> None:
    stem = data() / (sys.argv[1] if len(sys.argv) > 1 else "philips32/dwi")
    scan = f"{stem}.nii.gz"
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        order = fascicle("fit", scan, "--model", "csd", "-o", out / "fit")["fod_order"]
        np.savetxt(out / "shell.txt", np.loadtxt(out / "fit/response.txt")[1:])
        mask, table = ("-mask", out / "fit/mask.nii.gz"), ("-fslgrad", f"{stem}.bvec", f"{stem}.bval")
        fod = timed("dwi2fod", "csd", scan, out / "shell.txt", out / "fod.nii", "-lmax", order, *mask, *table, "-quiet")
        peer = fod.seconds + timed("sh2peaks", out / "fod.nii", out / "peaks.nii", *mask, "-quiet").seconds
        ours = timed(FASCICLE, "fit", scan, "--model", "csd", "-o", out / "fit", repeats=3)
        print(f"dwi2fod and sh2peaks: {peer:.1f} s; fit: {ours.seconds:.2f} s, {peer / ours.seconds:.0f} times as fast")
        white = read(out / "fit/fa.nii.gz") > WHITE_MATTER_FA
        own, theirs = (read(path)[white][:, :3] for path in (out / "fit/peaks.nii.gz", out / "peaks.nii"))
        with np.errstate(invalid="ignore"):
            cosines = np.abs((own * theirs).sum(1)) / np.linalg.norm(own, axis=1) / np.linalg.norm(theirs, axis=1)
        angle, absent = np.nanmedian(np.degrees(np.arccos(cosines.clip(0, 1)))), np.isnan(cosines).mean()
        print(f"first peaks in white matter: {angle:.1f} degrees apart at the median; {absent:.1%} have none")
        template = data() / "hcp1065/hcp1065.trx"
        for flags in ((), ("--only", "surgical")):
            whole = timed(FASCICLE, "run", scan, "--template", template, "-o", out / "run", *flags, repeats=2)
            print(" ".join(["run", *flags]), end=": ")
            print(f"{whole.seconds:.1f} s, {whole.seconds / peer:.3f} of the peer's time, {whole.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
