"""Clusters and queries against the labels of the HCP1065 atlas, with QuickBundles beside them."""

import json
import tempfile
from pathlib import Path
from typing import Any

import common
import numpy as np
import shapes_cases as cases
from dipy.segment.clustering import QuickBundles
from scoring.tracts import Tracts, read_trx

AAL = "/usr/share/mricron/templates/aal.nii.gz"
THRESHOLDS_MM = (10, 12.5, 15, 17.5, 20, 25)
SETTINGS: dict[str, list[str]] = {
    "gp": [],
    "gp, normalised, radius 8 mm": ["--product", "normalised", "--radius", "8"],
    "gp, plain, radius 8 mm": ["--product", "plain", "--radius", "8"],
    "cosine": ["--method", "cosine"],
}
SIDED = {
    "arcuate": "Association_ArcuateFasciculus",
    "uncinate": "Association_UncinateFasciculus",
    "corticospinal": "ProjectionBrainstem_CorticospinalTract",
    "inferior_fronto_occipital": "Association_InferiorFrontoOccipitalFasciculus",
    "fornix": "ProjectionBasalGanglia_Fornix",
    "cingulum": "Association_Cingulum",
}
LABELS = {f"{query}_{side}": label + side for query, label in SIDED.items() for side in "LR"} | {
    "forceps_minor": "Commissure_CorpusCallosum_ForcepsMinor",
    "forceps_major": "Commissure_CorpusCallosum_ForcepsMajor",
}


def quick_bundles(lines: list[Any], truth: cases.Labels) -> str:
    def score(threshold: float) -> float:
        clusters = QuickBundles(threshold).cluster(lines)
        return cases.adjusted_rand(truth, cases.labels_of((cluster.indices for cluster in clusters), len(lines)))

    best, threshold = max((score(threshold), threshold) for threshold in THRESHOLDS_MM)
    return f"{best:.3f} at {threshold} mm"


def against_labels(folder: Path, lines: list[Any], truth: cases.Labels) -> None:
    path = cases.save(folder / "input.trx", lines)
    for name, options in SETTINGS.items():
        print(f"  {name}: {cases.adjusted_rand(truth, cases.cluster(path, *options)):.3f}", flush=True)
    print(f"  QuickBundles: {quick_bundles(lines, truth)}", flush=True)


def other_subject(folder: Path) -> None:
    """A subject's own streamlines, in clusters that another method made."""
    subject = read_trx(common.data() / "hcp10-clusters/101006.trx")
    truth = cases.labels_of(subject.groups.values(), len(subject.lines))
    path = cases.save(folder / "input.trx", subject.lines)
    for name, options in SETTINGS.items():
        found = cases.cluster(path, "--clusters", len(subject.groups), *options)
        print(f"  {name}: {cases.adjusted_rand(truth, found):.3f}", flush=True)


def best_node_dice(tree: Path, members: set[int]) -> float:
    saved = json.loads(tree.read_text())
    hits, sizes = [int(line in members) for line in range(saved["streamlines"])], [1] * saved["streamlines"]
    for first, second, _ in saved["merges"]:
        hits.append(hits[first] + hits[second])
        sizes.append(sizes[first] + sizes[second])
    return float(np.max(2 * np.array(hits) / (np.array(sizes) + len(members))))


def queries(folder: Path, atlas: Tracts, score: str) -> None:
    path, output, tree = cases.save(folder / "input.trx", atlas.lines), folder / "found.trx", folder / "tree.json"
    common.fascicle("query", path, "--labels", AAL, "--score", score, "-o", output, "--tree", tree)
    found = read_trx(output)
    for query, label in LABELS.items():
        members = {int(line) for name, lines in atlas.groups.items() if name.startswith(label) for line in lines}
        wanted = {atlas.lines[line].tobytes() for line in members}
        given = {found.lines[line].tobytes() for line in found.groups[query]}
        dice = 2 * len(wanted & given) / (len(wanted) + len(given))
        print(f"  {query}: {dice:.2f} (best node of the tree {best_node_dice(tree, members):.2f})")


def main() -> None:
    atlas = read_trx(common.data() / "hcp1065/hcp1065.trx")
    truth = cases.labels_of(atlas.groups.values(), len(atlas.lines))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for score in ("joint", "separate", "probability"):
            print(f"Dice of each query's streamlines with the hidden labels, by the score {score}")
            queries(folder, atlas, score)
        print("Adjusted Rand index at 200 clusters, whole streamlines")
        against_labels(folder, atlas.lines, truth)
        print("The same with each streamline cut to a random 30 to 100%")
        against_labels(folder, cases.pieces(atlas.lines, seed=0), truth)
        print("Adjusted Rand index on the 16 clusters of HCP subject 101006")
        other_subject(folder)


if __name__ == "__main__":
    main()
