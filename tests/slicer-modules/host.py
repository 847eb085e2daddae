"""A headless 3D Slicer: its own XML parser, CLI logic and storage nodes, from slicer-core, running our modules."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import slicer
import slicer_core
import vtk
from vtk.util.numpy_support import vtk_to_numpy

LIBRARIES = Path(slicer_core.__file__).parent
PARSER = ctypes.CDLL(str(LIBRARIES / "third_party.libs/libModuleDescriptionParser.so"))
DESCRIPTION_OF = ctypes.CDLL(str(LIBRARIES / "libMRMLCLI.so"))._ZN28vtkMRMLCommandLineModuleNode20GetModuleDescriptionEv
DESCRIPTION_OF.restype = ctypes.c_void_p


def cxx_string(text):
    """A std::string of the old ABI, which is one pointer."""
    string = ctypes.c_void_p()
    ctypes.CDLL("libstdc++.so.6")._ZNSsC1EPKcRKSaIcE(ctypes.byref(string), text.encode(), ctypes.byref(ctypes.c_char()))
    return ctypes.byref(string)


@vtk.calldata_type(vtk.VTK_OBJECT)
def list_new_model(scene, _, node):
    """The application gives each new model an item in the subject hierarchy. A saved scene brings its own."""
    tree = scene.GetSubjectHierarchyNode() if node.IsA("vtkMRMLModelNode") else None
    if tree and not scene.GetURL():
        tree.CreateItem(tree.GetSceneItemID(), node)


class Slicer:
    def __init__(self, modules, temporary):
        self.modules = Path(modules)
        self.scene = slicer.vtkMRMLScene()
        self.scene.SetCacheManager(slicer.vtkCacheManager())
        self.application = slicer.vtkSlicerApplicationLogic()
        self.application.SetMRMLScene(self.scene)
        self.application.SetTemporaryPath(str(temporary))
        self.application.CreateProcessingThread()
        self.logic, self.markups = slicer.vtkSlicerCLIModuleLogic(), slicer.vtkSlicerMarkupsLogic()
        self.models = slicer.vtkSlicerModelsLogic()
        for logic in (self.logic, self.markups, self.models):
            logic.SetMRMLApplicationLogic(self.application)
            logic.SetMRMLScene(self.scene)
        self.scene.AddObserver(self.scene.NodeAddedEvent, list_new_model)

    def close(self):
        self.application.TerminateProcessingThread()

    def new(self, kind):
        return self.scene.AddNewNodeByClass(f"vtkMRML{kind}Node")

    def load(self, kind, path):
        node = self.new(kind)
        storage = node.CreateDefaultStorageNode()
        storage.UnRegister(None)
        self.scene.AddNode(storage)
        storage.SetFileName(str(path))
        assert storage.ReadData(node), path
        return node

    def module(self, name, **parameters):
        """A module's parameter node. The parser is not wrapped for Python, so it is called by its C++ name."""
        program = self.modules / f"Fascicle{name}"
        xml = subprocess.run([program, "--xml"], capture_output=True, text=True, check=True).stdout
        node = slicer.vtkMRMLCommandLineModuleNode()
        self.scene.AddNode(node)
        description = ctypes.c_void_p(DESCRIPTION_OF(ctypes.c_void_p(int(node.__this__.split("_")[1], 16))))
        parse = PARSER._ZN23ModuleDescriptionParser5ParseERKSsR17ModuleDescription
        assert parse(ctypes.byref(ctypes.c_void_p()), cxx_string(xml), description) == 0, "Slicer rejects the XML"
        PARSER._ZN17ModuleDescription7SetTypeERKSs(description, cxx_string("CommandLineModule"))
        PARSER._ZN17ModuleDescription9SetTargetERKSs(description, cxx_string(str(program)))
        for key, value in parameters.items():
            text = value.GetID() if isinstance(value, slicer.vtkMRMLNode) else str(value)
            node.SetParameterAsString(key, text.lower() if isinstance(value, bool) else text)
            assert node.GetParameterAsString(key), f"{name} has no parameter {key}"
        return node

    def attempt(self, name, **parameters):
        node = self.module(name, **parameters)
        self.logic.ApplyAndWait(node, False)
        return node

    def run(self, name, **parameters):
        node = self.attempt(name, **parameters)
        assert (node.GetStatusString(), node.GetErrorText()) == ("Completed", ""), node.GetErrorText()
        return node

    def refuses(self, name, **parameters):
        """The one line that a failing module shows."""
        node = self.attempt(name, **parameters)
        assert node.GetStatusString() == "Completed with errors"
        (message,) = node.GetErrorText().splitlines()
        return message

    def folders(self):
        """The name of each folder of the subject hierarchy and its nodes by name, the oldest first."""
        tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(self.scene)

        def children(item, at_any_depth):
            tree.GetItemChildren(item, items := vtk.vtkIdList(), at_any_depth)
            return [items.GetId(index) for index in range(items.GetNumberOfIds())]

        folders = (item for item in children(tree.GetSceneItemID(), False) if tree.GetItemLevel(item) == "Folder")
        contents = ((item, filter(None, map(tree.GetItemDataNode, children(item, True)))) for item in folders)
        return [(tree.GetItemName(item), {node.GetName(): node for node in nodes}) for item, nodes in contents]

    def newest_models(self):
        """Slicer turns the hierarchy that a module fills into a folder."""
        return {name: node for name, node in self.folders()[-1][1].items() if node.IsA("vtkMRMLModelNode")}


def points(model):
    """In RAS, as everything in a scene is."""
    held = model.GetPolyData().GetPoints()
    return vtk_to_numpy(held.GetData()) if held else np.zeros((0, 3))


def lines(model):
    return np.split(points(model), vtk_to_numpy(model.GetPolyData().GetLines().GetOffsetsArray())[1:-1])


def line_array(model, name):
    return vtk_to_numpy(model.GetPolyData().GetCellData().GetArray(name))


def column(table, name):
    cells = table.GetTable().GetColumnByName(name)
    return [cells.GetValue(row) for row in range(table.GetNumberOfRows())]


def voxels(volume):
    """One row a voxel, i running fastest."""
    held = volume.GetImageData().GetPointData()
    values = vtk_to_numpy(held.GetTensors() or held.GetScalars())
    return values.reshape(len(values), -1)


def voxel_to_ras(volume):
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return np.reshape(matrix.GetData(), (4, 4))


def moved(transform, positions):
    """Where Slicer puts points that lie under this transform."""
    return np.array([transform.GetTransformToParent().TransformPoint(*map(float, point)) for point in positions])
