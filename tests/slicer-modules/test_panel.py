"""The Fascicle panel: its form is clicked, and its logic works on Slicer's own scene through the real modules."""

import json

import numpy as np
import pydicom
import pytest
import slicer
import vtk
from commands.dicom_series import unpack
from host import Slicer, points, voxel_to_ras
from panel_host import Host, open_panel, paint_ball
from PySide6 import QtWidgets
from scipy.spatial import KDTree

CST = "Left corticospinal tract"


def click(panel, button):
    assert getattr(panel.ui, button).isEnabled(), button
    getattr(panel.ui, button).click()
    panel.logic.host.wait(panel.logic)


def succeed(panel, button):
    click(panel, button)
    assert panel.logic.error == ""


def rows(panel):
    table = panel.ui.table
    return {table.item(n, 0).text(): [table.item(n, k).text() for k in range(1, 5)] for n in range(table.rowCount())}


def select(panel, title):
    panel.ui.table.cellClicked.emit(list(rows(panel)).index(title), 0)


def clearance(panel):
    return float(rows(panel)[CST][2].split()[0])


def shift(app, by, degrees=0):
    pose, node = vtk.vtkTransform(), app.new("Transform")
    pose.Translate(by)
    pose.RotateZ(degrees)
    node.SetMatrixTransformToParent(pose.GetMatrix())
    return node


@pytest.fixture
def tract(app, phantom):
    """The points of the true left corticospinal tract, which is the phantom's first bundle."""
    truth = app.load("Model", phantom / "truth.vtp")
    return points(truth)[: truth.GetPolyData().GetLines().GetOffsetsArray().GetValue(150)]


def beside(tract):
    """Lateral of the tract's middle."""
    return np.round(tract[np.abs(tract[:, 2] - np.median(tract[:, 2])) < 1].mean(axis=0) - [19, 0, 0])


def test_the_form_has_at_most_ten_controls_before_its_fold(panel):
    kinds = (QtWidgets.QAbstractButton, QtWidgets.QComboBox, QtWidgets.QLineEdit, QtWidgets.QTableWidget)
    named = {name: widget for name, widget in vars(panel.ui).items() if name and not name.startswith("qt_")}
    in_sight = [name for name, w in named.items() if isinstance(w, kinds) and not panel.ui.advanced.isAncestorOf(w)]
    assert 8 <= len(in_sight) <= 10
    assert not any(button.isEnabled() for button in (panel.ui.apply, panel.ui.report, panel.ui.export_dicom))


def test_a_run_is_shown_trimmed_and_kept_with_the_scene(app, panel, dwi, tract, build, tmp_path):
    lesion, view = app.new("Segmentation"), app.new("Slice")
    paint_ball(lesion, beside(tract), 6)
    panel.ui.scan.setCurrentNodeID(dwi.GetID())
    panel.ui.lesion.setCurrentNodeID(lesion.GetID())
    succeed(panel, "apply")
    ((_, first),) = app.folders()
    assert len(rows(panel)) == 6 and rows(panel)[CST][0] == "found"
    assert clearance(panel) == pytest.approx(KDTree(tract).query(beside(tract))[0] - 6, abs=3.5)
    assert first[CST].GetPolyData().GetNumberOfStrips() and first[CST].GetDisplayNode().GetLighting()
    assert np.median(KDTree(tract).query(points(first[CST]))[0]) < 1.5
    outlines = first["Bundle outlines"].GetSegmentation()
    assert (
        outlines.GetSegment(outlines.GetSegmentIdBySegmentName(CST)).GetColor()
        == first[CST].GetDisplayNode().GetColor()
    )
    select(panel, CST)
    centre = [view.GetSliceToRAS().GetElement(axis, 3) for axis in range(3)]
    assert np.linalg.norm(centre - beside(tract)) == pytest.approx(clearance(panel) + 5, abs=3)

    before, box = clearance(panel), app.new("MarkupsROI")
    box.SetCenter(beside(tract))
    box.SetSize(38, 60, 6)
    panel.ui.trim_region.setCurrentNodeID(box.GetID())
    succeed(panel, "trim")
    second = app.folders()[-1][1]
    assert [slicer.vtkMRMLFolderDisplayNode.GetHierarchyVisibility(run[CST]) for run in (first, second)] == [
        False,
        True,
    ]
    assert (np.abs(points(first[CST]) - beside(tract)) < [18, 29, 2]).all(axis=1).any()
    assert not (np.abs(points(second[CST]) - beside(tract)) < [18, 29, 2]).all(axis=1).any()
    assert clearance(panel) > before + 1 and "trimmed by hand" in panel.ui.warnings.text()
    succeed(panel, "report")
    assert "trimmed by hand" in panel.logic.host.shown[-1].read_text()
    assert [path.name for path in sorted(panel.logic.host.results_folder.iterdir())] == ["run-1", "run-2"]
    assert json.loads(panel.logic.run.file("run.json").read_text())["registered_again"] is False
    for kind in ("CommandLineModule", "LabelMapVolume", "ColorTable"):
        assert app.scene.GetNumberOfNodesByClass(f"vtkMRML{kind}Node") == 0

    (tmp_path / "saved").mkdir()
    assert app.scene.SaveSceneToSlicerDataBundleDirectory(str(tmp_path / "saved"))
    later = Slicer(build / "cli-modules", tmp_path / "temporary")
    reopened = open_panel(Host(later, tmp_path))
    later.scene.SetURL(str(tmp_path / "saved/saved.mrml"))
    later.scene.Import()
    later.close()
    assert rows(reopened) == rows(panel) and reopened.ui.warnings.text() == panel.ui.warnings.text()
    assert reopened.ui.lesion.currentNode().GetName() == lesion.GetName()
    assert reopened.logic.report() == panel.logic.report()
    np.testing.assert_allclose(points(later.folders()[-1][1][CST]), points(second[CST]), atol=1e-3)

    panel.ui.scan.setCurrentNodeID("")
    assert rows(panel) == {} and not panel.ui.export_dicom.isEnabled()
    assert not slicer.vtkMRMLFolderDisplayNode.GetHierarchyVisibility(second[CST])


def test_transforms_above_the_scan_and_the_lesion_are_followed(app, panel, dwi, tract):
    above_scan, above_lesion, lesion = shift(app, (40, -10, 5), 30), shift(app, (0, 50, 0)), app.new("Segmentation")
    seen_at = np.array(above_scan.GetTransformToParent().TransformPoint(*beside(tract)))
    paint_ball(lesion, seen_at - [0, 50, 0], 6)
    placement = voxel_to_ras(dwi)
    for role, node, transform in (("scan", dwi, above_scan), ("lesion", lesion, above_lesion)):
        node.SetAndObserveTransformNodeID(transform.GetID())
        getattr(panel.ui, role).setCurrentNodeID(node.GetID())
    panel.ui.bundles.setCurrentText("CST_L")
    view = app.new("Slice")
    succeed(panel, "apply")
    shown = app.folders()[-1][1]
    assert {shown[name].GetParentTransformNode() for name in (CST, "FA", "Bundle outlines")} == {above_scan}
    assert np.median(KDTree(tract).query(points(shown[CST]))[0]) < 1.5
    assert clearance(panel) == pytest.approx(KDTree(tract).query(beside(tract))[0] - 6, abs=3.5)
    select(panel, CST)
    centre = [view.GetSliceToRAS().GetElement(axis, 3) for axis in range(3)]
    assert np.linalg.norm(centre - seen_at) == pytest.approx(clearance(panel) + 5, abs=3)
    np.testing.assert_array_equal(voxel_to_ras(dwi), placement)
    panel.logic.host.folder = panel.logic.host.results_folder
    click(panel, "export_dicom")
    assert "needs the T1 as DICOM" in panel.ui.error.text()


def test_cancelling_and_errors_leave_nothing_behind(app, panel, dwi):
    host, logic = panel.logic.host, panel.logic
    host.extra["FascicleRun"]["seed_count"] = 3_000_000
    panel.ui.scan.setCurrentNodeID(dwi.GetID())
    panel.ui.apply.click()
    host.wait(logic, until=lambda: panel.ui.progress.value() >= 10)
    assert panel.ui.apply.text() == "Cancel" and not panel.ui.scan.isEnabled()
    click(panel, "apply")
    assert (panel.ui.message.text(), panel.ui.apply.text()) == ("Cancelled.", "Apply")

    panel.ui.bundles.setCurrentText("arcuat fasiculus")
    click(panel, "apply")
    assert "arcuate" in panel.ui.error.text().lower() and not panel.ui.error.isHidden()
    panel.ui.lesion.setCurrentNodeID(app.new("Segmentation").GetID())
    click(panel, "apply")
    assert "is empty" in panel.ui.error.text()
    assert app.folders() == [] and not host.results_folder.exists()
    assert app.scene.GetNumberOfNodesByClass("vtkMRMLCommandLineModuleNode") == 0


def test_a_missing_atlas_is_offered_and_the_run_goes_on(panel, dwi, phantom, monkeypatch):
    monkeypatch.delenv("FASCICLE_TEMPLATE")
    host = panel.logic.host
    host.extra["FascicleAtlas"], host.agrees = {"from": phantom / "template.vtp"}, False
    panel.ui.scan.setCurrentNodeID(dwi.GetID())
    panel.ui.bundles.setCurrentText("arcuat fasiculus")
    click(panel, "apply")
    assert len(host.questions) == 1 and panel.logic.lacks_atlas
    host.agrees = True
    click(panel, "apply")
    assert len(host.questions) == 2 and "arcuate" in panel.logic.error.lower(), "a name that only the atlas knows"


def test_five_actions_lead_from_a_real_study_to_a_burned_in_series(app, panel, data, fascicle, tmp_path, monkeypatch):
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(data / "hcp1065/hcp1065.trx"))
    host, logic = panel.logic.host, panel.logic
    host.folder = study = unpack(tmp_path / "study", *(data / "xa30/dicom").iterdir())
    panel.ui.bundles.setCurrentText("CST_L")
    succeed(panel, "study")
    succeed(panel, "draw")
    t1 = logic.node("anatomy")
    middle = voxel_to_ras(t1)[:3] @ [*(np.array(t1.GetImageData().GetDimensions()) / 2), 1]
    paint_ball(logic.node("lesion"), middle + [-45, 0, 25], 6)
    succeed(panel, "apply")
    select(panel, CST)
    host.folder = tmp_path / "out"
    succeed(panel, "export_dicom")
    assert not any("Nothing shows" in warning or "not aligned" in warning for warning in logic.warnings)
    assert "on the T1" in logic.report().read_text()

    record = logic.run.file("run.json").read_text()
    assert [json.loads(record)["dicom"][f"{role}_series"] for role in ("scan", "reverse", "anatomy")] == [10, 17, 5]
    (source,) = (study / "t1").iterdir()
    header = pydicom.dcmread(source)
    assert not any(str(header[name].value) in record for name in ("PatientName", "StudyDate", "FrameOfReferenceUID"))
    slices = [pydicom.dcmread(file) for file in (tmp_path / "out/fascicle-series-1").iterdir()]
    burned = [float(one.ImagePositionPatient[0]) for one in slices if (one.pixel_array == 4095).any()]
    assert len(slices) == 96 and -np.median(burned) < middle[0] - 10, (
        "the slices are sagittal, and DICOM's x is leftward"
    )

    header.PatientID = "another"
    header.save_as(source)
    assert "another patient" in fascicle.refuses(
        "export", logic.run.file("tracts.trx"), "--anatomy", source, "-o", tmp_path
    )
