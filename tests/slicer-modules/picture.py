"""Draws docs/slicer.png and the extension's icon from the nodes that FascicleRun puts into a scene.

python tests/slicer-modules/picture.py MODULES DWI.nrrd TEMPLATE
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import vtk
from host import Slicer, points, voxel_to_ras

ROOT = Path(__file__).resolve().parents[2]
VIEWS = {"From the left": (-1, 0, 0), "From the front": (0, 1, 0), "From above": (0, 0, 1)}


def tubes(model):
    tube = vtk.vtkTubeFilter(radius=0.2, number_of_sides=5, input_data=model.GetPolyData())
    mapper = vtk.vtkPolyDataMapper(input_connection=tube.GetOutputPort(), scalar_visibility=False)
    actor = vtk.vtkActor(mapper=mapper)
    actor.GetProperty().SetColor(model.GetDisplayNode().GetColor())
    actor.GetProperty().SetAmbient(0.15)
    return actor


def backdrop(fa, through, direction):
    """The FA slice through the middle, pushed behind the bundles."""
    placed = vtk.vtkMatrix4x4()
    placed.DeepCopy(voxel_to_ras(fa).ravel())
    shift = -100 * np.array(direction)
    for axis in range(3):
        placed.SetElement(axis, 3, placed.GetElement(axis, 3) + shift[axis])
    mapper = vtk.vtkImageResliceMapper(input_data=fa.GetImageData())
    mapper.SetSlicePlane(vtk.vtkPlane(origin=through + shift, normal=direction))
    image = vtk.vtkImageSlice(mapper=mapper, user_matrix=placed)
    image.GetProperty().SetColorWindow(1.2)
    image.GetProperty().SetColorLevel(0.6)
    return image


def view(models, direction, centre):
    renderer = vtk.vtkRenderer()
    for model in models:
        renderer.AddActor(tubes(model))
    camera = renderer.GetActiveCamera()
    camera.ParallelProjectionOn()
    camera.SetParallelScale(95)
    camera.SetFocalPoint(centre)
    camera.SetPosition(centre + 400 * np.array(direction))
    camera.SetViewUp((0, 1, 0) if direction[2] else (0, 0, 1))
    return renderer


def save(renderers, size, path):
    window = vtk.vtkRenderWindow(off_screen_rendering=True, size=size)
    for index, renderer in enumerate(renderers):
        renderer.SetViewport(index / len(renderers), 0, (index + 1) / len(renderers), 1)
        window.AddRenderer(renderer)
    window.Render()
    shot = vtk.vtkWindowToImageFilter(input=window)
    vtk.vtkPNGWriter(input_connection=shot.GetOutputPort(), file_name=str(path), compression_level=9).Write()


def draw(app, scan, template):
    bundles, fa = app.new("ModelHierarchy"), app.new("ScalarVolume")
    dwi = app.load("DiffusionWeightedVolume", scan)
    app.run("Run", input=dwi, template_file=template, only_set="surgical", bundles=bundles, fa=fa)
    models = app.newest_models().values()
    everywhere = np.concatenate([points(model) for model in models])
    centre = (everywhere.min(axis=0) + everywhere.max(axis=0)).astype(float) / 2
    renderers = []
    for caption, direction in VIEWS.items():
        renderers.append(view(models, direction, centre))
        renderers[-1].AddViewProp(backdrop(fa, centre, direction))
        renderers[-1].AddViewProp(vtk.vtkTextActor(input=caption, position=(10, 8)))
    save(renderers, (1260, 420), ROOT / "docs/slicer.png")
    save([view(models, (-1, 0, 0), centre)], (128, 128), ROOT / "slicer-module/Fascicle.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        slicer = Slicer(Path(sys.argv[1]).resolve(), temporary)
        try:
            draw(slicer, *sys.argv[2:])
        finally:
            slicer.close()
