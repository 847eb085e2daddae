"""Draws docs/slicer.png with Slicer's own views, from the scene that picture_panel.py saved.

It needs trame-slicer[standalone] in an environment of its own, since that pins an older slicer-core.

python tests/slicer-modules/picture_views.py OUT/scene/scene.mrml R A S
"""

import os
import sys
from pathlib import Path

import vtk
from trame_slicer.core import SlicerApp
from trame_slicer.views import DirectViewFactory, ViewLayoutDefinition

SIDE = 420


def shot(view):
    view.render()
    image = vtk.vtkWindowToImageFilter(input=view.render_window())
    image.Update()
    return image.GetOutput()


def draw(scene_file, place):
    app, row = SlicerApp(), vtk.vtkImageAppend(append_axis=0)
    app.view_manager.register_factory(DirectViewFactory(do_render_offscreen=True))
    layouts = (ViewLayoutDefinition.axial_view, ViewLayoutDefinition.coronal_view, ViewLayoutDefinition.threed_view)
    *slices, solid = views = [app.view_manager.create_view(layout()) for layout in layouts]
    app.scene.SetURL(scene_file)
    app.scene.Import()
    for view in views:
        view.update_size(SIDE, SIDE)
    for view in slices:
        view.set_background_volume_id(app.scene.GetFirstNodeByName("FA").GetID())
        view.fit_view_to_content()
        view.get_view_node().SetFieldOfView(200, 200, 1)
        view.get_view_node().JumpSliceByOffsetting(*place)
    app.scene.GetFirstNodeByName("Lesion").CreateClosedSurfaceRepresentation()
    solid.set_box_visible(False)
    solid.get_view_node().SetAxisLabelsVisible(False)
    camera = solid.get_camera_node().GetCamera()
    camera.SetFocalPoint(0, place[1], place[2] - 15)
    camera.SetPosition(-250, place[1] + 110, place[2] + 30)
    camera.SetViewUp(0, 0, 1)
    solid.get_camera_node().ResetClippingRange()
    for view in views:
        row.AddInputData(shot(view))
    picture = Path(__file__).resolve().parents[2] / "docs/slicer.png"
    vtk.vtkPNGWriter(input_connection=row.GetOutputPort(), file_name=str(picture), compression_level=9).Write()


if __name__ == "__main__":
    draw(sys.argv[1], [float(word) for word in sys.argv[2:]])
    # An orderly exit hangs.
    os._exit(0)
