"""Measures beside MRtrix3's, their share of `run`, and their repeatability over five scans of one head."""

import csv
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import FASCICLE, WHOLE_BRAIN, data, fascicle, timed

TEMPLATE = data() / "hcp1065/hcp1065.trx"
PRISMA_SCANS = ("ortho", "axis", "pitch", "roll", "yaw")


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def share_of_run(out: Path) -> None:
    run = [FASCICLE, "run", data() / "philips32/dwi.nii.gz", "--template", TEMPLATE, *WHOLE_BRAIN, "--model", "tensor"]
    others = ["--tracts", out / "tracts.trx", "--bundles", out / "bundles", "--fa", out / "fa.nii.gz"]
    without = timed(*run, *others, "--transform", out / "transform.tfm", repeats=3)
    whole = timed(*run, "-o", out, repeats=3)
    print(f"run: {whole.seconds:.2f} s, {whole.cpu_seconds:.2f} CPU s, {whole.megabytes:.0f} MB")
    added = whole.seconds / without.seconds - 1, whole.cpu_seconds / without.cpu_seconds - 1
    print(f"measures and report add {added[0]:.0%} in time, {added[1]:.0%} in CPU time")
    for path in sorted(out.iterdir()):
        files = path.iterdir() if path.is_dir() else [path]
        print(f"  {path.name:16}{sum(file.stat().st_size for file in files) / 1e6:8.2f} MB")


def beside_mrtrix(out: Path) -> None:
    gaps, peer_seconds = [], 0.0
    for row in [row for row in rows(out / "measures.csv") if int(row["count"] or 0) > 1]:
        bundle, means, lengths = out / "bundle.tck", out / "means.txt", out / "lengths.txt"
        fascicle("convert", out / f"bundles/{row['bundle']}.vtp", bundle)
        sample = timed("tcksample", bundle, out / "fa.nii.gz", means, "-stat_tck", "mean", "-force", "-quiet")
        peer_seconds += sample.cpu_seconds
        subprocess.run(["tckstats", bundle, "-dump", lengths, "-force", "-quiet"], check=True, capture_output=True)
        fa, length = np.loadtxt(means), np.loadtxt(lengths)
        theirs = np.array([np.average(fa, weights=length), fa.mean(), length.mean()])
        gaps.append(abs(np.array([row["fa_mean"], row["fa_mean"], row["length_mm"]], float) / theirs - 1))
    for name, gap in zip(
        ("FA, weighted by length", "FA, each streamline alike", "length"), np.array(gaps).T, strict=True
    ):
        print(f"{name}: {np.median(gap):.4%} from MRtrix3 at the median of {len(gap)} bundles, {gap.max():.4%} at most")
    ours = timed(FASCICLE, "measure", out / "tracts.trx", "--map", out / "fa.nii.gz", "-o", out / "again.csv")
    print(
        f"measure: {ours.cpu_seconds:.2f} CPU s, {peer_seconds / ours.cpu_seconds:.0f} times less than tcksample on each"
    )


def repeatability(out: Path) -> None:
    for scan in PRISMA_SCANS:
        tables = ["--measures", out / scan / "measures.csv", "--profiles", out / scan / "profiles.csv"]
        fascicle("run", data() / f"prisma5/{scan}.nii.gz", "--template", TEMPLATE, *WHOLE_BRAIN, *tables)
    for level in ("bundle", "point"):
        test = ["--test", "repeatability", "--measure", "fa_mean,md_mean", "--by", level]
        for row in fascicle("stats", out, *test, "--statistics", out / f"{level}.csv")["summary"]:
            print(f"prisma5, {row['measure']} by {level}: median coefficient of variation {row['median_cv']:.2%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        share_of_run(Path(folder) / "philips32")
        beside_mrtrix(Path(folder) / "philips32")
        repeatability(Path(folder) / "prisma5")
