"""Are the bundles anatomy, and the patient's own? The scorers on five real scans, and on patients generated from them.

usage: whole_bundles.py anatomy [--scans SCAN...] [--table] [-- more flags for `run`]
       whole_bundles.py patients [--scans SCAN...] [--cases KIND...] [--trials L1 R2...] [-- more flags for `run`]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from common import data, fascicle
from scoring.anatomy import score_anatomy
from scoring.make_patient import KINDS
from scoring.patients import Trial, run
from scoring.tracts import read_trx

SCANS = ("philips32/dwi", "prisma5/ortho", "xa30/dwi_ap", "siemens-sag/sag_ap", "canon12/dwi_pa")
PATIENTS = ("prisma5/ortho", "canon12/dwi_pa")
TRIALS = (("L", 1), ("R", 2), ("L", 2), ("R", 1))


def anatomy(name: str, folder: Path, flags: list[str], arguments: argparse.Namespace) -> None:
    template = data() / "hcp1065/hcp1065.trx"
    summary = fascicle("run", data() / f"{name}.nii.gz", "--template", template, "-o", folder, *flags)
    found = score_anatomy(read_trx(folder / "tracts.trx"), folder / "fa.nii.gz")
    print(f"{name}: {found}", *summary["warnings"], flush=True)
    if arguments.table:
        print(found.table(), flush=True)


def patients(name: str, folder: Path, flags: list[str], arguments: argparse.Namespace) -> None:
    scan = data() / f"{name}.nii.gz"
    healthy = run(scan, folder, *flags)
    for side, seed in arguments.trials:
        trial = Trial(scan, healthy, side, seed, flags, folder)
        figures = (f"{value:.3f}  {what}" for kind in arguments.cases for what, value in trial.figures(kind).items())
        print(f"{name} {side} {seed}:", "; ".join(figures), flush=True)


def side_and_seed(word: str) -> tuple[str, int]:
    if word[:1] not in ("L", "R") or not word[1:].isdecimal():
        raise argparse.ArgumentTypeError(f"{word} is not a side and a seed, such as L1 or R2")
    return word[0], int(word[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    measures = parser.add_subparsers(required=True)
    for measure, scans in ((anatomy, SCANS), (patients, PATIENTS)):
        own = measures.add_parser(measure.__name__)
        own.set_defaults(measure=measure)
        own.add_argument("--scans", nargs="+", default=scans, help="names under the real data, without .nii.gz")
    measures.choices["anatomy"].add_argument("--table", action="store_true", help="also each bundle's figures")
    measures.choices["patients"].add_argument("--cases", nargs="+", choices=KINDS, default=KINDS)
    measures.choices["patients"].add_argument("--trials", nargs="+", type=side_and_seed, default=TRIALS)
    end = [*sys.argv, "--"].index("--")
    arguments = parser.parse_args(sys.argv[1:end])
    for name in arguments.scans:
        with tempfile.TemporaryDirectory() as scratch:
            arguments.measure(name, Path(scratch), sys.argv[end + 1 :], arguments)


if __name__ == "__main__":
    main()
