"""The default `run` beside what a user would run in its place, by time and by anatomy. It takes over ten minutes.

That is MRtrix3's `dwi2response`, `dwi2fod` and iFOD2 with their defaults, then DIPY's SLR to the whole template and
RecoBundles for the 20 major bundles. The peers correct nothing, and get our brain mask for free. The anatomy score also
needs the optic radiations, which they find once their clock has stopped.

usage: usual_pipeline.py [--scan philips32/dwi] [--streamlines 100000] [--repeats 3] [-- more flags for `run`]
"""

import argparse
import tempfile
import time
from pathlib import Path

from common import FASCICLE, data, fascicle, timed
from fibre_phantoms import lines
from recobundles import Recogniser
from scoring.anatomy import SCORED, score_anatomy
from scoring.score import MAJOR
from scoring.tracts import Tracts, read_trx


def usual(stem: Path, mask: Path, template: Path, count: int, folder: Path) -> tuple[Tracts, dict[str, float]]:
    """The named streamlines, and the seconds of each step."""
    scan, table = f"{stem}.nii.gz", ("-fslgrad", f"{stem}.bvec", f"{stem}.bval")
    response, fod, tracked = folder / "response.txt", folder / "fod.nii", folder / "tracked.tck"
    steps: dict[str, tuple[object, ...]] = {
        "dwi2response": ("tournier", scan, response, *table, "-scratch", folder),
        "dwi2fod": ("csd", scan, response, fod, *table),
        "tckgen": (fod, tracked, "-algorithm", "iFOD2", "-seed_image", mask, "-select", count),
    }
    seconds = {tool: timed(tool, *words, "-mask", mask, "-quiet").seconds for tool, words in steps.items()}
    start = time.perf_counter()
    peer = Recogniser(lines(tracked), read_trx(template))
    named = peer.recognise(sorted(MAJOR))
    seconds["SLR and RecoBundles"] = time.perf_counter() - start
    named.groups |= peer.recognise([name for name in SCORED.values() if name not in MAJOR]).groups
    return named, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scan", default="philips32/dwi", help="a name under the real data, without .nii.gz")
    parser.add_argument("--streamlines", type=int, default=100_000, help="how many iFOD2 makes")
    parser.add_argument("--repeats", type=int, default=3, help="our time is the least of this many")
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_args()
    stem, template = data() / arguments.scan, data() / "hcp1065/hcp1065.trx"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        out, fa, mask = folder / "run", folder / "fa.nii", folder / "mask.nii"
        words = ("run", f"{stem}.nii.gz", "--template", template, "-o", out, *arguments.flags)
        ours = timed(FASCICLE, *words, repeats=arguments.repeats)
        print(f"run: {ours.seconds:.1f} s, {ours.megabytes:.0f} MB", flush=True)
        # The peers' streamlines lie in the uncorrected scan, so they are scored through its FA.
        fascicle("fit", f"{stem}.nii.gz", "--fa", fa, "--brain-mask", mask)
        theirs, steps = usual(stem, mask, template, arguments.streamlines, folder)
        total, parts = sum(steps.values()), ", ".join(f"{step} {seconds:.0f}" for step, seconds in steps.items())
        print(f"the usual pipeline, {len(theirs.lines)} streamlines: {total:.0f} s ({parts})")
        print(f"  run is {total / ours.seconds:.1f} times as fast", flush=True)
        print(f"anatomy of run: {score_anatomy(read_trx(out / 'tracts.trx'), out / 'fa.nii.gz')}", flush=True)
        print(f"anatomy of the usual pipeline: {score_anatomy(theirs, fa)}")


if __name__ == "__main__":
    main()
