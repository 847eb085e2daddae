"""Fixtures for the tests of what CMake builds. tests/run leaves that build in target/cmake."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from commands.conftest import ROOT, data, fascicle

__all__ = ["data", "fascicle"]


@pytest.fixture(scope="session")
def tool():
    """Runs a program that must succeed, and gives what it printed. The test is skipped if there is no such program."""

    def run(program, *arguments, **keywords):
        if not isinstance(program, Path) and not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False, **keywords)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def build():
    folder = Path(os.environ.get("FASCICLE_BUILD", ROOT / "target/cmake"))
    if not (folder / "cli-modules").is_dir():
        pytest.skip(f"there is no CMake build in {folder}")
    return folder


@pytest.fixture(scope="session")
def phantom(fascicle, tmp_path_factory):
    """A folder with dwi.nrrd, and template.vtp and truth.vtp."""
    folder = tmp_path_factory.mktemp("phantom")
    files = {"--dwi": "dwi.nrrd", "--template": "template.vtp", "--truth": "truth.vtp"}
    fascicle("phantom", "--voxel-size", 3, "--directions", 16, *(x for pair in files.items() for x in pair), cwd=folder)
    return folder
