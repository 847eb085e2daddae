"""A fresh scene for each test."""

import pytest
from host import Slicer
from panel_host import Host, open_panel


@pytest.fixture
def app(build, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("FASCICLE_TEMPLATE", raising=False)
    (tmp_path / "temporary").mkdir()
    opened = Slicer(build / "cli-modules", tmp_path / "temporary")
    yield opened
    opened.close()


@pytest.fixture
def panel(app, build, phantom, tmp_path, monkeypatch):
    """The form of the panel that lies among the built modules, with the phantom's template as the atlas."""
    monkeypatch.syspath_prepend(build / "cli-modules")
    monkeypatch.setenv("FASCICLE_TEMPLATE", str(phantom / "template.vtp"))
    form = open_panel(Host(app, tmp_path / "results, é"))
    yield form
    form.logic.close()


@pytest.fixture
def dwi(app, phantom):
    return app.load("DiffusionWeightedVolume", phantom / "dwi.nrrd")


@pytest.fixture
def template(app, phantom):
    return app.load("Model", phantom / "template.vtp")
