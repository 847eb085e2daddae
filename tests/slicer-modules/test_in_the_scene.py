"""What a user of Slicer does, and where in RAS the results land."""

import re
import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import nrrd
import numpy as np
import pytest
import slicer
import vtk
from commands.dicom_series import write_series
from host import column, line_array, lines, moved, points, voxel_to_ras, voxels
from scipy.spatial import KDTree
from vtk.util.numpy_support import vtk_to_numpy

SURGICAL = [
    f"{side} {tract}" for tract in ("corticospinal tract", "arcuate fasciculus", "optic radiation") for side in ("Left", "Right")
]  # fmt: skip


def polydata(path):
    """As the file has it, which for ours is RAS."""
    reader = vtk.vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def file_points(path):
    return vtk_to_numpy(polydata(path).GetPoints().GetData())


def assert_on_their_sides(models):
    assert sorted(models) == sorted(SURGICAL)
    middle = np.mean([points(model)[:, 0].mean() for model in models.values()])
    for name, model in models.items():
        offset = points(model)[:, 0].mean() - middle
        assert len(lines(model)) >= 20 and (offset < -8 if name.startswith("Left") else offset > 8), name


def test_one_click_gives_named_coloured_models_a_table_and_a_transform(app, dwi, template, phantom, tmp_path):
    kinds = {"output": "Model", "output_model": "Model", "bundles": "ModelHierarchy", "measures": "Table"}
    out = {
        name: app.new(kind)
        for name, kind in {**kinds, "output_colours": "ColorTable", "transform": "Transform"}.items()
    }
    settings = {"only_set": "surgical", "seed_count": 5000, "point_tensors": True, "output_folder": tmp_path / "all é"}
    node = app.run("Run", input=dwi, template=template, **settings, **out)
    assert "6 of 6" in node.GetParameterAsString("result_text")
    assert {"tracts.trx", "report.html", "measures.csv"} <= {path.name for path in (tmp_path / "all é").iterdir()}

    models, labels, colours = (
        app.newest_models(),
        line_array(out["output"], "bundle"),
        out["output_colours"],
    )
    assert_on_their_sides(models)
    np.testing.assert_array_equal(points(out["output_model"]), points(out["output"]))
    streamlines = lines(out["output"])
    for number, count in enumerate(column(out["measures"], "count"), start=1):
        model, colour = models[colours.GetColorName(number)], [0.0] * 4
        members = np.flatnonzero(labels == number)
        assert len(members) == int(count)
        np.testing.assert_array_equal(points(model), np.concatenate([streamlines[index] for index in members]))
        colours.GetColor(number, colour)
        np.testing.assert_allclose(model.GetDisplayNode().GetColor(), colour[:3], atol=1e-4)
    assert len({model.GetDisplayNode().GetColor() for model in models.values()}) == 3

    # A streamline runs along its own tensors.
    tensors = vtk_to_numpy(out["output"].GetPolyData().GetPointData().GetTensors())[: len(streamlines[0])]
    steps, axes = np.gradient(streamlines[0], axis=0), np.linalg.eigh(tensors.reshape(-1, 3, 3))[1][:, :, 2]
    assert np.median(np.abs((steps * axes).sum(axis=1)) / np.linalg.norm(steps, axis=1)) > 0.99
    assert out["output"].GetPolyData().GetPointData().HasArray("FA")

    truth, probes = KDTree(file_points(phantom / "truth.vtp")), points(template)[::200]
    assert truth.query(moved(out["transform"], probes))[0].mean() < min(2.5, truth.query(probes)[0].mean() / 2)


def test_one_click_on_a_real_scan(app, data, fascicle, tmp_path):
    fascicle("convert", data / "philips32/dwi.nii.gz", tmp_path / "dwi.nrrd")
    dwi, bundles = app.load("DiffusionWeightedVolume", tmp_path / "dwi.nrrd"), app.new("ModelHierarchy")
    app.run("Run", input=dwi, template_file=data / "hcp1065/hcp1065.trx", only_set="surgical", bundles=bundles)
    assert_on_their_sides(app.newest_models())


def test_a_second_apply_gives_a_second_folder_or_says_that_the_models_are_old(app, phantom, template):
    inputs = {"input": app.load("Model", phantom / "truth.vtp"), "template": template}
    app.run("Bundle", **inputs, only="AF_L", bundles=(first := app.new("ModelHierarchy")))
    assert not app.scene.IsNodePresent(first), "so the selector shows None"
    node = app.run("Bundle", **inputs, only="CST_R", transform=app.new("Transform"))
    assert "of an earlier run" in node.GetParameterAsString("result_warnings")
    node = app.run("Bundle", **inputs, only="CST_R", bundles=app.new("ModelHierarchy"))
    assert "earlier run" not in node.GetParameterAsString("result_warnings")
    assert list(app.newest_models()) == ["Right corticospinal tract"]


def test_the_untouched_folder_button_writes_nothing(app, dwi, tmp_path, monkeypatch):
    (tmp_path / "working").mkdir()
    monkeypatch.chdir(tmp_path / "working")
    assert "No output" in app.refuses("Fit", input=dwi, output_folder=".")
    app.run("Fit", input=dwi, output_folder=".", fa=(fa := app.new("ScalarVolume")))
    assert voxels(fa).any() and not any((tmp_path / "working").iterdir())


def test_the_export_module_writes_dicom_on_the_t1s_slices(app, template, tmp_path):
    affine = np.array([[-6, 0, 0, 120], [0, -6, 0, 120], [0, 0, 6, -120], [0, 0, 0, 1]])
    t1 = write_series(tmp_path / "t1", np.ones((41, 41, 41)), affine)
    app.run("Export", input=template, anatomy=t1, only="CST_L", output_folder=tmp_path / "out")
    assert len(list((tmp_path / "out").iterdir())) == 41


def test_an_absent_bundle_has_no_model_and_no_measures(app, fascicle, template, tmp_path):
    fascicle("phantom", "--voxel-size", 4, "--omit", "ArcuateFasciculus_R", "--truth", tmp_path / "truth.vtp")
    bundles, output = app.new("ModelHierarchy"), app.new("Model")
    tracts = app.load("Model", tmp_path / "truth.vtp")
    app.run("Bundle", input=tracts, template=template, only="arcuate", bundles=bundles, output=output)
    assert list(app.newest_models()) == ["Left arcuate fasciculus"]
    app.run("Measure", input=output, output=(table := app.new("Table")))
    assert dict(zip(column(table, "bundle"), column(table, "length_mm"), strict=True))["ArcuateFasciculus_R"] == ""


@pytest.mark.parametrize("space", ["RAS", "LPS"])
def test_streamlines_arrive_right_in_both_spaces(app, build, phantom, tmp_path, tool, space):
    """Slicer sends a model as LPS, and SlicerDMRI a fiber bundle as RAS, both through this storage node."""
    storage = slicer.vtkMRMLModelStorageNode()
    storage.SetCoordinateSystem(storage.GetCoordinateSystemFromString(space))
    storage.SetFileName(str(tmp_path / "sent.vtp"))
    assert storage.WriteData(app.load("Model", phantom / "truth.vtp"))
    truth = file_points(phantom / "truth.vtp")
    assert np.array_equal(file_points(tmp_path / "sent.vtp"), truth) == (space == "RAS")
    tool(build / "cli-modules/FascicleConvert", "--input", tmp_path / "sent.vtp", "--output", tmp_path / "back.vtp")
    np.testing.assert_array_equal(file_points(tmp_path / "back.vtp"), truth)
    np.testing.assert_array_equal(points(app.load("Model", tmp_path / "back.vtp")), truth)


def test_a_mask_with_reversed_slices_seeds_where_it_is_seen(app, fascicle, phantom, tmp_path):
    """Slicer reverses the slices of a left-handed mask when it loads it, but not those of a left-handed scan."""
    scan, header = nrrd.read(str(phantom / "dwi.nrrd"))
    scan = np.moveaxis(scan, header["kinds"].index("list"), 0)
    axes = header["space directions"][~np.isnan(header["space directions"][:, 0])]
    if np.linalg.det(axes) > 0:
        header["space origin"] = header["space origin"] + axes[2] * (scan.shape[3] - 1)
        scan, axes[2] = scan[..., ::-1], -axes[2]
    header.update(
        {"space directions": np.vstack([[np.nan] * 3, axes]), "kinds": ["list"] + ["domain"] * 3, "encoding": "raw"}
    )
    nrrd.write(str(tmp_path / "dwi.nrrd"), scan, header)
    mask = np.zeros(scan.shape[1:], "uint8")
    mask[:, :, mask.shape[2] // 3] = 1
    place = {"space": header["space"], "space origin": header["space origin"], "space directions": axes}
    nrrd.write(str(tmp_path / "mask.nrrd"), mask, place)
    dwi, seeds = (
        app.load("DiffusionWeightedVolume", tmp_path / "dwi.nrrd"),
        app.load("LabelMapVolume", tmp_path / "mask.nrrd"),
    )
    assert np.linalg.det(voxel_to_ras(dwi)) < 0 < np.linalg.det(voxel_to_ras(seeds))

    app.run("Track", input=dwi, seeds=seeds, seed_count=3000, output=(output := app.new("Model")))
    to_voxel = np.linalg.inv(voxel_to_ras(dwi))[2]
    assert len(lines(output)) > 20
    assert all(np.abs(line @ to_voxel[:3] + to_voxel[3] - mask.shape[2] // 3).min() <= 0.51 for line in lines(output))


@pytest.fixture
def in_left_tract(phantom):
    """The middle of the left corticospinal tract, which is the phantom's first bundle."""
    truth = polydata(phantom / "truth.vtp")
    middles = [
        np.array(truth.GetCell(index).GetPoints().GetPoint(truth.GetCell(index).GetNumberOfPoints() // 2))
        for index in range(30)
    ]
    assert np.mean(middles, axis=0)[0] < -10
    return np.mean(middles, axis=0)


def nearest(line, point):
    return np.linalg.norm(line - point, axis=1).min()


def test_fiducials_seed_where_they_are(app, dwi, in_left_tract):
    fiducials, output = app.new("MarkupsFiducial"), app.new("Model")
    fiducials.AddControlPoint(*in_left_tract)
    app.run("Track", input=dwi, seed_points=fiducials, output=output)
    (line,) = lines(output)
    assert nearest(line, in_left_tract) < 0.01


@pytest.mark.parametrize("degrees", [0, 35])
def test_a_box_selects_what_passes_through_it(app, dwi, in_left_tract, degrees):
    box, everything, chosen = app.new("MarkupsROI"), app.new("Model"), app.new("Model")
    pose = vtk.vtkTransform()
    pose.Translate(*in_left_tract)
    pose.RotateZ(degrees)
    box.GetObjectToNodeMatrix().DeepCopy(pose.GetMatrix())
    box.SetSize(50, 4, 10)
    app.run("Track", input=dwi, seed_count=2000, output=everything)
    app.run("Track", input=dwi, seed_count=2000, include_box=box, output=chosen)
    to_box = np.linalg.inv(np.reshape(pose.GetMatrix().GetData(), (4, 4)))[:3]

    def passing(model, margin):
        local = (np.abs(line @ to_box[:, :3].T + to_box[:, 3]) for line in lines(model))
        return sum((line <= np.array([25, 2, 5]) + margin).all(axis=1).any() for line in local)

    assert passing(chosen, 0.6) == len(lines(chosen)) >= passing(everything, -0.01) > 10


def test_segments_are_chosen_by_name(app, dwi, phantom, in_left_tract, tmp_path):
    values = np.zeros((21, 3, 3), "uint8")
    values[:3], values[-3:] = 1, 2
    spacing = [-in_left_tract[0] / 9, 2, 2]
    header = {
        "space": "right-anterior-superior",
        "space directions": np.diag(spacing),
        "space origin": in_left_tract - spacing,
    }
    nrrd.write(str(tmp_path / "sides.nrrd"), values, header)
    regions, output = app.load("Segmentation", tmp_path / "sides.nrrd"), app.new("Model")
    for index, name in enumerate(["Left seed", "Right seed"]):
        regions.GetSegmentation().GetNthSegment(index).SetName(name)
    app.run("Track", input=dwi, seeds=regions, seed_labels="Left seed", seed_count=100, output=output)
    assert len(lines(output)) > 20 and all(nearest(line, in_left_tract) < 6 for line in lines(output))


def test_maps_land_on_the_scan_and_are_measured_under_their_names(app, dwi, phantom):
    out = {"fa": app.new("ScalarVolume"), "md": app.new("ScalarVolume"), "v1": app.new("VectorVolume")}
    app.run("Fit", input=dwi, brain_mask=(mask := app.new("Segmentation")), **out)
    assert mask.GetSegmentation().GetNumberOfSegments() == 1
    truth, table = app.load("Model", phantom / "truth.vtp"), app.new("Table")
    line = lines(truth)[0]
    to_voxel = np.linalg.inv(voxel_to_ras(out["v1"]))[:3]
    at = np.round(line @ to_voxel[:, :3].T + to_voxel[:, 3]).astype(int)
    directions = voxels(out["v1"])[np.ravel_multi_index(at.T, out["v1"].GetImageData().GetDimensions(), order="F")]
    steps = np.gradient(line, axis=0)
    assert np.median(np.abs((steps * directions).sum(axis=1)) / np.linalg.norm(steps, axis=1)) > 0.98

    app.run("Measure", input=truth, map=out["fa"], map_name="FA", map_2=out["md"], map_2_name="MD", output=table)
    assert all(0.3 < float(value) < 0.9 for value in column(table, "FA_mean"))
    assert all(4e-4 < float(value) < 1.5e-3 for value in column(table, "MD_mean"))


def test_one_fibre_in_each_voxel_passes_through_a_vector_node_unmirrored(app, fascicle, phantom, tmp_path):
    peaks = tmp_path / "peaks.nrrd"
    fascicle("fit", phantom / "dwi.nrrd", "--model", "sticks", "--max-fibres", 1, "--peaks", peaks)
    from_node, from_file = app.new("Model"), app.new("Model")
    app.run("Track", input=app.load("VectorVolume", peaks), kind="peaks", seed_count=3000, output=from_node)
    app.run("Track", input_file=peaks, seed_count=3000, output=from_file)
    assert np.mean([*map(len, lines(from_node))]) == pytest.approx(np.mean([*map(len, lines(from_file))]), rel=0.1)


def test_an_empty_result_clears_its_node_with_a_warning(app, dwi):
    app.run("Track", input=dwi, seed_count=200, output=(output := app.new("Model")))
    assert len(points(output))
    node = app.run("Track", input=dwi, seed_count=200, min_length=240, output=output)
    assert len(points(output)) == 0
    assert node.GetParameterAsString("result_warnings") not in ("", "None")


def test_an_error_is_one_line_that_names_the_widget(app, dwi, template, phantom):
    output = app.new("Model")
    app.run("Fit", input=dwi, fa=(fa := app.new("ScalarVolume")))
    message = app.refuses("Track", input=fa, output=output)
    assert message.startswith("Diffusion volume: ") and ".nrrd" not in message
    assert app.refuses("Run", input=dwi, template=app.new("Model"), output=output).startswith("Template: it is empty")
    assert "arcuate" in app.refuses("Run", input=dwi, template=template, only="arcuat fasiculus", output=output).lower()
    assert "Clear one" in app.refuses(
        "Run", input=dwi, template=template, template_file=phantom / "truth.vtp", output=output
    )
    assert "No output" in app.refuses("Track", input=dwi)
    assert output.GetPolyData() is None


def test_progress_shows_and_cancelling_leaves_nothing(app, dwi, template, tmp_path):
    output = app.new("Model")
    node = app.module(
        "Run", input=dwi, template=template, seed_count=3_000_000, output=output, output_folder=tmp_path / "all"
    )
    app.logic.Apply(node, False)
    deadline = time.monotonic() + 120
    while node.GetProgress() < 10 and node.IsBusy() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert 10 <= node.GetProgress() < 100
    node.Cancel()
    while node.IsBusy() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert node.GetStatusString() == "Cancelled"
    assert output.GetPolyData() is None and not (tmp_path / "all").exists()


def test_a_bundle_name_stays_text(app, fascicle, phantom, tmp_path):
    name = 'a<b> & "c" #1 100% é'
    fascicle("bundle", phantom / "truth.vtp", "--template", phantom / "truth.vtp", "--bundles", tmp_path / "atlas")
    (tmp_path / "atlas/CorticospinalTract_L.vtp").unlink()
    source = polydata(phantom / "truth.vtp")
    odd = vtk.vtkPolyData()
    odd.SetPoints(source.GetPoints())
    odd.AllocateEstimate(30, 100)
    for index in range(30):
        odd.InsertNextCell(vtk.VTK_POLY_LINE, source.GetCell(index).GetPointIds())
    writer = vtk.vtkXMLPolyDataWriter()
    writer.SetInputData(odd)
    writer.SetFileName(str(tmp_path / f"atlas/{name}.vtp"))
    writer.Write()
    bundles, tracts = app.new("ModelHierarchy"), app.load("Model", phantom / "truth.vtp")
    app.run("Bundle", input=tracts, template_file=tmp_path / "atlas", bundles=bundles)
    assert any(all(letter in title for letter in '<>&"#%é') for title in app.newest_models())


def test_the_code_on_the_page_runs(app, dwi, phantom, monkeypatch, tmp_path):
    """The application's slicer.cli and slicer.modules are not in slicer-core, so the host stands in for those two."""
    (code,) = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/slicer.md").read_text(), re.DOTALL)
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(phantom / "template.vtp"))
    cli = SimpleNamespace(runSync=lambda module, _, parameters: app.run(module, seed_count=5000, **parameters))
    console = {
        "dwi": dwi,
        "slicer": SimpleNamespace(mrmlScene=app.scene, cli=cli, modules=SimpleNamespace(fasciclerun="Run")),
    }
    (tmp_path / "page.py").write_text(code)
    runpy.run_path(str(tmp_path / "page.py"), console)
    assert_on_their_sides(app.newest_models())
