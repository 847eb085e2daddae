"""Bundling against known answers: the three standard cases, and hard brains made from the `atlas` case.

usage: known_answers.py [--seeds 1 2 3] [--cases eight cut ...] [--keep DIR] [-- more flags for `bundle`]
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import nibabel
import numpy as np
from common import fascicle
from scipy.spatial.transform import Rotation
from scoring.make_case import CASES, write_case
from scoring.score import distance, pcc
from scoring.tracts import Tracts, read_trx, write_trx


@dataclass
class Hard:
    """The truth's streamlines made harder; `None` removes one."""

    lines: list[np.ndarray | None]
    scored: list[str] | None = None
    removed: list[str] = field(default_factory=list)
    lesion: tuple[np.ndarray, float] | None = None


def centre(truth: Tracts) -> np.ndarray:
    return np.asarray(np.vstack(truth.lines).mean(0))


def turned(truth: Tracts, random: np.random.Generator) -> Hard:
    axis = random.normal(size=3)
    turn, middle = Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.radians(45)), centre(truth)
    return Hard([turn.apply(line - middle) + middle for line in truth.lines])


def child(truth: Tracts, _: np.random.Generator) -> Hard:
    return Hard([line * 0.7 for line in truth.lines])


def low(truth: Tracts, _: np.random.Generator) -> Hard:
    floor = min(line[:, 2].min() for line in truth.lines) + 30

    def longest_above(line: np.ndarray) -> np.ndarray | None:
        runs = np.split(line, np.flatnonzero(line[:, 2] < floor))
        piece = max((run[run[:, 2] >= floor] for run in runs), key=len)
        return piece if len(piece) == len(line) or len(piece) >= 20 else None

    return Hard([longest_above(line) for line in truth.lines])


def cut(truth: Tracts, random: np.random.Generator) -> Hard:
    ends = random.uniform(0, 0.2, (len(truth.lines), 2))
    return Hard([line[int(a * len(line)) : len(line) - int(b * len(line))] for line, (a, b) in zip(truth.lines, ends)])


def without(truth: Tracts, names: list[str], gone: set[int]) -> Hard:
    return Hard([None if index in gone else line for index, line in enumerate(truth.lines)], removed=names)


def six_out(truth: Tracts, random: np.random.Generator) -> Hard:
    names = [str(name) for name in random.choice(sorted(truth.groups), 6, replace=False)]
    return without(truth, names, {int(index) for name in names for index in truth.groups[name]})


def hemisphere(truth: Tracts, random: np.random.Generator) -> Hard:
    """Removes every streamline whose nearest named bundle is of one side."""
    side = str(random.choice(["L", "R"]))
    names = [name for name in truth.groups if name.endswith(side) or f"{side}_" in name]
    middles = np.array([line.mean(0) for line in truth.lines])
    homes = {name: middles[members].mean(0) for name, members in truth.groups.items()}
    labelled = {int(index): name for name, members in truth.groups.items() for index in members}

    def home(index: int) -> str:
        return labelled.get(index) or min(homes, key=lambda name: float(np.linalg.norm(homes[name] - middles[index])))

    return without(truth, names, {index for index in range(len(middles)) if home(index) in names})


def mass(truth: Tracts, random: np.random.Generator) -> Hard:
    """A ball of 20 mm radius grows from one of 5 mm, whose streamlines it destroys; the push fades over 40 mm."""
    points = np.vstack(truth.lines)
    depth = np.linalg.norm(points - centre(truth), axis=1)
    site = random.choice(points[(depth > 30) & (depth < 45)])

    def push(line: np.ndarray) -> np.ndarray | None:
        radius = np.linalg.norm(line - site, axis=1, keepdims=True)
        if radius.min() < 5:
            return None
        return np.asarray(line + (line - site) / radius * 15 * np.exp(-(((radius - 5) / 25) ** 2)))

    lines = [push(line) for line in truth.lines]
    moves = np.array(
        [0 if new is None else np.linalg.norm(new - old, axis=1).max() for new, old in zip(lines, truth.lines)]
    )
    return Hard(
        lines,
        scored=[name for name, members in truth.groups.items() if np.median(moves[members]) > 5],
        lesion=(site, 20),
    )


HARD: dict[str, Callable[[Tracts, np.random.Generator], Hard]] = {
    **{make.__name__: make for make in (turned, child, low, cut, six_out, hemisphere, mass)},
    "mass_marked": mass,
}


def write_ball(path: Path, site: np.ndarray, radius: float) -> None:
    affine = np.eye(4)
    affine[:3, 3] = site - 25
    inside = np.linalg.norm(np.indices((51, 51, 51)) - 25, axis=0) <= radius
    nibabel.save(nibabel.Nifti1Image(inside.astype(np.uint8), affine), path)


def standard_case(root: Path, case: str, seed: int) -> Path:
    folder = root / f"{case}{seed}"
    if not (folder / "truth.trx").exists():
        write_case(case, seed, folder)
    return folder


def run_standard(root: Path, case: str, seed: int, flags: list[str]) -> str:
    folder = standard_case(root, case, seed)
    result, moved = folder / "result.trx", folder / "moved.trx"
    fascicle(
        "bundle",
        folder / "target.trx",
        "--template",
        folder / "template.trx",
        "-o",
        result,
        "--moved-template",
        moved,
        *flags,
    )
    text = f"{np.mean(list(pcc(read_trx(folder / 'truth.trx'), read_trx(result)).values())):.3f}"
    if case != "subjects":
        text += f" ({distance(read_trx(folder / 'template-moved.trx'), read_trx(moved)):.2f} mm)"
    return text


def run_hard(root: Path, case: str, seed: int, flags: list[str]) -> str:
    atlas, folder = standard_case(root, "atlas", seed), root / f"{case}{seed}"
    folder.mkdir(exist_ok=True)
    whole = read_trx(atlas / "truth.trx")
    hard = HARD[case](whole, np.random.default_rng(seed))
    kept = [index for index, line in enumerate(hard.lines) if line is not None]
    groups = {name: np.flatnonzero(np.isin(kept, whole.groups[name])) for name in hard.scored or whole.groups}
    truth = Tracts(
        [line for line in hard.lines if line is not None],
        {name: members for name, members in groups.items() if len(members)},
    )
    write_trx(folder / "target.trx", Tracts(truth.lines))
    if case == "mass_marked" and hard.lesion:
        write_ball(folder / "lesion.nii", *hard.lesion)
        flags = [*flags, "--lesion", str(folder / "lesion.nii")]
    fascicle("bundle", folder / "target.trx", "--template", atlas / "template.trx", "-o", folder / "result.trx", *flags)
    write_trx(folder / "truth.trx", truth)
    result = read_trx(folder / "result.trx")
    text = f"{np.mean(list(pcc(truth, result).values())):.3f}"
    if hard.removed:
        refilled = [len(result.groups.get(name, ())) / len(whole.groups[name]) for name in hard.removed]
        text += f" ({refilled.count(0)}/{len(refilled)} not found, worst refill {max(refilled):.0%})"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--cases", nargs="+", choices=[*CASES, *HARD], default=[*CASES, *HARD])
    parser.add_argument("--keep", type=Path, help="a folder in which cases and results stay")
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(f"mean PCC for seeds {arguments.seeds}")
        for case in arguments.cases:
            run = run_standard if case in CASES else run_hard
            figures = [run(arguments.keep or Path(scratch), case, seed, arguments.flags) for seed in arguments.seeds]
            print(f"{case:12}", "  ".join(figures), flush=True)


if __name__ == "__main__":
    main()
