"""One command-line module, run in the background."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import vtk

# Slicer's classes carry no types.
Node = Any


class Problem(Exception):
    """Something that the user can put right, in words that say how."""


class Host(Protocol):
    """What the logic needs of the application around it."""

    scene: Any
    results_folder: Path

    def create_step(self, module: str) -> Node:
        """The parameter node of a command-line module, or None if it is not installed."""

    def start_step(self, module: str, node: Node) -> None: ...

    def dicom_file(self, volume: Node) -> str:
        """A file of the series that the volume was loaded from, or nothing."""

    def show_behind(self, volume: Node) -> None: ...


class Step:
    def __init__(
        self, host: Host, module: str, parameters: dict[str, Any], moved: Callable[[], None], ended: Callable[[], None]
    ) -> None:
        """Parameters that are None or empty are left out. `moved` hears of progress."""
        self._host, self._module, self._moved, self._ended = host, module, moved, ended
        self._node = host.create_step(module)
        if not self._node:
            raise Problem(f"The module {module} is not loaded. Add the whole cli-modules folder to the module paths.")
        for name, value in parameters.items():
            text = value.GetID() if hasattr(value, "GetID") else str(value or "")
            if text:
                self._node.SetParameterAsString(name, text)
                if self._node.GetParameterAsString(name) != text:
                    host.scene.RemoveNode(self._node)
                    raise Problem(f"{module} has no parameter {name}. Install the panel and its modules together.")

    def start(self) -> None:
        self._observer = self._node.AddObserver(vtk.vtkCommand.ModifiedEvent, self._look)
        self._host.start_step(self._module, self._node)

    def cancel(self) -> None:
        self._node.Cancel()

    @property
    def percent(self) -> int:
        return int(self._node.GetProgress())

    @property
    def was_cancelled(self) -> bool:
        return self._node.GetStatus() == self._node.Cancelled

    @property
    def error(self) -> str:
        if self._node.GetStatus() != self._node.CompletedWithErrors:
            return ""
        return (
            self._node.GetErrorText().strip() or f"{self._module} stopped without a message. Memory may have run out."
        )

    @property
    def summary(self) -> str:
        return self._node.GetParameterAsString("result_text")

    @property
    def warnings(self) -> list[str]:
        text = self._node.GetParameterAsString("result_warnings")
        return [] if text in ("", "None") else [text]

    def _look(self, *_: object) -> None:
        node = self._node
        # At Completing the outputs are not loaded yet, and Completed can be seen twice.
        if node.GetStatus() not in (node.Completed, node.CompletedWithErrors, node.Cancelled):
            self._moved()
            return
        node.RemoveObserver(self._observer)
        self._host.scene.RemoveNode(node)
        self._ended()
