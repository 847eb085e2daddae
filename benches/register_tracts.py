"""Tractogram registration against known warps, beside DIPY's SLR.

The two sides of each case share no streamline. usage: register_tracts.py [--seeds 1 2 3] [--no-peer]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from common import FASCICLE, data, fascicle, timed
from dipy.align.streamlinear import whole_brain_slr
from nibabel.affines import apply_affine
from nibabel.streamlines.array_sequence import ArraySequence
from recobundles import SMALL_CLUSTERS
from scoring.make_case import Warp, random_warp
from scoring.score import rms
from scoring.tracts import Tracts, read_trx, subset, write_trx

SLR_SETTINGS: dict[str, dict[str, int]] = {"SLR": {}, "SLR with small clusters": SMALL_CLUSTERS}


def deal(tracts: Tracts, hands: int, random: np.random.Generator) -> list[Tracts]:
    """The streamlines in `hands` parts that have none in common."""
    hand = random.integers(hands, size=len(tracts.lines))
    if not tracts.groups:
        return [Tracts([tracts.lines[i] for i in np.flatnonzero(hand == part)]) for part in range(hands)]
    return [subset(tracts, {name: g[hand[g] == part] for name, g in tracts.groups.items()}) for part in range(hands)]


def write(path: Path, tracts: Tracts, warp: Warp | None = None, named: bool = True) -> Path:
    lines = [warp(line) for line in tracts.lines] if warp else tracts.lines
    write_trx(path, Tracts(lines, tracts.groups if named else {}))
    return path


def points(path: Path) -> np.ndarray:
    return np.vstack(read_trx(path).lines)


def pair(work: Path, title: str, source: Tracts, seed: int, bend: float, peer: bool) -> None:
    random = np.random.default_rng(seed)
    (first, second), warp = deal(source, 2, random), random_warp(random, bend)
    true, results = warp(np.vstack(first.lines)), []
    for named in (True, False)[not source.groups :]:
        moving, fixed = write(work / "moving.trx", first, None, named), write(work / "fixed.trx", second, warp, named)
        for model in ("affine", "nonrigid")[: 2 if bend else 1]:
            words = ("register", moving, "--fixed", fixed, "--model", model, "-o", work / "found.tfm")
            cost = timed(FASCICLE, *words, repeats=3)
            fascicle("transform", moving, "--transform", work / "found.tfm", "-o", work / "moved.trx")
            error = rms(points(work / "moved.trx") - true)
            results.append(f"{'named' if named else 'unnamed'} {model} {error:.2f} mm {cost.seconds:.2f} s")
    for name, settings in SLR_SETTINGS.items() if peer else ():
        static, start = ArraySequence(read_trx(fixed).lines), time.perf_counter()
        matrix = whole_brain_slr(static, ArraySequence(first.lines), rng=random, **settings)[1]
        seconds = time.perf_counter() - start
        results.append(f"{name} {rms(apply_affine(matrix, np.vstack(first.lines)) - true):.2f} mm {seconds:.2f} s")
    print(f"{title:10} seed {seed} {'bent  ' if bend else 'affine'}: " + "; ".join(results), flush=True)


def group(work: Path, source: Tracts, count: int) -> None:
    """One set of probes goes through each subject's true warp and found transform, and should come out the same."""
    random = np.random.default_rng(1)
    warps, probes = [random_warp(random, 0.95) for _ in range(count)], Tracts(source.lines[::50])
    paths = [write(work / f"s{i}.trx", part, warps[i]) for i, part in enumerate(deal(source, count, random))]
    cost, before, after = timed(FASCICLE, "register", *paths, "-o", work / "group"), [], []
    for index, warp in enumerate(warps):
        own = write(work / "probes.trx", probes, warp)
        fascicle("transform", own, "--transform", work / f"group/s{index}.tfm", "-o", work / "common.trx")
        before.append(points(own))
        after.append(points(work / "common.trx"))
    size = [np.mean([rms(each - each.mean(0)) for each in side]) for side in (before, after)]
    print(
        f"group of {count}: {rms(before - np.mean(before, 0)):.1f} mm from their mean before, "
        f"{rms(after - np.mean(after, 0)):.2f} after; size x {size[1] / size[0]:.3f}; {cost.seconds:.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--no-peer", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work, atlas = Path(scratch), read_trx(data() / "hcp1065/hcp1065.trx")
        fascicle("track", data() / "philips32/dwi.nii.gz", "--seed-count", 60_000, "-o", work / "brain.trx")
        brain = read_trx(work / "brain.trx")
        print("Root mean square error over all points, and seconds; ours include reading the files")
        for seed in args.seeds:
            for title, source, bend in [("hcp1065", atlas, 0), ("hcp1065", atlas, 0.95), ("philips32", brain, 0.95)]:
                pair(work, title, source, seed, bend, not args.no_peer)
        group(work, brain, 4)


if __name__ == "__main__":
    main()
