"""A fresh scene for each test."""

import pytest
from host import Slicer


@pytest.fixture
def app(build, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("FASCICLE_TEMPLATE", raising=False)
    (tmp_path / "temporary").mkdir()
    opened = Slicer(build / "cli-modules", tmp_path / "temporary")
    yield opened
    opened.close()


@pytest.fixture
def dwi(app, phantom):
    return app.load("DiffusionWeightedVolume", phantom / "dwi.nrrd")


@pytest.fixture
def template(app, phantom):
    return app.load("Model", phantom / "template.vtp")
