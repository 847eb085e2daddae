"""The time and memory of clustering beside QuickBundlesX, what the shortcuts change, and the cosine series.

Our times are whole commands, with reading and writing. That of QuickBundlesX is its clustering alone.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import common
import numpy as np
import shapes_cases as cases
from dipy.segment.clustering import QuickBundlesX
from nibabel.streamlines.array_sequence import ArraySequence
from scoring.tracts import read_trx

COUNT = 100_000
EXACT_COUNT = 5_000
THRESHOLDS_MM = [40, 30, 20, 10]
METHODS = ("gp", "cosine")


def quick_bundles_x(lines: list[Any]) -> common.Cost:
    streamlines = ArraySequence(lines)
    start, cpu_start = time.perf_counter(), time.process_time()
    QuickBundlesX(THRESHOLDS_MM).cluster(streamlines)
    return common.Cost(time.perf_counter() - start, time.process_time() - cpu_start, 0)


def cost(path: Path, method: str, repeats: int) -> common.Cost:
    outputs = ["-o", path.with_name("clusters.trx")]
    if method == "gp":
        outputs += ["--tree", path.with_name("tree.json")]
    return common.timed(common.FASCICLE, "cluster", path, "--method", method, *outputs, repeats=repeats)


def show(name: str, own: common.Cost, other: common.Cost) -> None:
    print(
        f"  {name}: {own.seconds:.2f} s ({own.seconds / other.seconds:.2f} times), {own.cpu_seconds:.2f} CPU-s "
        f"({own.cpu_seconds / other.cpu_seconds:.2f} times), {own.megabytes:.0f} MB",
        flush=True,
    )


def shortcuts(folder: Path, lines: list[Any]) -> None:
    """A limit of 250 shrinks these streamlines by as much as the default of gp shrinks 100,000."""
    path = cases.save(folder / "few.trx", lines[:: COUNT // EXACT_COUNT])
    jittered = cases.save(folder / "jittered.trx", jitter(lines[:: COUNT // EXACT_COUNT], 0.5))
    for method in METHODS:
        whole = ["--method", method, "--exact-limit", EXACT_COUNT, "--shape-degree", 19]
        exact = cases.cluster(path, *whole)
        scores = {
            f"limit {limit}": cases.cluster(path, "--method", method, "--exact-limit", limit)
            for limit in (5000, 2000, 500, 250)
        }
        scores["exact, on streamlines shifted by 0.5 mm"] = cases.cluster(jittered, *whole)
        print(f"  {method}:", ", ".join(f"{k} {cases.adjusted_rand(exact, v):.2f}" for k, v in scores.items()))


def jitter(lines: list[Any], deviation_mm: float) -> list[Any]:
    shifts = np.random.default_rng(0).normal(0, deviation_mm, (len(lines), 3))
    return [line + shift for line, shift in zip(lines, shifts, strict=True)]


def series(path: Path, lines: list[Any]) -> None:
    stored, back = path.with_suffix(".tcs"), path.with_name("back.trx")
    common.fascicle("convert", path, stored)
    common.fascicle("convert", stored, back)
    error = np.linalg.norm(np.vstack(lines) - np.vstack(read_trx(back).lines), axis=1).mean()
    print(f"  mean error {error:.3f} mm, {stored.stat().st_size / len(lines):.1f} bytes a streamline")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million", action="store_true", help="also cluster ten times as many streamlines")
    million = parser.parse_args().million
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines = cases.whole_brain(folder, COUNT)
        path = cases.save(folder / "brain.trx", lines)
        peer = min((quick_bundles_x(lines) for _ in range(3)), key=lambda cost: cost.seconds)
        print(f"{len(lines)} streamlines; QuickBundlesX takes {peer.seconds:.2f} s, {peer.cpu_seconds:.2f} CPU-s")
        costs = {method: cost(path, method, repeats=3) for method in METHODS}
        for method, own in costs.items():
            show(method, own, peer)
        print("Degree 19")
        series(path, lines)
        print(f"Adjusted Rand index against the exact tree of {EXACT_COUNT} streamlines, at 200 clusters")
        shortcuts(folder, lines)
        if million:
            print("Ten times as many")
            path = cases.save(folder / "brain.trx", cases.whole_brain(folder, 10 * COUNT))
            for method, fewer in costs.items():
                show(method, cost(path, method, repeats=1), fewer)


if __name__ == "__main__":
    main()
