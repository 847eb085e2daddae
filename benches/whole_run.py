"""The time and memory of whole-brain `run` and `bundle` on philips32, beside MRtrix3 and DIPY in the same run.

usage: whole_run.py [--recobundles] [--scale]
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

from common import FASCICLE, WHOLE_BRAIN, Cost, data, fascicle, timed
from recobundles import Recogniser
from scoring.score import MAJOR
from scoring.tracts import read_trx, subset, write_trx

SEEDS = 200_000


def mrtrix_tracking(scan: Path, folder: Path) -> Cost:
    """`tckgen` alone, from our own FA seeds and brain mask."""
    stem, seeds = str(scan).removesuffix(".nii.gz"), folder / "seeds.nii"
    fascicle("fit", scan, "-o", folder)
    timed("mrcalc", "-quiet", folder / "fa.nii.gz", 0.25, "-gt", seeds)
    return timed(
        *("tckgen", "-quiet", "-algorithm", "Tensor_Det", scan, folder / "peer.tck"),
        *("-fslgrad", f"{stem}.bvec", f"{stem}.bval", "-seed_image", seeds, "-mask", folder / "mask.nii.gz"),
        *(
            "-seeds",
            SEEDS,
            "-select",
            0,
            "-step",
            1,
            "-angle",
            45,
            "-cutoff",
            0.15,
            "-minlength",
            30,
            "-maxlength",
            250,
        ),
    )


def against_recobundles(tracts: Path, template: Path, folder: Path) -> None:
    atlas = read_trx(template)
    major, start = subset(atlas, {name: atlas.groups[name] for name in MAJOR}), time.perf_counter()
    write_trx(folder / "peer.trx", Recogniser(read_trx(tracts).lines, major).recognise(sorted(MAJOR)))
    seconds = time.perf_counter() - start
    ours = timed(FASCICLE, "bundle", tracts, "--template", template, "-o", folder / "ours.trx", repeats=3)
    print(f"bundle, 106 bundles: {ours.seconds:.2f} s; SLR and RecoBundles, 20: {seconds:.0f} s")
    print(f"  {seconds / ours.seconds:.0f} times faster")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recobundles", action="store_true", help="also run DIPY, which takes minutes")
    parser.add_argument("--scale", action="store_true", help="also one thread, and 10 and 52 times the seeds")
    arguments = parser.parse_args()
    scan, template = data() / "philips32/dwi.nii.gz", data() / "hcp1065/hcp1065.trx"
    with tempfile.TemporaryDirectory() as scratch:
        folder, out = Path(scratch), Path(scratch) / "run"

        def run(*flags: object, repeats: int = 1) -> tuple[Cost, dict[str, float]]:
            cost = timed(
                FASCICLE, "run", scan, "--template", template, "-o", out, *WHOLE_BRAIN, *flags, repeats=repeats
            )
            return cost, json.loads((out / "run.json").read_text())["seconds"]

        peer = mrtrix_tracking(scan, folder)
        print(f"tckgen Tensor_Det: {peer.seconds:.1f} s")
        for flags in ((), ("--model", "tensor")):
            cost, stages = run(*flags, repeats=3)
            print(f"run {' '.join(flags)}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB, {stages}")
            print(f"  {cost.seconds / peer.seconds:.2f} of tckgen's time")
        if arguments.recobundles:
            fascicle("track", scan, "--seed-count", SEEDS, "-o", folder / "plain.trx")
            against_recobundles(folder / "plain.trx", template, folder)
        if arguments.scale:
            alone = [run("--model", "tensor", "--threads", 1)[1] for _ in range(3)]
            both = [run("--model", "tensor", "--threads", 2)[1] for _ in range(3)]
            gains = {name: min(each[name] for each in alone) / min(each[name] for each in both) for name in stages}
            print("two threads against one:", {name: round(gain, 2) for name, gain in gains.items()})
            for seeds in (10 * SEEDS, 52 * SEEDS):
                large, _ = run("--model", "tensor", "--seed-count", seeds)
                count, size = (
                    json.loads((out / "run.json").read_text())["streamlines"],
                    (out / "tracts.trx").stat().st_size,
                )
                print(f"{seeds} seeds, {count} streamlines: {large.seconds / cost.seconds:.1f} times the time")
                print(f"  {large.megabytes:.0f} MB of memory for a file of {size / 2**20:.0f} MB")


if __name__ == "__main__":
    main()
