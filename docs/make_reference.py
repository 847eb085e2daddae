"""Prints docs/reference.md from the declarations of the given shared library. Run it through tests/regenerate."""

import ctypes
import json
import re
import sys
from pathlib import Path
from typing import Any

Declared = dict[str, Any]

INTRODUCTION = """\
# Reference

<!-- Written by tests/regenerate from the declarations in src/. -->

Every front uses these names and defaults. A flag's hyphens are underscores in C, Slicer and MATLAB.
Every command also takes `--json`, which prints its summary as JSON."""

DATA = {
    "dwi": "diffusion scan",
    "diffusion": "scan, tensors or peaks",
    "tensor": "tensors",
    "scalar": "volume",
    "region": "mask",
    "tracts": "streamlines",
    "spatial": "streamlines or a volume",
    "bundles": "folder of streamlines",
}


def declarations(path: Path) -> Declared:
    library = ctypes.CDLL(str(path.resolve()))
    library.fsc_describe.restype = ctypes.c_char_p
    declared: Declared = json.loads(library.fsc_describe())
    return declared


def prose(text: str) -> str:
    """Keeps Markdown from reading help text as markup."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*<\[\\])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces).replace("|", r"\|")


def table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines) if rows else ""


def flag(name: str) -> str:
    return f"`--{name.replace('_', '-')}`"


def number(value: float) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def takes(parameter: Declared) -> str:
    match parameter["type"]:
        case "text" if parameter["is_file"]:
            return "file"
        case "integer" | "number":
            whole = "whole, " if parameter["type"] == "integer" else ""
            return (
                f"{whole}{number(parameter['minimum'])} to {number(parameter['maximum'])} {parameter['unit']}".strip()
            )
        case "choice":
            return ", ".join(f"`{choice}`" for choice in parameter["choices"])
        case "data":
            repeat = {"once": "", "many": ", repeatable", "named": ", repeatable, as `NAME=FILE`"}
            return f"{DATA.get(parameter['data'], parameter['data'])}{repeat[parameter['repeat']]}"
    return {"flag": "switch", "text": "text", "list": "names, with commas"}[parameter["type"]]


def parameter_table(parameters: list[Declared]) -> str:
    def row(parameter: Declared) -> list[str]:
        name = f"`{parameter['name']}` (no flag)" if parameter["positional"] else flag(parameter["name"])
        if parameter["alias"]:
            name += f", {flag(parameter['alias'])}"
        default = "" if parameter["default"] is None or parameter["type"] == "flag" else number(parameter["default"])
        return [name, takes(parameter), "required" if parameter["required"] else default, prose(parameter["help"])]

    return table(["Option", "Takes", "Default", "Meaning"], [row(parameter) for parameter in parameters])


def output_row(output: Declared) -> list[str]:
    place = {"main": "`-o`", "folder": f"`{output['file']}` in the folder `-o`", "request": "on request"}
    kind = DATA.get(output["data"]) or output["data"]
    return [flag(output["name"]), kind, place[output["place"]], prose(output["help"])]


def page(library: Declared) -> list[str]:
    commands = library["commands"]
    common = [one for one in commands[0]["parameters"] if all(one in other["parameters"] for other in commands)]
    for_files = {one["name"]: one for command in commands for one in command["parameters"] if one["for_files"]}
    index = [[f"[`{one['name']}`](#{one['name']})", prose(one["help"].split(". ")[0].rstrip("."))] for one in commands]
    blocks = [
        INTRODUCTION,
        table(["Command", "Purpose"], index),
        "## Options of every command",
        parameter_table(common),
    ]
    for command in commands:
        own = [one for one in command["parameters"] if one not in common and not one["for_files"]]
        files = ", ".join(flag(one["name"]) for one in command["parameters"] if one["for_files"])
        blocks += [f"## {command['name']}", prose(command["help"]), parameter_table(own)]
        blocks.append(table(["Output", "Kind", "Written to", "Meaning"], [*map(output_row, command["outputs"])]))
        blocks.append(f"[Options for files](#options-for-files): {files}." if files else "")
    blocks += ["## Options for files", parameter_table(list(for_files.values()))]
    sets = [[f"`{one['name']}`", prose(one["help"])] for one in library["bundle_sets"]]
    return [*blocks, "## Sets of bundles", "`--only` takes these beside names.", table(["Set", "Holds"], sets)]


if __name__ == "__main__":
    text = "\n\n".join(block for block in page(declarations(Path(sys.argv[1]))) if block)
    sys.stdout.buffer.write(f"{text}\n".encode())
