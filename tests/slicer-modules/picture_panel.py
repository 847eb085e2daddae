"""Takes a scan through the panel with a ball for a lesion, draws docs/slicer-panel.png, and saves the scene in OUT.

PYTHONPATH=MODULES FASCICLE_TEMPLATE=... python tests/slicer-modules/picture_panel.py MODULES DWI.nrrd OUT R A S
"""

import sys
from pathlib import Path

from host import Slicer
from panel_host import Host, open_panel, paint_ball

RADIUS_MM = 11


def press(panel, button):
    button.click()
    panel.logic.host.wait(panel.logic)
    assert not panel.logic.error, panel.logic.error


def draw(app, scan, out, centre):
    host = Host(app, out)
    panel = open_panel(host)
    host.extra["FascicleRun"].pop("bundle_lines")
    dwi, lesion = app.load("DiffusionWeightedVolume", scan), app.new("Segmentation")
    dwi.SetName("Diffusion scan")
    lesion.SetName("Lesion")
    lesion.CreateDefaultDisplayNodes()
    paint_ball(lesion, centre, RADIUS_MM)
    panel.ui.scan.setCurrentNodeID(dwi.GetID())
    panel.ui.lesion.setCurrentNodeID(lesion.GetID())
    press(panel, panel.ui.apply)
    for hidden in (panel.ui.advanced, panel.ui.message):
        hidden.hide()
    panel.ui.table.setMinimumHeight(210)
    panel.ui.page_widget.setFixedWidth(600)
    panel.ui.page_widget.grab().save(str(Path(__file__).resolve().parents[2] / "docs/slicer-panel.png"))
    (out / "scene").mkdir()
    app.scene.SaveSceneToSlicerDataBundleDirectory(str(out / "scene"))


if __name__ == "__main__":
    modules, scan, out = (Path(word).resolve() for word in sys.argv[1:4])
    out.mkdir()
    slicer = Slicer(modules, out)
    try:
        draw(slicer, scan, out, [float(word) for word in sys.argv[4:]])
    finally:
        slicer.close()
