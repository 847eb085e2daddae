"""Fixtures for tests that drive the built command and check its files with other people's readers."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


class Command:
    path = os.environ.get("FASCICLE", str(ROOT / "target/debug/fascicle"))

    def attempt(self, *arguments, **keywords):
        return subprocess.run(
            [self.path, *map(str, arguments)], capture_output=True, text=True, check=False, **keywords
        )

    def __call__(self, *arguments, **keywords):
        """The JSON summary of a call that must succeed."""
        done = self.attempt(*arguments, "--json", **keywords)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def refuses(self, *arguments, code=1, **keywords):
        """The message of a call that must fail."""
        done = self.attempt(*arguments, **keywords)
        assert done.returncode == code, done.stderr
        assert "internal error" not in done.stderr
        return done.stderr


@pytest.fixture(scope="session")
def fascicle():
    return Command()


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("FASCICLE_DATA"):
        pytest.skip("FASCICLE_DATA names no folder of real data")
    return Path(os.environ["FASCICLE_DATA"]).resolve()
