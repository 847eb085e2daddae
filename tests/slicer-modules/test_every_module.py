"""Each module has a sound panel, and gives on nodes what its command gives on files."""

import json
import re
from xml.etree import ElementTree

import nrrd
import numpy as np
import pytest
from host import column, line_array, moved, points, voxel_to_ras, voxels

NODES = {
    "dwi.nrrd": "DiffusionWeightedVolume",
    "tensor.nrrd": "DiffusionTensorVolume",
    "fa.nrrd": "ScalarVolume",
    "labels.nrrd": "LabelMapVolume",
    ".vtp": "Model",
    ".tfm": "Transform",
    ".csv": "Table",
}

# A module, the name of its result's file, and its parameters. A value that names one of the files becomes a node,
# unless it holds peaks.
CASES = [
    # Slicer rewrites a scan's last digits, which can send a guided streamline another way. Demo is guided.
    (
        "Run",
        "out.vtp",
        {"input": "dwi.nrrd", "template": "template.vtp", "seed_count": 3000, "tracking": "whole-brain"},
    ),
    ("Demo", "out.vtp", {"seed_count": 3000}),
    ("Bundle", "out.vtp", {"input": "truth.vtp", "template": "template.vtp", "only": "CST_L,arcuate"}),
    ("Correct", "dwi.nrrd", {"input": "dwi.nrrd"}),
    ("Fit", "tensor.nrrd", {"input": "dwi.nrrd", "method": "ols"}),
    ("Track", "out.vtp", {"input": "dwi.nrrd", "seed_count": 500, "step": 0.7}),
    ("Track", "out.vtp", {"input": "tensor.nrrd", "seed_count": 500}),
    ("Track", "out.vtp", {"input_file": "peaks.nrrd", "seed_count": 500}),
    ("Smooth", "peaks.nrrd", {"input": "peaks.nrrd", "mask": "labels.nrrd"}),
    ("Resample", "peaks.nrrd", {"input": "peaks.nrrd", "transform": "shift.tfm", "voxel_size": 8}),
    ("Fuse", "peaks.nrrd", {"input": "peaks.nrrd", "input_2": "peaks.nrrd", "voxel_size": 8}),
    ("Regions", "labels.nrrd", {"input": "peaks.nrrd", "mask": "labels.nrrd"}),
    ("Register", "out.tfm", {"input": "template.vtp", "fixed": "truth.vtp"}),
    ("Transform", "out.vtp", {"input": "truth.vtp", "transform": "shift.tfm", "inverse": True}),
    ("Transform", "fa.nrrd", {"input_volume": "fa.nrrd", "transform": "shift.tfm"}),
    ("Template", "out.vtp", {"input": "truth.vtp"}),
    ("Connect", "out.vtp", {"input": "truth.vtp", "labels": "labels.nrrd", "method": "nearest"}),
    ("Cluster", "out.vtp", {"input": "truth.vtp", "clusters": 15, "method": "cosine"}),
    ("Query", "out.vtp", {"input": "truth.vtp", "labels": "labels.nrrd", "through": "1"}),
    ("Map", "fa.nrrd", {"input": "truth.vtp", "bundle": "CST_L", "reference": "fa.nrrd"}),
    ("Select", "out.vtp", {"input": "truth.vtp", "min_length": 100}),
    ("Morph", "out.vtp", {"input": "truth.vtp", "target": "template.vtp"}),
    ("Series", "out.vtp", {"input": "truth.vtp", "degree": 7}),
    ("Measure", "out.csv", {"input": "truth.vtp", "map": "fa.nrrd"}),
    ("Stats", "out.csv", {"input": "cohort.csv", "subjects": "subjects.csv", "effect": "age"}),
    ("Phantom", "dwi.nrrd", {"voxel_size": 4, "directions": 6}),
    ("Convert", "out.vtp", {"input": "truth.vtp"}),
]
# Where the principal output is not the command's -o.
PRINCIPAL = {"Run": "tracts", "Demo": "tracts", "Fit": "tensor", "Connect": "tracts", "Stats": "statistics"}
PRINCIPAL["Phantom"] = PRINCIPAL["Correct"] = "dwi"
TESTED_APART = {"Info", "Atlas", "Export", "RunStudy", "Retrack"}


@pytest.fixture(scope="module")
def files(fascicle, phantom, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for path in phantom.iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    maps = ["--tensor", "tensor.nrrd", "--fa", "fa.nrrd", "--peaks", "peaks.nrrd"]
    fascicle("fit", "dwi.nrrd", "--model", "sticks", *maps, cwd=folder)
    fa, header = nrrd.read(str(folder / "fa.nrrd"))
    slab = np.indices(fa.shape)[2] * 3 // fa.shape[2] + 1
    nrrd.write(str(folder / "labels.nrrd"), np.where(fa > 0.5, slab, 0).astype("int16", order="F"), header)
    matrix = "Parameters: 0.8 0.6 0 -0.6 0.8 0 0 0 1 4 -5 6\nFixedParameters: 0 0 0\n"
    kind = "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
    (folder / "shift.tfm").write_text(kind + matrix)
    rows = [f"s{n},{name},{0.4 + 0.01 * n + 0.002 * (n * len(name) % 5):.3f}" for n in range(8) for name in ("A", "Bb")]
    (folder / "cohort.csv").write_text("\n".join(["subject,bundle,FA_mean", *rows, ""]))
    (folder / "subjects.csv").write_text("\n".join(["subject,age", *(f"s{n},{20 + 5 * n}" for n in range(8)), ""]))
    return folder


def node_kind(file):
    return next((kind for ending, kind in NODES.items() if str(file).endswith(ending)), None)


def command_line(parameters):
    for name, value in parameters.items():
        flag = [] if name.startswith("input") else [f"--{name.replace('_', '-')}"]
        yield from flag if value is True else [*flag, f"map={value}" if name == "map" else value]


def cell_values(table, name, number):
    return [number(float(cell)) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell for cell in column(table, name)]


def nearly(value):
    return pytest.approx(value, rel=1e-4, abs=1e-5)


def assert_same(kind, ours, theirs):
    if kind == "Model":
        assert len(points(theirs)) > 100
        np.testing.assert_allclose(points(ours), points(theirs), atol=1e-3)
        if theirs.GetPolyData().GetCellData().HasArray("bundle"):
            np.testing.assert_array_equal(line_array(ours, "bundle"), line_array(theirs, "bundle"))
    elif kind == "Transform":
        probes = [(-30, 10, 20), (25, -40, 5)]
        np.testing.assert_allclose(moved(ours, probes), moved(theirs, probes), atol=1e-3)
    elif kind == "Table":
        names = [theirs.GetColumnName(index) for index in range(theirs.GetNumberOfColumns())]
        assert theirs.GetNumberOfRows() > 1
        for name in names:
            assert cell_values(ours, name, float) == cell_values(theirs, name, nearly)
    else:
        assert voxels(theirs).any()
        np.testing.assert_allclose(voxel_to_ras(ours), voxel_to_ras(theirs), atol=1e-4)
        np.testing.assert_allclose(voxels(ours), voxels(theirs), atol=1e-4 * np.abs(voxels(theirs)).max())


@pytest.mark.parametrize(("module", "result", "parameters"), CASES, ids=[case[0] for case in CASES])
def test_a_module_gives_what_its_command_gives(app, fascicle, files, tmp_path, module, result, parameters):
    flag = f"--{PRINCIPAL.get(module, 'output')}"
    fascicle(module.lower(), *command_line(parameters), flag, tmp_path / result, cwd=files)
    kind = node_kind(result)
    given = {name: files / x if x == "peaks.nrrd" else x for name, x in parameters.items()}
    given |= {name: app.load(node_kind(x), files / x) for name, x in parameters.items() if node_kind(x)}
    if kind is None:
        app.run(module, **given, output=tmp_path / "module.nrrd")
        ours, theirs = (nrrd.read(str(tmp_path / name))[0] for name in ("module.nrrd", result))
        assert theirs.any()
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
        return
    output = app.new(kind)
    app.run(module, **given, **{"output_volume" if "input_volume" in given else "output": output})
    assert_same(kind, output, app.load(kind, tmp_path / result))


def test_info_answers_in_the_panel(app, template):
    assert "CorticospinalTract_L" in app.run("Info", input=template).GetParameterAsString("result_text")


def test_the_atlas_can_be_installed_from_slicer_and_is_then_the_default(app, phantom):
    tracts, output = app.load("Model", phantom / "truth.vtp"), app.new("Model")
    assert "atlas install" in app.refuses("Bundle", input=tracts, output=output)
    app.run("Atlas", action="install", **{"from": phantom / "template.vtp"})
    app.run("Bundle", input=tracts, output=output)
    assert len(set(line_array(output, "bundle"))) > 10


def test_every_command_has_a_module_and_a_case(build, fascicle):
    commands = set(re.findall(r"^  ([a-z]+) ", fascicle.attempt("--help").stdout, re.MULTILINE)) - {
        "help",
        "completions",
    }
    programs = {path.name for path in (build / "cli-modules").iterdir() if path.is_file() and "." not in path.name}
    assert programs == {f"Fascicle{command.title()}" for command in commands} | {"FascicleRunStudy"}
    assert programs == {f"Fascicle{module}" for module in {case[0] for case in CASES} | TESTED_APART}


def test_every_panel_is_sound(app, build, tool):
    """What Slicer's parser lets through, but would confuse its widgets or its users."""
    for path in (build / "cli-modules").glob("*.xml"):
        assert path.read_text() == tool(path.with_suffix(""), "--xml")
        assert app.module(path.stem.removeprefix("Fascicle")).GetNumberOfParameterGroups() > 1
        root = ElementTree.parse(path).getroot()
        assert root.findtext("category").startswith("Diffusion")
        widgets = root.findall("parameters/*[name]")
        labels = [[label.text for label in group.findall("*[name]/label")] for group in root.findall("parameters")]
        for texts in ([widget.findtext("name") for widget in widgets], *labels):
            assert not [text for text in texts if texts.count(text) > 1], path.name
        in_sight = sum(
            len(group.findall("*[name]")) for group in root.findall("parameters") if not group.get("advanced")
        )
        assert in_sight <= 30, path.name
        for widget in widgets:
            default, choices = widget.findtext("default"), [choice.text for choice in widget.findall("element")]
            assert widget.findtext("label") and widget.findtext("description").endswith("."), path.name
            assert default in choices or not choices
            if widget.tag in ("integer", "double"):
                low, high, step = (
                    json.loads(widget.findtext(f"constraints/{x}")) for x in ("minimum", "maximum", "step")
                )
                assert low <= float(default) <= high and 0 < (high - low) / step < 2**32
                assert float(f"{float(default):.6g}") == float(default), "the panel passes six digits"
