"""One table of every scan's warnings, and of the scans that stand out from the cohort."""

import csv
import json
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Iglewicz and Hoaglin's limit, in standard deviations estimated from the median absolute deviation.
OUTLYING = 3.5
MAD_TO_SD = 1.4826
# In a small or uniform cohort the spread comes out near zero, so it counts as at least this share of the median.
LEAST_SPREAD = 0.03
# Fewer scans have no usual value.
FEWEST_SCANS = 4
# b-values that round to the same multiple of this, in s/mm², are one protocol.
SHELL_STEP = 100

Row = tuple[str, str, str]


@dataclass(frozen=True)
class Result:
    warnings: list[str]
    figures: dict[str, float]
    # What should be the same throughout a cohort.
    traits: dict[str, str]
    scan_checksum: str | None


def read_result(folder: Path, summary_file: Path) -> Result:
    """The summary that `run` printed has the warnings about writing too, which come too late for run.json."""
    record, summary = load(folder / "run.json"), load(summary_file)
    facts = record | summary
    # The first file of each role is the input itself, and the others lay beside it.
    checksums = {each["role"]: each["sha256"] for each in reversed(record.get("inputs", []))}
    figures = {
        "the brain's volume in mm3": facts.get("mask_volume_mm3"),
        "the number of streamlines": facts.get("streamlines"),
        "the template's fit": facts.get("template_fit", {}).get("fit"),
        "the number of bundles found": len(facts["bundles"]) - len(facts["not_found"]) if "bundles" in facts else None,
        "the bundles' median FA": column_median(folder / "measures.csv", "fa_mean"),
        "the bundles' median MD": column_median(folder / "measures.csv", "md_mean"),
    }
    shells = [
        f"{each['volumes']} at b = {round(each['b_value'] / SHELL_STEP) * SHELL_STEP}"
        for each in facts.get("shells", [])
    ]
    traits = {
        "the protocol": ", ".join(shells),
        "the model": facts.get("model"),
        "the template's checksum": checksums.get("template"),
        "Fascicle's version": facts.get("fascicle_version"),
    }
    return Result(
        facts.get("warnings", []),
        {name: value for name, value in figures.items() if value is not None},
        {name: value for name, value in traits.items() if value},
        checksums.get("input"),
    )


def load(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}


def column_median(table: Path, column: str) -> float | None:
    if not table.is_file():
        return None
    with table.open(newline="", encoding="utf-8") as file:
        values = [float(row[column]) for row in csv.DictReader(file) if row.get(column)]
    return statistics.median(values) if values else None


def outliers(results: dict[str, Result]) -> Iterator[Row]:
    for name in sorted({name for result in results.values() for name in result.figures}):
        values = {scan: result.figures[name] for scan, result in results.items() if name in result.figures}
        middle = statistics.median(values.values())
        deviation = statistics.median(abs(value - middle) for value in values.values())
        spread = max(MAD_TO_SD * deviation, LEAST_SPREAD * abs(middle))
        for scan, value in values.items():
            if len(values) >= FEWEST_SCANS and abs(value - middle) > OUTLYING * spread:
                yield scan, "outlier", f"It stands out in {name}: {value:.4g}, and the cohort's median is {middle:.4g}."


def minorities(results: dict[str, Result]) -> Iterator[Row]:
    for name in sorted({name for result in results.values() for name in result.traits}):
        values = {scan: result.traits[name] for scan, result in results.items() if name in result.traits}
        [(usual, count)] = Counter(values.values()).most_common(1)
        for scan, value in values.items():
            if value != usual:
                yield scan, "differs", f"It differs in {name}: {value}, and {count} of {len(values)} have {usual}."


def duplicates(results: dict[str, Result]) -> Iterator[Row]:
    scans_of: dict[str, list[str]] = defaultdict(list)
    for scan, result in results.items():
        if result.scan_checksum:
            scans_of[result.scan_checksum].append(scan)
    for first, *others in scans_of.values():
        for scan in others:
            yield scan, "duplicate", f"Its image is the same file as that of {first}."


def gather(results: dict[str, Result]) -> list[Row]:
    own = [(scan, "warning", warning) for scan, result in results.items() for warning in result.warnings]
    return sorted([*own, *outliers(results), *minorities(results), *duplicates(results)], key=lambda row: row[0])


def write_table(path: Path, titles: list[str], rows: list[tuple[str, ...]]) -> None:
    """Each row stays on one line, and no cell becomes a spreadsheet's formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row in [titles, *rows]:
            cells = [" ".join(cell.split()) for cell in row]
            writer.writerow([f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell for cell in cells])
