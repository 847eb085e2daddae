"""Whether a template from nine hcp10 subjects names the tenth's bundles better than one subject does.

Each tenth is posed anew. With `--clusters 8` the templates hold half of the sixteen clusters, and the rest are strays.
usage: template_building.py [--held-out 10] [--singles 3] [--clusters 16]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from common import data, fascicle
from scoring.make_case import random_warp, scramble
from scoring.score import pcc
from scoring.tracts import Tracts, read_trx, subset, write_trx


def trial(work: Path, held_out: int, singles: int, clusters: int) -> tuple[float, float]:
    subjects = [read_trx(path) for path in sorted((data() / "hcp10-clusters").glob("*.trx"))]
    tenth, random = subjects.pop(held_out), np.random.default_rng(held_out)
    usable = [name for name in tenth.groups if all(len(each.groups.get(name, ())) for each in [tenth, *subjects])]
    names = sorted(random.choice(usable, min(clusters, len(usable)), replace=False))
    truth = scramble(tenth, np.arange(len(tenth.lines)), names, random_warp(random, 0), random)
    write_trx(work / "target.trx", Tracts(truth.lines))
    paths = [work / f"subject{index}.trx" for index in range(len(subjects))]
    for path, subject in zip(paths, subjects, strict=True):
        write_trx(path, subset(subject, {name: subject.groups[name] for name in names}))

    def correct(template: Path) -> float:
        fascicle("bundle", work / "target.trx", "--template", template, "-o", work / "named.trx")
        return float(np.mean(list(pcc(truth, read_trx(work / "named.trx")).values())))

    fascicle("template", *paths, "-o", work / "atlas.trx")
    alone = [correct(paths[index]) for index in random.permutation(len(paths))[:singles]]
    return correct(work / "atlas.trx"), float(np.mean(alone))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", type=int, default=10)
    parser.add_argument("--singles", type=int, default=3)
    parser.add_argument("--clusters", type=int, default=16)
    args = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for held_out in range(args.held_out):
            rows.append(trial(Path(scratch), held_out, args.singles, args.clusters))
            print(
                f"subject {held_out + 1}: PCC {rows[-1][0]:.3f} by the template, {rows[-1][1]:.3f} by single subjects",
                flush=True,
            )
    print("mean: {:.3f} against {:.3f}".format(*np.mean(rows, 0)))


if __name__ == "__main__":
    main()
