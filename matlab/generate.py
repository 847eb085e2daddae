"""Writes a MATLAB function, with its help, for each command that the library declares."""

import argparse
import ctypes
import json
import sys
import textwrap
from pathlib import Path
from typing import Any

Declaration = dict[str, Any]

PACKAGE = Path(__file__).resolve().parent / "+fascicle"
MARK = "% Written by matlab/generate.py from the library's declarations."
WIDTH = 80
# Carried out by +internal/call.m.
OWN_OPTIONS = {"results", "progress"}
FORMS = {
    "dwi": "a volume with b_values and directions",
    "diffusion": "a volume whose content is dwi, tensor, peaks or fod",
    "fod": "a volume whose content is fod",
    "tracts": "streamlines",
    "spatial": "streamlines or a volume",
    "template": "streamlines with groups",
    "bundles": "a folder of streamlines",
    "transform": "a transform",
    "table": "a table",
    "points": "an n-by-3 matrix",
    "boxes": "markups",
    "file": "a value",
}
REPEATS = {
    "once": "",
    "many": " Give several in a cell array.",
    "named": " Give several, with their names, as struct('NAME', value, ...), or as a struct array of name and data.",
}


def declared_commands(library: Path) -> list[Declaration]:
    describe = ctypes.CDLL(str(library.resolve())).fsc_describe
    describe.restype = ctypes.c_char_p
    commands: list[Declaration] = json.loads(describe())["commands"]
    return commands


def literal(value: object) -> str:
    return f"'{value}'" if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def accepted(parameter: Declaration) -> str:
    """What a parameter may be, in a sentence or two."""
    kind = parameter["type"]
    if kind == "data":
        return f"A file, or {FORMS.get(parameter['data'], 'a volume')}.{REPEATS[parameter['repeat']]}"
    if kind in ("integer", "number"):
        bounds = f"from {literal(parameter['minimum'])} to {literal(parameter['maximum'])} {parameter['unit']}"
        form = f"A {'whole ' if kind == 'integer' else ''}number {bounds}".strip()
    elif kind == "choice":
        form = "One of " + ", ".join(map(literal, parameter["choices"]))
    else:
        form = {"flag": "True or false", "text": "Text", "list": "Text, or a cell array of it"}[kind]
    return form + ("." if parameter["default"] is None else f"; the default is {literal(parameter['default'])}.")


def paragraph(text: str, indent: int = 3) -> list[str]:
    margin = "%" + " " * indent
    return textwrap.wrap(text, WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False)


def section(title: str, entries: list[tuple[str, str]]) -> list[str]:
    lines = [line for name, text in entries for line in paragraph(name, 5) + paragraph(text, 9)]
    return ["%", *paragraph(title), *lines] if entries else []


def returned(command: Declaration) -> str:
    places = [output["place"] for output in command["outputs"]]
    if "main" in places:
        return "[OUTPUT, SUMMARY, RESULTS]" if len(places) > 1 else "[OUTPUT, SUMMARY]"
    if command["writes_folder"]:
        return "[RESULTS, SUMMARY]"
    return "[SUMMARY, RESULTS]" if places else "SUMMARY"


def result_entries(command: Declaration) -> list[tuple[str, str]]:
    entries = []
    for output in command["outputs"]:
        name = "OUTPUT" if output["place"] == "main" else f"RESULTS.{output['name']}"
        request = "" if output["usual"] else " Only if 'results' names it."
        entries.append((name, output["help"] + request))
    return [*entries, ("SUMMARY", "The figures, the files that were written and the warnings.")]


def delivery_entries(command: Declaration) -> list[tuple[str, str]]:
    others = [literal(output["name"]) for output in command["outputs"] if output["place"] != "main"]
    entries = []
    if command["writes_folder"]:
        entries.append(("'output'", "A folder to write the usual results into."))
    elif len(others) < len(command["outputs"]):
        entries.append(("'output'", "A file to write OUTPUT to. Its extension chooses the format."))
    if others:
        entries.append((", ".join(others), "A file to write that result to."))
        entries.append(("'results'", f"The results to return, such as {{{others[0]}}}, in place of the usual ones."))
    progress = (
        "True prints each stage. A function is called as f(fraction, stage), and an error in it cancels the work."
    )
    return [*entries, ("'progress'", progress)]


def function_text(command: Declaration) -> str:
    name, parameters = command["name"], command["parameters"]
    if clashes := {item["name"] for item in parameters + command["outputs"]} & OWN_OPTIONS:
        sys.exit(f"{name} declares {', '.join(sorted(clashes))}, which the MATLAB package uses itself.")

    def entries(chosen: list[Declaration]) -> list[tuple[str, str]]:
        return [
            (item["name"].upper() if item["positional"] else literal(item["name"]), f"{item['help']} {accepted(item)}")
            for item in chosen
        ]

    leading = [item for item in parameters if item["positional"] or item["required"]]
    options = [item for item in parameters if item not in leading]
    words = [word if word.isupper() else f"{word}, {word[1:-1].upper()}" for word, _ in entries(leading)]
    headline, _, rest = command["help"].partition(". ")
    lines = [
        f"function varargout = {name}(varargin)",
        f"%FASCICLE.{name.upper()} {headline.removesuffix('.')}.",
        *paragraph(f"{returned(command)} = fascicle.{name}({', '.join([*words, 'NAME, VALUE, ...'])})"),
        *(["%", *paragraph(rest)] if rest else []),
        *section("Arguments", entries(leading)),
        *section("Options", entries([item for item in options if item["basic"]])),
        *section("Results", result_entries(command)),
        *section("Files and progress", delivery_entries(command)),
        *section("More options", entries([item for item in options if not item["basic"]])),
        "%",
        *paragraph("See also fascicle.values."),
        "",
        MARK,
        f"[varargout{{1:nargout}}] = fascicle.internal.call('{name}', varargin);",
        "end",
    ]
    return "\n".join(lines) + "\n"


def contents_text(functions: dict[str, str]) -> str:
    """What `help fascicle` prints in MATLAB: the first line of each function's help."""
    lines = [
        "% Fascicle: from diffusion MRI to named, measured white-matter bundles.",
        "% Research software, not a certified medical device.",
        "%",
    ]
    width = max(map(len, functions))
    lines += [f"%   {name:{width}} - {text.splitlines()[1].partition(' ')[2]}" for name, text in functions.items()]
    return "\n".join([*lines, "", MARK]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="the shared library, such as target/debug/libfascicle.so")
    parser.add_argument("--check", action="store_true", help="change nothing, and fail if a file is stale")
    arguments = parser.parse_args()

    present = {path.stem: path.read_text(encoding="utf-8") for path in sorted(PACKAGE.glob("*.m"))}
    by_hand = {name: text for name, text in present.items() if MARK not in text}
    wanted = {command["name"]: function_text(command) for command in declared_commands(arguments.library)}
    if clashes := wanted.keys() & by_hand.keys():
        sys.exit(f"{PACKAGE} already has a function named {', '.join(sorted(clashes))}.")
    wanted |= by_hand
    wanted["Contents"] = contents_text(wanted)

    stale = sorted(name for name in wanted.keys() | present.keys() if wanted.get(name) != present.get(name))
    if stale and arguments.check:
        sys.exit(f"Stale in {PACKAGE}: {', '.join(stale)}. Run this again without --check.")
    for name in stale:
        if name in wanted:
            (PACKAGE / f"{name}.m").write_text(wanted[name], encoding="utf-8", newline="\n")
        else:
            (PACKAGE / f"{name}.m").unlink()


if __name__ == "__main__":
    main()
