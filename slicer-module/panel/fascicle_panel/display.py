"""A run's files as nodes: one folder, with lit tubes for the 3D view and outlines for the slices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import slicer
import vtk

from .results import Bundle, Run
from .steps import Node, Problem

# Tubes take six times the points, so a sample is drawn. Measures and exports use every streamline.
MOST_TUBES = 300
TUBE_RADIUS_MM = 0.4
# A bundle's outline is where its map crosses this value, which is also where its distance is taken.
OUTLINE_LEVEL = 0.5


class Folder:
    """New nodes go into one folder of the subject hierarchy, and under one transform."""

    def __init__(self, scene: Any, name: str, transform: Node) -> None:
        self._scene, self._transform = scene, transform
        self._hierarchy = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(scene)
        self._item = self._hierarchy.CreateFolderItem(self._hierarchy.GetSceneItemID(), name)
        self.display = slicer.vtkMRMLFolderDisplayNode()
        self.display.SetName(name)
        self.display.SetHideFromEditors(False)
        self.display.SetAttribute("SubjectHierarchy.Folder", "1")
        # Or the application would give it an item of its own as it enters the scene.
        exclusion = slicer.vtkMRMLSubjectHierarchyConstants.GetSubjectHierarchyExcludeFromTreeAttributeName()
        self.display.SetAttribute(exclusion, "1")
        scene.AddNode(self.display)
        self.display.RemoveAttribute(exclusion)
        self._hierarchy.SetItemDataNode(self._item, self.display)

    def add(self, kind: str, name: str) -> Node:
        node = self._scene.AddNewNodeByClass(f"vtkMRML{kind}Node", name)
        item = self._hierarchy.GetItemByDataNode(node) or self._hierarchy.CreateItem(self._item, node)
        self._hierarchy.SetItemParent(item, self._item)
        if self._transform and node.IsA("vtkMRMLTransformableNode"):
            node.SetAndObserveTransformNodeID(self._transform.GetID())
        return node


def show(run: Run, folder: Folder) -> Node:
    """Gives the FA volume. A bundle without a place gets one."""
    by_name = {bundle.name: bundle for bundle in run.bundles}
    outlines = folder.add("Segmentation", "Bundle outlines")
    outlines.CreateDefaultDisplayNodes()
    outlines.GetDisplayNode().SetVisibility3D(False)
    outlines.GetDisplayNode().SetOpacity2DFill(0.15)
    outlines.GetDisplayNode().SetSliceIntersectionThickness(2)
    for stem, name, lines in _streamlines(run.file("bundles")):
        bundle = by_name[name]
        _add_tubes(folder, bundle, lines)
        _add_outline(outlines, bundle, run.file(f"maps/{stem}.nii.gz"))
        middle = lines.GetCell(lines.GetNumberOfCells() // 2).GetPoints()
        bundle.place = bundle.place or list(middle.GetPoint(middle.GetNumberOfPoints() // 2))
    _read(slicer.vtkMRMLTableStorageNode(), run.file("measures.csv"), folder.add("Table", "Measures"))
    fa = _read(slicer.vtkMRMLVolumeArchetypeStorageNode(), run.file("fa.nii.gz"), folder.add("ScalarVolume", "FA"))
    fa.CreateDefaultDisplayNodes()
    return fa


def _read(storage: Node, path: Path, node: Node) -> Node:
    storage.SetFileName(str(path))
    if not storage.ReadData(node):
        raise Problem(f"{path} could not be read. Apply again.")
    return node


def _streamlines(folder: Path) -> Iterator[tuple[str, str, Any]]:
    """The stem of each file that has any, its bundle's name, and its lines, which are in RAS."""
    for path in sorted(folder.glob("*.vtp")):
        reader = vtk.vtkXMLPolyDataReader()
        reader.SetFileName(str(path))
        reader.Update()
        lines = reader.GetOutput()
        if lines.GetNumberOfCells():
            yield path.stem, lines.GetFieldData().GetAbstractArray("bundle_names").GetValue(0), lines


def _add_tubes(folder: Folder, bundle: Bundle, lines: Any) -> None:
    bare = vtk.vtkPolyData()
    bare.CopyStructure(lines)
    sample = vtk.vtkMaskPolyData()
    sample.SetInputData(bare)
    sample.SetOnRatio(math.ceil(lines.GetNumberOfCells() / MOST_TUBES))
    tubes = vtk.vtkTubeFilter()
    tubes.SetInputConnection(sample.GetOutputPort())
    tubes.SetRadius(TUBE_RADIUS_MM)
    tubes.SetNumberOfSides(6)
    tubes.Update()
    model = folder.add("Model", bundle.title)
    model.SetAndObservePolyData(tubes.GetOutput())
    model.CreateDefaultDisplayNodes()
    display = model.GetDisplayNode()
    display.SetColor(bundle.colour)
    display.SetAmbient(0.25)
    display.SetDiffuse(0.8)
    display.SetSpecular(0.2)


def _add_outline(outlines: Node, bundle: Bundle, map_file: Path) -> None:
    volume = _read(slicer.vtkMRMLVolumeArchetypeStorageNode(), map_file, slicer.vtkMRMLScalarVolumeNode())
    inside = vtk.vtkImageThreshold()
    inside.SetInputData(volume.GetImageData())
    inside.ThresholdByUpper(OUTLINE_LEVEL)
    inside.SetInValue(1)
    inside.SetOutValue(0)
    inside.SetOutputScalarTypeToUnsignedChar()
    inside.Update()
    mask, placement = slicer.vtkOrientedImageData(), vtk.vtkMatrix4x4()
    mask.ShallowCopy(inside.GetOutput())
    volume.GetIJKToRASMatrix(placement)
    mask.SetImageToWorldMatrix(placement)
    outlines.AddSegmentFromBinaryLabelmapRepresentation(mask, bundle.title, bundle.colour)
