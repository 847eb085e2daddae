"""The Fascicle panel as a module of 3D Slicer. Only what needs the running application is here."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import qt
import slicer
from fascicle_panel.form import FORM_FILE, Form
from fascicle_panel.logic import Logic
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleWidget


class Fascicle(ScriptedLoadableModule):  # type: ignore[misc]
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "Fascicle"
        parent.categories = ["Diffusion"]
        parent.contributors = ["The Fascicle project"]
        parent.icon = qt.QIcon(str(FORM_FILE.with_name("Fascicle.png")))
        parent.helpText = (
            "Choose a DICOM study, draw the lesion, Apply, look, and Export for navigation. "
            "Research software, not a certified medical device."
        )


class Application:
    """What the logic and the form ask of Slicer."""

    def __init__(self) -> None:
        self.scene = slicer.mrmlScene
        self.results_folder = Path(slicer.app.defaultScenePath) / "Fascicle"

    def create_step(self, module: str) -> Any:
        found = getattr(slicer.modules, module.lower(), None)
        return found and slicer.cli.createNode(found)

    def start_step(self, module: str, node: Any) -> None:
        slicer.cli.run(getattr(slicer.modules, module.lower()), node, update_display=False)

    def dicom_file(self, volume: Any) -> str:
        instances = (volume.GetAttribute("DICOM.instanceUIDs") or "").split()
        return slicer.dicomDatabase.fileForInstance(instances[0]) if instances else ""

    def show_behind(self, volume: Any) -> None:
        slicer.util.setSliceViewerLayers(background=volume, fit=True)

    def ask_folder(self, title: str) -> str:
        return qt.QFileDialog.getExistingDirectory(slicer.util.mainWindow(), title)

    def confirm(self, question: str) -> bool:
        return slicer.util.confirmYesNoDisplay(question)

    def open_file(self, path: Path) -> None:
        qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(path)))

    def edit_segments(self, segmentation: Any, volume: Any) -> None:
        slicer.util.selectModule("SegmentEditor")
        editor = slicer.util.getModuleWidget("SegmentEditor").editor
        editor.setSegmentationNode(segmentation)
        editor.setSourceVolumeNode(volume)


class FascicleWidget(ScriptedLoadableModuleWidget):  # type: ignore[misc]
    def setup(self) -> None:
        super().setup()
        widget = slicer.util.loadUI(str(FORM_FILE))
        self.layout.addWidget(widget)
        application = Application()
        self.logic = Logic(application)
        self.form = Form(slicer.util.childWidgetVariables(widget), self.logic, application, qt)

    def cleanup(self) -> None:
        self.logic.close()
