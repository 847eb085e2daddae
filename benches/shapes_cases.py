"""What the benchmarks of clustering share: the labelled atlas, its pieces, a whole brain and the peers."""

from pathlib import Path
from typing import Any

import common
import numpy as np
from numpy.typing import NDArray
from scoring.tracts import Tracts, read_trx, write_trx

Labels = NDArray[np.int64]


def save(path: Path, lines: list[Any]) -> Path:
    write_trx(path, Tracts(lines))
    return path


def labels_of(groups: Any, count: int) -> Labels:
    labels = np.zeros(count, np.int64)
    for number, members in enumerate(groups):
        labels[members] = number
    return labels


def cluster(path: Path, *options: object) -> Labels:
    output = path.with_name("clusters.trx")
    common.fascicle("cluster", path, "-o", output, *options)
    clustered = read_trx(output)
    return labels_of(clustered.groups.values(), len(clustered.lines))


def adjusted_rand(first: Labels, second: Labels) -> float:
    def pairs(labels: Labels) -> float:
        counts = np.unique(labels, return_counts=True)[1]
        return float((counts * (counts - 1) / 2).sum())

    chance = pairs(first) * pairs(second) / pairs(np.zeros_like(first))
    return (pairs(first * (second.max() + 1) + second) - chance) / ((pairs(first) + pairs(second)) / 2 - chance)


def pieces(lines: list[Any], seed: int) -> list[Any]:
    """A random 30 to 100% of each streamline."""
    random = np.random.default_rng(seed)
    counts = [max(2, round(len(line) * random.uniform(0.3, 1))) for line in lines]
    starts = [random.integers(len(line) - count + 1) for line, count in zip(lines, counts, strict=True)]
    return [line[start : start + count] for line, start, count in zip(lines, starts, counts, strict=True)]


def whole_brain(folder: Path, count: int) -> list[Any]:
    """Tensor streamlines of philips32, in steps of 1 mm."""
    seeds_per_streamline = 2.2
    scan, path = common.data() / "philips32/dwi.nii.gz", folder / "tracked.trx"
    common.fascicle("track", scan, "-o", path, "--seed-count", round(count * seeds_per_streamline))
    lines = read_trx(path).lines
    path.unlink()
    return [lines[index] for index in np.sort(np.random.default_rng(0).permutation(len(lines))[:count])]
