"""A folder holds one run, whole, and says where it came from."""

import fcntl
import hashlib
import json
import os
import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from file_tools import load_lines, said, save_nifti, save_tck


@pytest.fixture(scope="module")
def head(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("Jane Doe")
    fascicle("phantom", "--voxel-size", 4, "--directions", 16, "-o", folder)
    return folder


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_removes_the_first_ones_files_and_no_others(fascicle, head, tmp_path):
    def name(folder, *flags):
        template = ["--template", head / "template.trx", "-o", tmp_path / "all.trx"]
        return fascicle("bundle", head / "template.trx", *template, "--bundles", tmp_path / folder, *flags)

    name("fresh", "--only", "CST")
    name("used")
    edited, copied = sorted((tmp_path / "used").glob("*Arcuate*"))
    edited.write_bytes(edited.read_bytes() + b"\n")
    shutil.copy(copied, tmp_path / "used/mine.vtp")
    (tmp_path / "used/notes.txt").write_text("mine")
    warning = said(name("used", "--only", "CST"))
    assert edited.name in warning and "mine.vtp" in warning and copied.name not in warning
    left = contents(tmp_path / "used")
    assert all(left.pop(own) for own in (edited.name, "mine.vtp", "notes.txt"))
    assert left == contents(tmp_path / "fresh")


def test_a_second_scan_keeps_gradient_files_that_are_as_before(fascicle, head, tmp_path):
    folder = shutil.copytree(head, tmp_path / "again")
    before = contents(folder)
    fascicle("phantom", "--voxel-size", 4, "--directions", 16, "-o", folder)
    assert contents(folder) == before and "dwi.bvec" in before


def test_a_command_removes_only_its_own_results_and_never_an_input(fascicle, head, tmp_path):
    folder = shutil.copytree(head, tmp_path / "results")
    fascicle("fit", folder / "dwi.nii.gz", "--model", "sticks", "-o", folder)
    listing = json.loads((folder / ".fascicle-fit.list").read_text())
    shutil.copy(folder / "fa.nii.gz", tmp_path / "outside.nii.gz")
    listing["files"]["../outside.nii.gz"] = listing["files"]["fa.nii.gz"]
    (folder / ".fascicle-fit.list").write_text(json.dumps(listing))
    mask = ["--mask", folder / "mask.nii.gz", "--brain-mask", tmp_path / "mask.nii"]
    fascicle("fit", folder / "dwi.nii.gz", *mask, "-o", folder)
    assert not (folder / "peaks.nii.gz").exists() and (folder / "mask.nii.gz").exists()
    assert contents(head).items() <= contents(folder).items() and (tmp_path / "outside.nii.gz").exists()


def test_a_file_that_cannot_get_its_name_leaves_the_earlier_run_whole(fascicle, head, tmp_path):
    fascicle("fit", head / "dwi.nii.gz", "--model", "sticks", "-o", tmp_path)
    before = contents(tmp_path)
    flags = ["--method", "ols", "-o", tmp_path, "--md", tmp_path / f"md{'_' * 300}.nii"]
    assert "md___" in fascicle.refuses("fit", head / "dwi.nii.gz", *flags)
    assert contents(tmp_path) == before


def test_a_run_waits_while_another_is_putting_its_files_in_place(fascicle, head, tmp_path):
    other = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(other, fcntl.LOCK_EX)
    with subprocess.Popen([fascicle.path, "fit", head / "dwi.nii.gz", "-o", tmp_path]) as process:
        while process.poll() is None and len(list(tmp_path.glob(".*.part"))) < 7:
            os.sched_yield()
        try:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            assert not (tmp_path / "fa.nii.gz").exists()
        finally:
            os.close(other)
    assert process.returncode == 0 and (tmp_path / "fa.nii.gz").exists()


def test_a_file_that_the_command_found_is_not_replaced(fascicle, head, tmp_path):
    labels = save_nifti(tmp_path / "a.nii", np.ones((2, 2, 2), "u1"), np.eye(4))
    (tmp_path / "a.csv").write_text("index,name\n1,Front\n")
    atlas = shutil.copy(head / "template.trx", tmp_path)
    before, env = contents(tmp_path), {**os.environ, "FASCICLE_TEMPLATE": atlas}
    assert "replace an input" in fascicle.refuses("measure", "--labels", labels, "-o", tmp_path / "a.csv")
    assert "replace an input" in fascicle.refuses("atlas", "--tracts", atlas, env=env)
    assert contents(tmp_path) == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_failed_write_to_standard_output_is_a_failure(fascicle, head):
    for words in (["info", head / "dwi.nii.gz"], ["--help"], ["completions", "bash"]):
        with open("/dev/full", "w") as full:
            done = subprocess.run([fascicle.path, *words], stdout=full, stderr=subprocess.PIPE, text=True, check=False)
        assert done.returncode == 1 and "standard output" in done.stderr


def test_the_grid_of_moved_streamlines_holds_them(fascicle, tmp_path):
    image = save_nifti(tmp_path / "a.nii", np.ones((9, 9, 9), "u1"), np.diag([-2, 2, 2, 1]))
    line = np.array([[-2, 2, 2], [-14, 14, 14]], "f4")
    fascicle("convert", save_tck(tmp_path / "a.tck", [line]), tmp_path / "a.trk", "--reference", image)
    sitk.WriteTransform(sitk.AffineTransform((1, 0, 0, 0, 0.25, 0, 0, 0, 1), (60, 0, 0)), str(tmp_path / "a.tfm"))
    fascicle("transform", tmp_path / "a.trk", "--transform", tmp_path / "a.tfm", "-o", tmp_path / "b.trk")
    header, [moved] = nib.streamlines.load(tmp_path / "b.trk").header, load_lines(tmp_path / "b.trk")
    voxels = nib.affines.apply_affine(np.linalg.inv(header["voxel_to_rasmm"]), moved)
    assert np.allclose(moved, line * [1, 4, 1] + [60, 0, 0], atol=1e-3)
    assert np.all(voxels >= -0.5) and np.all(voxels <= header["dimensions"] - 0.5)


@pytest.mark.parametrize("flags", [[], ["--no-file-names"]])
def test_the_record_has_each_inputs_checksum_and_no_folder(fascicle, head, tmp_path, flags):
    scan = nib.load(head / "dwi.nii.gz")
    mask = save_nifti(head / "visit3.nii", np.random.default_rng(0).uniform(0.6, 0.9, scan.shape[:3]), scan.affine)
    inputs = [head / "dwi.nii.gz", "--mask", mask, "--bvec", head / "dwi.bvec", "--only", "CST_L", "--seed-count", 500]
    env = {**os.environ, "FASCICLE_TEMPLATE": str(head / "template.trx")}
    fascicle("run", *inputs, "--record", tmp_path / "run.json", *flags, env=env)
    text = (tmp_path / "run.json").read_text()
    roles = {
        "dwi.nii.gz": "input",
        "dwi.bval": "input",
        "dwi.bvec": "bvec",
        "visit3.nii": "mask",
        "template.trx": "template",
    }
    wanted = {
        hashlib.sha256((head / name).read_bytes()).hexdigest(): (role, None if flags else name)
        for name, role in roles.items()
    }
    assert {one["sha256"]: (one["role"], one["name"]) for one in json.loads(text)["inputs"]} == wanted
    assert "Doe" not in text and str(head.parent) not in text and ("visit3" in text) == (not flags)
    assert any("not binary" in warning for warning in json.loads(text)["warnings"])
