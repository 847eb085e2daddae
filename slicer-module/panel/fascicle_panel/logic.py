"""What each of the panel's actions does. The choices and the last run live in one node, which is saved with the scene."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import slicer
import vtk

from . import display, regions
from .results import Run
from .steps import Host, Node, Problem, Step

DEFAULTS = {"bundles": "surgical", "export_as": "series", "margin": "0"}
# On a T1 that the panel loaded: the study that it is of, and where it lay then.
SOURCE, PLACEMENT = "Fascicle.study", "Fascicle.placement"


def action(method: Callable[..., None]) -> Callable[..., None]:
    """One at a time, and a problem ends up in `error`."""

    @functools.wraps(method)
    def guarded(self: Logic, *arguments: Any) -> None:
        if not self.step:
            self.error, self.notices, self.message = "", [], ""
            self.attempt(lambda: method(self, *arguments))

    return guarded


class Logic:
    def __init__(self, host: Host) -> None:
        self.host, self.scene = host, host.scene
        self.changed: Callable[[], None] = lambda: None
        self.step: Step | None = None
        # Of the last action: why it failed, what to beware of, and what it is doing or has done.
        self.error, self.message = "", ""
        self.notices: list[str] = []
        # The fit that a run has kept, under the state of its scan and T1. It is not saved with the scene.
        self._fits: dict[str, Path] = {}
        self._observers = [
            self.scene.AddObserver(self.scene.StartCloseEvent, lambda *_: self.cancel()),
            self.scene.AddObserver(self.scene.EndCloseEvent, lambda *_: self._start_afresh()),
            self.scene.AddObserver(self.scene.EndImportEvent, lambda *_: self.changed()),
        ]

    def close(self) -> None:
        self.changed = lambda: None
        self.cancel()
        for observer in self._observers:
            self.scene.RemoveObserver(observer)

    def _start_afresh(self) -> None:
        self.error, self.notices, self.message, self._fits = "", [], "", {}
        self.scene.RemoveNode(self._state)
        self.changed()

    @property
    def _state(self) -> Node:
        node = self.scene.GetSingletonNode("Fascicle", "vtkMRMLScriptedModuleNode")
        if not node:
            node = slicer.vtkMRMLScriptedModuleNode()
            node.SetSingletonTag("Fascicle")
            node.SetModuleName("Fascicle")
            self.scene.AddNode(node)
        return node

    def setting(self, name: str) -> str:
        """One of study, series, bundles, export_as, margin and results_folder."""
        return self._state.GetParameter(name) or DEFAULTS.get(name, "")

    def set(self, name: str, value: str) -> None:
        self._state.SetParameter(name, value)

    def node(self, role: str) -> Node:
        """The scan, anatomy or lesion."""
        return self._state.GetNodeReference(role)

    def choose(self, role: str, node: Node) -> None:
        """Results of another scan or T1 are put away, so that they cannot be taken for this one's."""
        if node is not self.node(role) and not self.step:
            self._refer(role, node)
            if role != "lesion":
                self._put_away()
            if role == "scan" and node:
                self.set("study", "")
        self.changed()

    def _refer(self, role: str, node: Node) -> None:
        self._state.SetNodeReferenceID(role, node.GetID() if node else None)

    @property
    def run(self) -> Run | None:
        text = self._state.GetParameter("run")
        try:
            return Run.of_text(text) if text else None
        except Problem as problem:
            self.error = str(problem)
            return None

    @property
    def warnings(self) -> list[str]:
        run = self.run
        return self.notices + (run.warnings if run else [])

    @property
    def lacks_atlas(self) -> bool:
        return "atlas install" in self.error

    def _put_away(self) -> None:
        if self.node("folder"):
            self.node("folder").SetVisibility(False)
        self._refer("folder", None)
        self.set("run", "")

    def attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except (Problem, OSError) as problem:
            self.error, self.message = str(problem), ""
        self.changed()

    def _start(
        self, message: str, module: str, parameters: dict[str, Any], then: Callable[[Step], None], scratch: list[Node]
    ) -> None:
        """`then` follows success. The nodes that are still in `scratch` after it are removed, whatever happens."""

        def tidy() -> None:
            for node in scratch:
                if node and node.GetScene():
                    self.scene.RemoveNode(node)

        def ended() -> None:
            self.step, self.error, self.message = None, step.error, "Cancelled." if step.was_cancelled else ""
            self.attempt(lambda: None if step.error or step.was_cancelled else then(step))
            tidy()

        try:
            step = Step(self.host, module, parameters, lambda: self.changed(), ended)
        except Problem:
            tidy()
            raise
        self.step, self.message = step, message
        step.start()

    def cancel(self) -> None:
        if self.step:
            self.step.cancel()

    @action
    def choose_study(self, path: str) -> None:
        """Takes a study's folder in place of a scan, and loads its T1 to draw on."""
        self._put_away()
        for role in ("scan", "anatomy", "lesion"):
            self._refer(role, None)
        self.set("study", path)
        self._fits = {}
        scratch = [self.scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", self.scene.GenerateUniqueName("T1"))]

        def loaded(step: Step) -> None:
            t1 = scratch.pop()
            t1.SetAttribute(SOURCE, path)
            t1.SetAttribute(PLACEMENT, " ".join(map(str, _placement(t1))))
            self._refer("anatomy", t1)
            self.notices = step.warnings
            self.host.show_behind(t1)

        series = ",".join(filter(None, [self.setting("series"), "T1"]))
        parameters = {"input_file": path, "series": series, "output_volume": scratch[0]}
        self._start("Reading the study's T1", "FascicleConvert", parameters, loaded, scratch)

    def lesion_to_draw(self) -> Node:
        """The chosen segmentation, or else a new one on the T1."""
        lesion, volume = self.node("lesion"), self.node("anatomy")
        if not volume:
            raise Problem("There is no T1 to draw on. Choose one first.")
        if not (lesion and lesion.IsA("vtkMRMLSegmentationNode")):
            lesion = self.scene.AddNewNodeByClass("vtkMRMLSegmentationNode", self.scene.GenerateUniqueName("Lesion"))
            lesion.CreateDefaultDisplayNodes()
            lesion.SetAndObserveTransformNodeID(volume.GetTransformNodeID())
            lesion.SetReferenceImageGeometryParameterFromVolumeNode(volume)
            lesion.GetSegmentation().AddEmptySegment("", "Lesion", (1.0, 0.45, 0.75))
            self.choose("lesion", lesion)
        return lesion

    @action
    def install_atlas(self) -> None:
        """And then applies."""
        self._start("Installing the atlas", "FascicleAtlas", {"action": "install"}, lambda _: self._find([]), [])

    @action
    def apply(self) -> None:
        self._find([])

    @action
    def trim(self, bundle: str, region: Node) -> None:
        """Runs again without those of the bundle's streamlines that enter the region, so that every result follows."""
        run = self._finished()
        if not (bundle and region):
            raise Problem("Select a bundle in the table, and a box or a segmentation to trim it with.")
        path = _unused(run.file("."), "trim-{}.nrrd")
        regions.save(region, self._frame(), path)
        self._find([*run.trims, f"{bundle}={path}"])

    def _finished(self) -> Run:
        run = self.run
        if not run:
            raise Problem("There are no results yet. Apply first.")
        return run

    def _frame(self) -> Node:
        """The volume in whose own coordinates the results lie. Transforms are never hardened on a scan."""
        return self.node("anatomy") or self.node("scan")

    def _unmoved_source(self, t1: Node) -> str:
        """The study of a T1 that the panel loaded, unless a transform has since been hardened on it."""
        then = [float(word) for word in (t1.GetAttribute(PLACEMENT) or "").split()]
        is_unmoved = len(then) == 16 and all(abs(now - then[at]) < 1e-3 for at, now in enumerate(_placement(t1)))
        return t1.GetAttribute(SOURCE) if is_unmoved else ""

    def _find(self, trims: list[str]) -> None:
        scan, study, t1, lesion = self.node("scan"), self.setting("study"), self.node("anatomy"), self.node("lesion")
        if not (scan or study):
            raise Problem("Choose a DICOM study or a diffusion scan first.")
        folder = _unused(Path(self.setting("results_folder") or self.host.results_folder), "run-{}")
        frame, source = self._frame(), self._unmoved_source(t1) if t1 else ""
        mask = regions.label_map(lesion, frame) if lesion else None
        colours = self.scene.AddNewNodeByClass("vtkMRMLColorTableNode")
        bundles = self.setting("bundles").strip()
        state = repr([_state_of(scan), _state_of(t1), study, self.setting("series")])
        fit = self._fits.get(state, folder / "fit")
        module = "FascicleRetrack"
        inputs: dict[str, Any] = {"input": fit / "fit.json"}
        if not fit.exists():
            fit, module = folder / "fit", "FascicleRun" if scan else "FascicleRunStudy"
            inputs = {
                "input": scan or study,
                "anatomy_file" if source else "anatomy": source or t1,
                "series": self.setting("series") if source or not scan else "",
                "keep_fit": fit,
            }
        parameters = {
            **inputs,
            "lesion": mask,
            "only": "" if bundles == "all" else bundles,
            "trim_files": "".join(f"{trim}\n" for trim in trims),
            "bundle_maps": folder / "maps",
            "output_colours": colours,
            "output_folder": folder,
        }
        transform = frame.GetParentTransformNode() if frame else None

        def found(step: Step) -> None:
            run = Run.of_folder(folder, colours, trims)
            self._put_away()
            self._fits = {state: fit}
            name = f"Fascicle {folder.name}" + (" (trimmed)" if trims else "")
            shown = display.Folder(self.scene, name, transform)
            self._refer("folder", shown.display)
            self._refer("fa", display.show(run, shown))
            if scan and t1 and scan.GetParentTransformNode() is not transform:
                run.warnings.append("The scan was aligned to the T1 by its images, not by the transforms above them.")
            self.set("run", run.text())
            self.message = f"The results are in {folder}"
            self.host.show_behind(t1 or self.node("fa"))

        self._start("Finding bundles", module, parameters, found, [mask, colours])

    def go_to(self, row: int) -> None:
        """Centres the slices on a bundle's place."""
        run, fa = self.run, self.node("fa")
        if run and fa and run.bundles[row].place:
            world = [0.0] * 3
            fa.TransformPointToWorld(run.bundles[row].place, world)
            slicer.vtkMRMLSliceNode.JumpAllSlices(self.scene, *world, slicer.vtkMRMLSliceNode.CenteredJumpSlice)

    def report(self) -> Path:
        return self._finished().file("report.html")

    @action
    def export(self, parent: str) -> None:
        """Into a new folder within `parent`, since an importer takes all that a folder holds."""
        run, t1, kind = self._finished(), self.node("anatomy"), self.setting("export_as")
        source = t1 and (self._unmoved_source(t1) or self.host.dicom_file(t1))
        if not source:
            raise Problem("Export needs the T1 as DICOM, unmoved. Choose a study, or a T1 from the DICOM database.")
        folder = _unused(Path(parent), f"fascicle-{kind}-{{}}")
        parameters = {
            "input_file": run.file("tracts.trx"),
            "anatomy": source,
            "series": self.setting("series") if t1.GetAttribute(SOURCE) else "",
            "as": kind,
            "margin": "0" if kind == "tracts" else self.setting("margin"),
            "output_folder": folder,
        }

        def exported(step: Step) -> None:
            self.notices, self.message = step.warnings, f"{step.summary} They are in {folder}"

        self._start("Exporting", "FascicleExport", parameters, exported, [])


def _placement(volume: Node) -> list[float]:
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return [matrix.GetElement(row, column) for row in range(4) for column in range(4)]


def _state_of(volume: Node) -> object:
    """It changes with the volume's voxels or placement."""
    return volume and (volume.GetID(), volume.GetImageData().GetMTime(), _placement(volume))


def _unused(folder: Path, pattern: str) -> Path:
    paths = (folder.absolute() / pattern.format(number) for number in itertools.count(1))
    return next(path for path in paths if not path.exists())
