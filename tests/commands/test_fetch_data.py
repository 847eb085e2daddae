"""The benchmarks' fetcher, against a repository that is made here."""

import dataclasses
import importlib
import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest
from dicom_series import write_series
from scan_helpers import phantoms

# `scan_helpers` has put the benchmarks on the path.
fetch_data = importlib.import_module("fetch_data")
pytestmark = pytest.mark.skipif(not (shutil.which("git") and shutil.which("dcm2niix")), reason="needs git and dcm2niix")
VOXELS = np.random.default_rng(0).integers(1, 999, (8, 8, 4, 7))
TABLE = phantoms.table(6, (1000,))


def commit(repository):
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Data"], ["rev-parse", "HEAD"]):
        done = subprocess.run([*git, *words], check=True, capture_output=True, text=True)
    return done.stdout.strip()


def test_a_set_is_made_from_its_commit_and_whole_or_not_at_all(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    real, out = fetch_data.SETS["philips32"], tmp_path / "data"
    repository = tmp_path / "mirror" / real.repository

    def publish(voxels):
        write_series(repository / real.parts[0].source, voxels, np.eye(4), gradients=(TABLE[:, 3], TABLE[:, :3]))
        return commit(repository)

    def fetch(**changes):
        monkeypatch.setitem(fetch_data.SETS, "philips32", dataclasses.replace(real, **changes))
        status = fetch_data.main([str(out), "philips32", "--mirror", str(tmp_path / "mirror")])
        return status, "".join(capsys.readouterr())

    first, second = publish(VOXELS), publish(VOXELS + 1)
    status, said = fetch()
    assert status == 1 and real.commit in said and "--mirror" in said
    status, said = fetch(commit=first, parts=[*real.parts, dataclasses.replace(real.parts[0], source="In/Absent")])
    assert status == 1 and "In/Absent" in said and not list(out.iterdir())

    status, said = fetch(commit=first)
    assert status == 0 and real.terms in said and "DIFFER" in said
    files = sorted((out / "philips32").iterdir())
    assert [path.name for path in files] == ["dwi.bval", "dwi.bvec", "dwi.nii.gz"]
    assert np.array_equal(nib.as_closest_canonical(nib.load(files[2])).dataobj, VOXELS)
    assert np.array_equal(np.loadtxt(files[0]), TABLE[:, 3])

    checksum = fetch_data.checksum(files)
    assert "values are those" in fetch(commit=first, checksum=checksum)[1]
    assert "DIFFER" in fetch(commit=second, checksum=checksum)[1]
