"""Bundling by the AAL regions 1-90: one subject, repeated scans, groups, and what they cost.

usage: connectome.py [--cases subject repeat group cost] [--keep DIR] [-- more flags for `connect`]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import FASCICLE, data, fascicle, timed
from scoring.make_case import random_warp
from scoring.tracts import Tracts, read_trx, write_trx

AAL = Path("/usr/share/mricron/templates/aal.nii.gz")
LINES = 40_000
REPEATS = ("ortho", "axis", "pitch")
GROUP_METHODS = {"joint": "", "separate": "I", "aligned": "II", "pooled": "III"}


class Bench:
    def __init__(self, work: Path, flags: list[str]) -> None:
        self.work = work
        self.options: list[object] = ["--labels", AAL, "--regions", "1-90", "-o", work / "out", *flags]

    def connect(self, *arguments: object) -> dict[str, Any]:
        return fascicle("connect", *arguments, *self.options)

    def brain(self, seed: int, lines: int = LINES) -> Path:
        """Streamlines of philips32 in the labels' space, which the template of bundles shares."""
        path, native, found = self.work / f"brain{seed}-{lines}.trx", self.work / "native.trx", self.work / "mni.tfm"
        if not path.exists():
            seeding = ["--seed", seed, "--seed-count", 3 * lines]
            fascicle("track", data() / "philips32/dwi.nii.gz", *seeding, "-o", native)
            if not found.exists():
                fascicle("bundle", native, "--template", data() / "hcp1065/hcp1065.trx", "--transform", found)
            tracked = read_trx(native).lines
            write_trx(native, Tracts([tracked[i] for i in np.linspace(0, len(tracked) - 1, lines, dtype=int)]))
            fascicle("transform", native, "--transform", found, "--inverse", "-o", path)
        return path

    def warped(self, count: int) -> list[Path]:
        """Separate trackings, each bent by about 4 mm as a poor registration would leave it."""
        paths = [self.work / f"warped{seed}.trx" for seed in range(1, count + 1)]
        for seed, path in enumerate(paths, 1):
            if not path.exists():
                lines = read_trx(self.brain(seed)).lines
                posed, bent = (random_warp(np.random.default_rng(seed), bend) for bend in (0, 0.95))
                points, origin = np.vstack(lines), posed(np.zeros((1, 3)))
                unposed = (bent(points) - origin) @ np.linalg.inv(posed(np.eye(3)) - origin)
                write_trx(path, Tracts(np.split(unposed, np.cumsum([len(line) for line in lines])[:-1])))
        return paths

    def subject(self) -> None:
        runs = [(method, 4) for method in ("nearest", "cluster", "balanced")]
        for method, sigma in runs + [("constrained", sigma) for sigma in (1, 2, 4, 6, 8, 10)]:
            found = self.connect(self.brain(1), "--method", method, "--region-sigma", sigma)
            print(
                f"{method:11} region sigma {sigma:2} MIV {found['miv_mm']:5.2f} MED {found['med_mm']:5.2f} mm; "
                f"{found['assigned']} in {found['bundles']} bundles; {found['iterations']} iterations"
            )

    def repeat(self) -> None:
        """The correlation of the counts between scans of one head."""
        tracked = [self.work / f"{scan}.trx" for scan in REPEATS]
        for path in (path for path in tracked if not path.exists()):
            scan, atlas = data() / f"prisma5/{path.stem}.nii.gz", data() / "hcp1065/hcp1065.trx"
            fascicle("track", scan, "--model", "auto", "--seed-count", 100_000, "-o", path)
            fascicle("bundle", path, "--template", atlas, "--transform", path.with_suffix(".tfm"))
        for method in ("nearest", "constrained", "balanced"):
            counts, variations = [], []
            for path in tracked:
                found = self.connect(path, "--transform", path.with_suffix(".tfm"), "--method", method)
                matrix = np.genfromtxt(self.work / "out/count.csv", delimiter=",")[1:, 1:]
                counts.append(matrix[np.triu_indices(len(matrix), 1)])
                variations.append(found["miv_mm"])
            pairs = np.corrcoef(counts)[np.triu_indices(len(counts), 1)]
            print(f"{method:11} r {pairs.mean():.3f}, least {pairs.min():.3f}; MIV {np.mean(variations):.2f} mm")

    def group(self) -> None:
        for title, paths in [("hcp10", sorted((data() / "hcp10-clusters").glob("*.trx"))), ("warped", self.warped(10))]:
            for method, number in GROUP_METHODS.items():
                found = self.connect(*paths, "--group-method", method)
                bent = (
                    found["size_ratio"]
                    and f"; size x {found['size_ratio']:.3f}, Jacobian over {found['least_jacobian']:.2f}"
                )
                print(
                    f"{title:6} {method:8} {number:3} GMIV {found['gmiv_mm']:5.2f} MBCD {found['mbcd_mm']:5.2f} mm; "
                    f"{found['consistent_bundles']} of {found['bundles']} bundles consistent{bent or ''}",
                    flush=True,
                )

    def cost(self) -> None:
        tck = self.work / "brain.tck"
        fascicle("convert", self.brain(1), tck)
        ours = timed(FASCICLE, "connect", tck, *self.options, repeats=3)
        theirs = timed("tck2connectome", tck, AAL, self.work / "peer.csv", "-force", "-quiet", repeats=3)
        print(f"{LINES} streamlines: {ours}\ntck2connectome:    {theirs}")
        print(f"ratio {ours.seconds / theirs.seconds:.1f}, of CPU time {ours.cpu_seconds / theirs.cpu_seconds:.1f}")
        for lines in (2 * LINES, 4 * LINES):
            print(f"{lines} streamlines: {timed(FASCICLE, 'connect', self.brain(1, lines), *self.options)}")
        for count in (2, 5, 10):
            print(f"{count} subjects: {timed(FASCICLE, 'connect', *self.warped(count), *self.options)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=["subject", "repeat", "group", "cost"])
    parser.add_argument("--keep", type=Path)
    parser.add_argument("flags", nargs="*")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.keep or Path(scratch), args.flags)
        bench.work.mkdir(exist_ok=True)
        for case in args.cases:
            getattr(bench, case)()


if __name__ == "__main__":
    main()
