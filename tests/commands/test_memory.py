"""Under a limit on memory a call finishes or returns a status, and its host goes on."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

OK, OUT_OF_MEMORY = 0, 6

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")


@pytest.fixture(scope="module")
def capped(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("head")
    fascicle("phantom", "--voxel-size", 4, "--directions", 16, "-o", folder)
    fascicle("fit", "dwi.nii.gz", "--model", "sticks", "--peaks", "peaks.nii", cwd=folder)
    fascicle("track", "dwi.nii.gz", "--seed-count", 15_000, "--step", 3, "-o", "many.trx", cwd=folder)
    host = [sys.executable, Path(__file__).with_name("capped_host.py"), Path(fascicle.path).with_name("libfascicle.so")]

    def call(megabytes, command, options, kind="RLIMIT_AS"):
        words = [*host, kind, str(megabytes), command, json.dumps(options)]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        outcome = json.loads(done.stdout)
        assert outcome["afterwards"] == {"status": OK, "message": "", "megabytes": 0}
        return outcome

    return call


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("phantom", {"voxel_size": 1, "directions": 256}),
        ("track", {"input": "dwi.nii.gz", "seed_count": 100_000_000}),
        ("track", {"input": "dwi.nii.gz", "seed_count": 1_000_000, "step": 0.2, "threads": 16}),
        ("resample", {"input": "peaks.nii", "voxel_size": 0.6}),
        ("map", {"input": "truth.trx", "voxel_size": 0.25, "quantity": "density"}),
        ("cluster", {"input": "many.trx", "exact_limit": 20_000, "method": "cosine"}),
    ],
)
def test_too_much_gets_the_status_and_says_how_much(capped, command, options):
    outcome = capped(200, command, options)
    assert outcome["status"] == OUT_OF_MEMORY and outcome["megabytes"] > 200
    assert "MB are needed, and the limit is 200 MB" in outcome["message"]


@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_call_that_was_refused_finishes_under_a_wider_limit(capped, kind):
    options = {"input": "truth.trx", "voxel_size": 0.4, "quantity": "density", "threads": 1}
    refused = capped(200, "map", options, kind)
    assert refused["status"] == OUT_OF_MEMORY
    assert capped(round(3 * refused["megabytes"]), "map", options, kind)["status"] == OK
