"""Prints, as JSON, what Slicer's own storage nodes make of each `KIND PATH` pair of arguments.

It has a process of its own because Slicer brings its own VTK, and because a bad file can end its host.
"""

import json
import sys

import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

PROBE = (7.0, -11.0, 5.0)
SCENE = slicer.vtkMRMLScene()


def load(node_class, storage_class, path):
    node, storage = SCENE.AddNewNodeByClass(node_class), SCENE.AddNewNodeByClass(storage_class)
    storage.SetFileName(path)
    assert storage.ReadData(node), path
    return node


def matrix(getter):
    filled = vtk.vtkMatrix4x4()
    getter(filled)
    return [[filled.GetElement(row, column) for column in range(4)] for row in range(4)]


def model(path):
    return vtk_to_numpy(
        load("vtkMRMLModelNode", "vtkMRMLModelStorageNode", path).GetPolyData().GetPoints().GetData()
    ).tolist()


def scan(path):
    node = load("vtkMRMLDiffusionWeightedVolumeNode", "vtkMRMLNRRDStorageNode", path)
    return {
        "affine": matrix(node.GetIJKToRASMatrix),
        "frame": matrix(node.GetMeasurementFrameMatrix),
        "b_values": vtk_to_numpy(node.GetBValues()).tolist(),
        "gradients": vtk_to_numpy(node.GetDiffusionGradients()).tolist(),
        "voxel": node.GetImageData().GetPointData().GetScalars().GetTuple(1),
    }


def tensor(path):
    node = load("vtkMRMLDiffusionTensorVolumeNode", "vtkMRMLNRRDStorageNode", path)
    return {
        "frame": matrix(node.GetMeasurementFrameMatrix),
        "voxel": node.GetImageData().GetPointData().GetTensors().GetTuple(1),
    }


def vectors(path):
    node = load("vtkMRMLVectorVolumeNode", "vtkMRMLVolumeArchetypeStorageNode", path)
    data = node.GetImageData().GetPointData()
    return (data.GetScalars() or data.GetVectors()).GetTuple(1)


def segments(path):
    found = load("vtkMRMLSegmentationNode", "vtkMRMLSegmentationStorageNode", path).GetSegmentation()
    return [found.GetNthSegment(index).GetName() for index in range(found.GetNumberOfSegments())]


def transform(path):
    return (
        load("vtkMRMLTransformNode", "vtkMRMLTransformStorageNode", path).GetTransformToParent().TransformPoint(PROBE)
    )


if __name__ == "__main__":
    readers = {reader.__name__: reader for reader in (model, scan, tensor, vectors, segments, transform)}
    print(json.dumps([readers[kind](path) for kind, path in zip(sys.argv[1::2], sys.argv[2::2], strict=True)]))
