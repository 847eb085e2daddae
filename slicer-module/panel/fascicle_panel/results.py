"""What a run found, as the panel lists it and a saved scene keeps it."""

from __future__ import annotations

import csv
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .steps import Node, Problem

FORMAT_VERSION = 1


@dataclass
class Bundle:
    name: str
    title: str
    colour: list[float]
    status: str
    evidence: str
    distance: str
    relation: str
    # In the run's own coordinates: where it comes closest to the lesion, or else a point in its middle.
    place: list[float] = field(default_factory=list)


@dataclass
class Run:
    folder: str
    bundles: list[Bundle]
    warnings: list[str]
    # NAME=FILE for each region that a bundle was trimmed with.
    trims: list[str]

    @classmethod
    def of_folder(cls, folder: Path, colours: Node, trims: list[str]) -> Run:
        """`colours` has each bundle's title and colour, counted from 1. Those nearest to a lesion come first."""
        with (folder / "measures.csv").open(newline="", encoding="utf-8-sig") as file:
            rows = list(enumerate(csv.DictReader(file), start=1))
        rows.sort(key=lambda pair: _nearness(pair[1]))
        record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        return cls(str(folder), [_bundle(row, colours, number) for number, row in rows], record["warnings"], trims)

    @classmethod
    def of_text(cls, text: str) -> Run:
        stored = json.loads(text)
        if stored.pop("format_version") != FORMAT_VERSION:
            raise Problem("This scene's results are of a later Fascicle. Update it, or Apply again.")
        return cls(**{**stored, "bundles": [Bundle(**bundle) for bundle in stored["bundles"]]})

    def text(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)})

    def file(self, name: str) -> Path:
        path = Path(self.folder) / name
        if not path.exists():
            raise Problem(f"{path} is gone. Put the run's folder back, or Apply again.")
        return path


def _nearness(row: dict[str, str]) -> float:
    return -1.0 if row.get("lesion_relation") == "interrupted" else float(row.get("clearance_mm") or "inf")


def _bundle(row: dict[str, str], colours: Node, number: int) -> Bundle:
    colour = [0.0] * 4
    colours.GetColor(number, colour)
    span = [float(row[key]) for key in ("clearance_mm", "clearance_low_mm", "clearance_high_mm") if row.get(key)]
    is_broken_elsewhere = row["interrupted_r_mm"] and row.get("lesion_relation") != "interrupted"
    places = ([row.get(f"{kind}_{axis}_mm", "") for axis in "ras"] for kind in ("closest", "interrupted"))
    return Bundle(
        name=row["bundle"],
        title=colours.GetColorName(number),
        colour=colour[:3],
        status=row["status"] + (", interrupted" if is_broken_elsewhere else ""),
        evidence=f"{float(row['evidence']):.2f}" if row["evidence"] else "",
        distance="{:.1f} ({:.1f} to {:.1f})".format(*span) if span else "",
        relation=row.get("lesion_relation", ""),
        place=[float(at) for at in next(filter(all, places), [])],
    )
