"""Copies of the user's regions, in the coordinates that a run works in. The user's own nodes are never changed."""

from __future__ import annotations

import math
from pathlib import Path

import slicer
import vtk

from .steps import Node, Problem

# A box is filled with voxels of about 1 mm, so that it can follow a warp; but with no more than this along a side.
MOST_BOX_VOXELS = 200


def label_map(region: Node, frame: Node) -> Node:
    """A new label map of a box, a label map or all segments, where it is seen relative to the volume `frame`."""
    image = _voxels(region)
    if image.IsEmpty() or image.GetScalarRange() == (0, 0):
        raise Problem(f'"{region.GetName()}" is empty. Draw in it, or choose another.')
    between = vtk.vtkGeneralTransform()
    target = frame.GetParentTransformNode() if frame else None
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(region.GetParentTransformNode(), target, between)
    slicer.vtkOrientedImageDataResample.TransformOrientedImage(image, between)
    copy = slicer.vtkMRMLLabelMapVolumeNode()
    copy.SetHideFromEditors(True)
    region.GetScene().AddNode(copy)
    slicer.vtkSlicerSegmentationsModuleLogic.CopyOrientedImageDataToVolumeNode(image, copy)
    return copy


def save(region: Node, frame: Node, path: Path) -> None:
    copy, storage = label_map(region, frame), slicer.vtkMRMLVolumeArchetypeStorageNode()
    storage.SetFileName(str(path))
    written = storage.WriteData(copy)
    region.GetScene().RemoveNode(copy)
    if not written:
        raise Problem(f"{path} could not be written. Check the folder and the disk.")


def _voxels(region: Node) -> Node:
    """In the region's own coordinates."""
    image, placement = slicer.vtkOrientedImageData(), vtk.vtkMatrix4x4()
    if region.IsA("vtkMRMLSegmentationNode"):
        if region.GetSegmentation().GetNumberOfSegments() and region.CreateBinaryLabelmapRepresentation():
            region.GenerateMergedLabelmapForAllSegments(image, slicer.vtkSegmentation.EXTENT_UNION_OF_SEGMENTS_PADDED)
    elif region.IsA("vtkMRMLMarkupsROINode"):
        if min(region.GetSize()) > 0:
            _fill_box(region, image)
    elif region.GetImageData():
        image.DeepCopy(region.GetImageData())
        region.GetIJKToRASMatrix(placement)
        image.SetImageToWorldMatrix(placement)
    return image


def _fill_box(box: Node, image: Node) -> None:
    counts = [min(math.ceil(side), MOST_BOX_VOXELS) for side in box.GetSize()]
    placement = vtk.vtkTransform()
    placement.SetMatrix(box.GetObjectToNodeMatrix())
    placement.Scale([box.GetSize()[axis] / counts[axis] for axis in range(3)])
    placement.Translate([(1 - count) / 2 for count in counts])
    image.SetDimensions(counts)
    image.AllocateScalars(vtk.VTK_UNSIGNED_CHAR, 1)
    image.GetPointData().GetScalars().Fill(1)
    image.SetImageToWorldMatrix(placement.GetMatrix())
