"""Are the bundles anatomy, and the patient's own? The independent scorers on five real scans, and on patients
generated from them.

usage: whole_bundles.py anatomy|patients [-- more flags for `run`]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from common import FASCICLE, data, fascicle

SCANS = ("philips32/dwi", "prisma5/ortho", "xa30/dwi_ap", "siemens-sag/sag_ap", "canon12/dwi_pa")
PATIENTS = ("prisma5/ortho", "canon12/dwi_pa")


def scorer(name: str, *words: object) -> list[str]:
    command = [sys.executable, "-B", str(data().parent / "bench" / name), *map(str, words)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()


def anatomy(flags: list[str]) -> None:
    for scan in SCANS:
        with tempfile.TemporaryDirectory() as scratch:
            out, template = Path(scratch), data() / "hcp1065/hcp1065.trx"
            summary = fascicle("run", data() / f"{scan}.nii.gz", "--template", template, "-o", out, *flags)
            _, *rows, landmarks, score = scorer("anatomy.py", out / "tracts.trx", out / "fa.nii.gz")
        fewest = min(int(row.split()[1]) for row in rows)
        print(f"{scan}: {score}; the thinnest has {fewest} streamlines; {landmarks}", *summary["warnings"], flush=True)


def patients(flags: list[str]) -> None:
    for scan in PATIENTS:
        for side, seed in (("L", 1), ("R", 2), ("L", 2), ("R", 1)):
            case = ("--side", side, "--seed", seed, "--cases", "mass", "oedema", "cut", "scramble")
            figures = scorer("patients.py", FASCICLE, data() / f"{scan}.nii.gz", *case, "--", *flags)
            print(f"{scan} {side} {seed}:", "; ".join(figures), flush=True)


def main() -> None:
    measures = {"anatomy": anatomy, "patients": patients}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_args()
    measures[arguments.measure](arguments.flags)


if __name__ == "__main__":
    main()
