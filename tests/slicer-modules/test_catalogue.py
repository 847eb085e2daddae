"""One address completes the entry for Slicer's Extensions Index."""

import json
import re
import shutil

import pytest
from commands.conftest import ROOT

ADDRESS = "https://example.org/lab/SlicerFascicle"


@pytest.mark.parametrize("typed", [ADDRESS, f"{ADDRESS}/", f"{ADDRESS}.git"])
def test_the_address_reaches_every_place_where_the_index_looks(tool, tmp_path, typed):
    shutil.copytree(ROOT / "slicer-module", tmp_path / "slicer-module")
    shutil.copy(ROOT / "CMakeLists.txt", tmp_path)
    tool("cmake", f"-DADDRESS={typed}", "-P", tmp_path / "slicer-module/SetAddress.cmake")
    entry = json.loads((tmp_path / "slicer-module/Fascicle.json").read_text())
    assert entry["scm_url"] == f"{ADDRESS}.git" and {"$schema", "category"} <= set(entry)
    for name in ("ICONURL", "SCREENSHOTURLS"):
        (picture,) = re.findall(rf'set\(EXTENSION_{name} "(http.*)"\)', (tmp_path / "CMakeLists.txt").read_text())
        assert (ROOT / picture.removeprefix(f"{ADDRESS}/raw/main/")).read_bytes().startswith(b"\x89PNG")
