"""Imports run one way, down the table of layers in docs/architecture.md."""

import re
from graphlib import TopologicalSorter

from commands.conftest import ROOT


def layers():
    rows = re.findall(r"^\| (\w+) \| (`.*`) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    return {module: (depth, layer) for depth, (layer, cell) in enumerate(rows) for module in re.findall(r"\w+", cell)}


def imports():
    found = {}
    for path in (ROOT / "src").rglob("*.rs"):
        module = path.relative_to(ROOT / "src").parts[0].removesuffix(".rs")
        source = path.read_text().split("#[cfg(test)]\nmod tests {")[0]
        if module not in ("lib", "bin") and "tests" not in (path.stem, path.parent.name):
            named = re.findall(r"\bcrate::(?:\{([^}]*)\}|(\w+))", source)
            used = {word for several, one in named for word in re.findall(r"\b[a-z_]+\b", several or one)}
            found.setdefault(module, set()).update(used - {module})
    return found


def test_every_module_has_a_layer_and_imports_none_above_it():
    place, used = layers(), imports()
    assert used.keys() == place.keys()
    assert not [(user, other) for user in used for other in used[user] if place[other][0] < place[user][0]]


def test_no_method_touches_files():
    place = layers()
    assert not [module for module, used in imports().items() if place[module][1] == "Methods" and "io" in used]


def test_no_modules_import_each_other_in_a_ring():
    assert len(list(TopologicalSorter(imports()).static_order())) == len(layers())
