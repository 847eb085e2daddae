"""The wiring between the widgets and the logic, in calls that PythonQt and PySide both have."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Protocol

from .logic import Logic
from .results import Bundle
from .steps import Node

FORM_FILE = Path(__file__).with_name("form.ui")
ROLES = ("scan", "anatomy", "lesion")
ATLAS_OFFER = "Bundles are named after the HCP1065 atlas (3 MB, CC BY-SA 4.0), which is not installed. Download it now?"


class Dialogs(Protocol):
    def ask_folder(self, title: str) -> str: ...

    def confirm(self, question: str) -> bool: ...

    def open_file(self, path: Path) -> None: ...

    def edit_segments(self, segmentation: Node, volume: Node) -> None: ...


class Form:
    def __init__(self, ui: Any, logic: Logic, dialogs: Dialogs, qt: Any) -> None:
        """`ui` has each widget of the form under its name, and `qt` the classes of Qt."""
        self.ui, self.logic, self.dialogs, self.qt = ui, logic, dialogs, qt
        self._listed: list[Bundle] = []
        self._selected, self._is_refreshing, self._may_offer = "", False, False
        for name in (*ROLES, "trim_region"):
            getattr(ui, name).setMRMLScene(logic.scene)
        for role in ROLES:
            getattr(ui, role).currentNodeIDChanged.connect(lambda node_id, role=role: self._choose(role, node_id))
        for name, signal in (
            ("bundles", ui.bundles.currentTextChanged),
            ("export_as", ui.export_as.currentTextChanged),
            ("series", ui.series.textChanged),
            ("results_folder", ui.results_folder.textChanged),
        ):
            signal.connect(lambda text, name=name: self._set(name, text))
        ui.margin.textChanged.connect(lambda _: self._set("margin", str(ui.margin.property("value"))))
        ui.results_folder.setPlaceholderText(str(logic.host.results_folder))
        ui.study.clicked.connect(lambda: self._with_folder("Choose the study's folder", logic.choose_study))
        ui.export_dicom.clicked.connect(lambda: self._with_folder("Export into", logic.export))
        ui.draw.clicked.connect(lambda: logic.attempt(self._draw))
        ui.apply.clicked.connect(lambda: self._apply_or_cancel())
        ui.report.clicked.connect(lambda: logic.attempt(lambda: dialogs.open_file(logic.report())))
        ui.trim.clicked.connect(lambda: logic.trim(self._selected, ui.trim_region.currentNode()))
        ui.table.cellClicked.connect(lambda row, _: self._select(row))
        logic.changed = self.refresh
        self.refresh()

    def _choose(self, role: str, node_id: str) -> None:
        scene = self.logic.scene
        if not (self._is_refreshing or scene.IsBatchProcessing()):
            self.logic.choose(role, scene.GetNodeByID(node_id) if node_id else None)

    def _set(self, name: str, text: str) -> None:
        if not self._is_refreshing:
            self.logic.set(name, text)

    def _with_folder(self, title: str, action: Any) -> None:
        folder = self.dialogs.ask_folder(title)
        if folder:
            action(folder)

    def _draw(self) -> None:
        self.dialogs.edit_segments(self.logic.lesion_to_draw(), self.logic.node("anatomy"))

    def _apply_or_cancel(self) -> None:
        self._may_offer = not self.logic.step
        if self.logic.step:
            self.logic.cancel()
        else:
            self.logic.apply()

    def _select(self, row: int) -> None:
        self._selected = self._listed[row].name
        self.logic.go_to(row)
        self.refresh()

    def refresh(self) -> None:
        self._is_refreshing = True
        try:
            self._show_choices()
            self._show_results()
        finally:
            self._is_refreshing = False
        if self._may_offer and self.logic.lacks_atlas:
            self._may_offer = False
            if self.dialogs.confirm(ATLAS_OFFER):
                self.logic.install_atlas()

    def _show_choices(self) -> None:
        ui, logic = self.ui, self.logic
        for role in ROLES:
            getattr(ui, role).setCurrentNodeID(logic.node(role).GetID() if logic.node(role) else "")
        study = logic.setting("study")
        ui.study.setText(Path(study).name.replace("&", "&&") if study else "Choose a folder…")
        ui.bundles.setCurrentText(logic.setting("bundles"))
        ui.export_as.setCurrentText(logic.setting("export_as"))
        ui.series.setText(logic.setting("series"))
        ui.results_folder.setText(logic.setting("results_folder"))
        ui.margin.setValue(float(logic.setting("margin")))
        ui.choices.setEnabled(not logic.step)
        ui.draw.setEnabled(bool(logic.node("anatomy")))
        ui.apply.setText("Cancel" if logic.step else "Apply")
        ui.apply.setEnabled(bool(logic.step or study or logic.node("scan")))
        ui.progress.setVisible(bool(logic.step))
        ui.progress.setValue(logic.step.percent if logic.step else 0)

    def _show_results(self) -> None:
        ui, logic, run = self.ui, self.logic, self.logic.run
        for label, text in (
            (ui.error, logic.error),
            (ui.warnings, "\n\n".join(logic.warnings)),
            (ui.message, logic.message),
        ):
            label.setText(text)
            label.setVisible(bool(text))
        bundles = run.bundles if run else []
        if bundles != self._listed:
            self._list(bundles)
        for button in (ui.report, ui.export_dicom):
            button.setEnabled(bool(run) and not logic.step)
        ui.trim.setEnabled(bool(self._selected) and not logic.step)

    def _list(self, bundles: list[Bundle]) -> None:
        table = self.ui.table
        self._listed, self._selected = bundles, ""
        table.clearSelection()
        table.setRowCount(len(bundles))
        for row, bundle in enumerate(bundles):
            for column, text in enumerate(
                (bundle.title, bundle.status, bundle.evidence, bundle.distance, bundle.relation)
            ):
                item = self.qt.QTableWidgetItem(text)
                if column == 0:
                    item.setData(self.qt.Qt.DecorationRole, self.qt.QColor.fromRgbF(*bundle.colour))
                table.setItem(row, column, item)
        for column in (3, 4):
            table.setColumnHidden(column, not any(bundle.distance or bundle.relation for bundle in bundles))
        table.resizeColumnsToContents()
