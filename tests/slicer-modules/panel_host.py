"""The application around the Fascicle panel: Slicer's own scene and logics, and PySide in place of its widgets."""

import os
import time
from types import SimpleNamespace

import numpy as np
import slicer
from vtk.util.numpy_support import numpy_to_vtk

os.environ["QT_QPA_PLATFORM"] = "offscreen"
from PySide6 import QtCore, QtGui, QtUiTools, QtWidgets

PATIENCE_SECONDS = 300


class Host:
    """Answers dialogs with `folder` and `agrees`, and records what it is asked to show."""

    def __init__(self, app, results_folder):
        self.app, self.scene, self.results_folder = app, app.scene, results_folder
        self.folder, self.agrees, self.shown, self.questions = "", True, [], []
        # Parameters that the panel leaves alone, for each module. These only save time.
        self.extra = {name: {"seed_count": 200, "bundle_lines": 200} for name in ("FascicleRun", "FascicleRunStudy")}
        self.show_behind = self.open_file = self.shown.append

    def create_step(self, module):
        return self.app.module(module.removeprefix("Fascicle"), **self.extra.get(module, {}))

    def start_step(self, _, node):
        self.app.logic.Apply(node, False)

    def dicom_file(self, _):
        return ""

    def ask_folder(self, _):
        return str(self.folder)

    def confirm(self, question):
        self.questions.append(question)
        return self.agrees

    def edit_segments(self, segmentation, _):
        self.shown.append(segmentation)

    def wait(self, logic, until=lambda: False):
        """What the application's timers do."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while logic.step and not until():
            assert time.monotonic() < deadline
            self.app.application.ProcessReadData()
            self.app.application.ProcessModified()
            time.sleep(0.01)


class NodeComboBox(QtWidgets.QComboBox):
    currentNodeIDChanged = QtCore.Signal(str)

    def setMRMLScene(self, scene):
        self.scene, self.node = scene, None

    def currentNode(self):
        return self.node

    def setCurrentNodeID(self, node_id):
        node, earlier = self.scene.GetNodeByID(node_id) if node_id else None, self.node
        assert node is None or node.GetClassName() in self.property("nodeTypes")
        self.node = node
        self.clear()
        self.addItem(node.GetName() if node else "None")
        if node is not earlier:
            self.currentNodeIDChanged.emit(node_id)


class Loader(QtUiTools.QUiLoader):
    def createWidget(self, kind, parent=None, name=""):
        if kind not in ("qMRMLNodeComboBox", "ctkCollapsibleButton"):
            return super().createWidget(kind, parent, name)
        widget = NodeComboBox(parent) if kind == "qMRMLNodeComboBox" else QtWidgets.QGroupBox("Advanced", parent)
        widget.setObjectName(name)
        return widget


def open_panel(host):
    """The form, with its top widget as `ui.page_widget`. The panel is taken from among the built modules."""
    from fascicle_panel.form import FORM_FILE, Form
    from fascicle_panel.logic import Logic

    QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
    widget = Loader().load(str(FORM_FILE))
    ui = SimpleNamespace(**{child.objectName(): child for child in widget.findChildren(QtWidgets.QWidget)})
    ui.page_widget = widget
    qt = SimpleNamespace(QTableWidgetItem=QtWidgets.QTableWidgetItem, QColor=QtGui.QColor, Qt=QtCore.Qt)
    return Form(ui, Logic(host), host, qt)


def paint_ball(segmentation, centre, radius):
    """As its only segment, in the node's own coordinates."""
    steps = np.arange(-radius - 1, radius + 2)
    ball = np.linalg.norm(np.stack(np.meshgrid(steps, steps, steps)), axis=0) <= radius
    image = slicer.vtkOrientedImageData()
    image.SetDimensions(ball.shape)
    image.SetOrigin(*(np.array(centre, float) + steps[0]))
    image.GetPointData().SetScalars(numpy_to_vtk(ball.ravel().astype("uint8"), deep=True))
    segmentation.GetSegmentation().RemoveAllSegments()
    assert segmentation.AddSegmentFromBinaryLabelmapRepresentation(image, "Lesion", (1.0, 0.45, 0.75))
