"""Files that claim too much, and outputs when things go wrong."""

import gzip
import resource
import signal
import struct
import subprocess
import time

import numpy as np
import pytest
from file_tools import GRIDS, save_nifti, save_nrrd, save_tck, some_lines

AFFINE = GRIDS["oblique"]
FORMATS = ["out.trx", "out.vtp", "out.vtk", "out.tck", "out.trk.gz"]


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


def replaced(old, new):
    def change(content):
        assert old in content
        return content.replace(old, new, 1)

    return change


def packed_at(offset, layout, *values):
    return lambda content: content[:offset] + struct.pack(layout, *values) + content[offset + struct.calcsize(layout) :]


def zipped_size(content):
    """The size of the positions in the archive's directory."""
    return packed_at(content.rindex(b"positions") - 22, "<I", 3 << 30)(content)


def first_block_table(content):
    return packed_at(content.index(b"\n_") + 2, "<2Q", 1 << 40, 1 << 20)(content)


@pytest.mark.parametrize(
    ("name", "options", "change"),
    [
        ("a.nii", [], packed_at(40, "<5h", 4, 1000, 1000, 1000, 8)),
        ("a.nii.gz", [], lambda content: gzip.compress(packed_at(42, "<3h", 999, 999, 999)(gzip.decompress(content)))),
        ("a.nrrd", [], replaced(b"sizes: 40 40 40", b"sizes: 1000 1000 2000")),
        ("a.nrrd", [], replaced(b"type:", b"#" * (1 << 25) + b"\ntype:")),
        ("a.trk", [], packed_at(1000, "<i", 2**31 - 1)),
        ("a.trk", [], packed_at(988, "<i", 2**31 - 1)),
        ("a.tck", [], replaced(b"count: 4", b"count: 9")),
        ("a.vtk", [], replaced(b"POINTS 14", b"POINTS 2000000000")),
        ("a.vtk", [], replaced(b"LINES 4 18", b"LINES 2000000000 4000000000")),
        ("a.vtk", ["--storage", "text"], replaced(b"POINTS 14", b"POINTS 2000000000")),
        ("a.vtp", [], replaced(b'NumberOfPoints="14"', b'NumberOfPoints="2000000000"')),
        ("a.vtp", ["--storage", "compressed"], first_block_table),
        ("a.vtp", [], replaced(b"<PolyData>", b"<a>" * 100000)),
        ("a.trx", [], zipped_size),
    ],
)
def test_a_header_that_claims_too_much_is_refused_under_a_memory_cap(fascicle, tmp_path, name, options, change):
    image = save_nifti(tmp_path / "image.nii", np.ones((40, 40, 40), "u1"), AFFINE)
    source = image if name.startswith("a.n") else save_tck(tmp_path / "lines.tck", some_lines(AFFINE))
    path = tmp_path / name
    fascicle("convert", source, path, "--reference", image, *options)
    path.write_bytes(change(path.read_bytes()))
    message = fascicle.refuses("info", path, "--threads", 2, preexec_fn=cap_memory)
    assert str(path) in message
    assert "memory" not in message


def test_a_file_that_really_exceeds_the_memory_gets_a_message(fascicle, tmp_path):
    header = packed_at(42, "<3h", 1024, 1024, 400)(
        save_nifti(tmp_path / "a.nii", np.ones((2, 2, 2), "u1"), AFFINE).read_bytes()
    )
    with (tmp_path / "a.nii").open("wb") as sparse:
        sparse.write(header)
        sparse.truncate(401 << 20)
    assert "no room in memory" in fascicle.refuses("info", tmp_path / "a.nii", "--threads", 2, preexec_fn=cap_memory)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    lines = np.random.default_rng(4).uniform(0, 50, (200, 5000, 3)).astype("f4")
    folder = tmp_path_factory.mktemp("many")
    image = save_nifti(folder / "image.nii", np.ones((9, 9, 9), "u1"), np.diag([9, 9, 9, 1]))
    return save_tck(folder / "many.tck", lines), "--reference", image


@pytest.mark.parametrize("name", FORMATS)
def test_a_write_that_fails_leaves_the_earlier_output_whole(fascicle, tmp_path, many, name):
    def run_out_of_space():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    (tmp_path / name).write_text("earlier")
    message = fascicle.refuses("convert", *many, "-o", tmp_path / name, preexec_fn=run_out_of_space)
    assert message.startswith(f"error: {tmp_path / name}")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "earlier")]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_kill_or_cancel_while_writing_leaves_the_earlier_output_whole(fascicle, tmp_path, many, ending):
    (tmp_path / "out.vtk").write_text("earlier")
    process = subprocess.Popen([fascicle.path, "convert", many[0], tmp_path / "out.vtk", "--storage", "text"])
    while process.poll() is None and len(list(tmp_path.iterdir())) == 1:
        time.sleep(0.001)
    process.send_signal(ending)
    assert process.wait() != 0
    assert (tmp_path / "out.vtk").read_text() == "earlier"
    left = [path.name for path in tmp_path.iterdir() if path.name != "out.vtk"]
    assert all(name.startswith(".fascicle-") for name in left) if ending == signal.SIGKILL else not left


def test_an_output_never_replaces_an_input_unasked(fascicle, tmp_path):
    path = save_tck(tmp_path / "a.tck", some_lines(AFFINE))
    (tmp_path / "link.tck").symlink_to(path)
    fascicle("convert", save_nrrd(tmp_path / "a.nrrd", np.ones((2, 3, 4)), AFFINE), tmp_path / "b.nhdr")
    (tmp_path / "b.nhdr").rename(tmp_path / "c.nhdr")
    fascicle("convert", tmp_path / "a.nrrd", tmp_path / "pair.hdr")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for source, target in [
        ("a.tck", "./a.tck"),
        ("link.tck", "a.tck"),
        (".", "a.tck"),
        ("c.nhdr", "b.nhdr"),
        ("pair.img", "pair.hdr"),
    ]:
        assert "replace an input" in fascicle.refuses("convert", source, target, cwd=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    fascicle("convert", path, path, "--overwrite")
    assert path.read_bytes() != before[path]


def test_a_folder_in_the_way_stops_every_file_of_an_output(fascicle, tmp_path):
    (tmp_path / "out.img").mkdir()
    image = save_nifti(tmp_path / "a.nii", np.ones((2, 2, 2), "u1"), AFFINE)
    assert "folder" in fascicle.refuses("convert", image, tmp_path / "out.hdr")
    assert not (tmp_path / "out.hdr").exists()


@pytest.mark.parametrize(
    "suffix", ["nii", "nii.gz", "hdr", "nrrd", "trx", "trk", "tck", "vtk", "vtp", "tt.gz", "tfm", "mat"]
)
def test_a_missing_empty_or_mislabelled_file_is_named(fascicle, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    assert f"{path}: no such file" in fascicle.refuses("info", path)
    for content in (b"", b"version https://git-lfs.github.com/spec/v1\n" * 30):
        path.write_bytes(content)
        assert str(path) in fascicle.refuses("info", path)
