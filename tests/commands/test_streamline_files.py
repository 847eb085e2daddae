"""Streamline files, checked in both directions against nibabel, VTK, trx-python and MRtrix3."""

import gzip
import json
import shutil
import subprocess
import zipfile

import nibabel as nib
import numpy as np
import pytest
import vtk
from file_tools import (
    GRIDS,
    LPS,
    SHAPE,
    arrays_of,
    assert_same_lines,
    load_lines,
    load_polydata,
    our_lines,
    polydata,
    said,
    save_nifti,
    save_polydata,
    save_tck,
    some_lines,
)
from trx import trx_file_memmap

AFFINE = GRIDS["oblique"]
LINES = some_lines(AFFINE)
POINT_DATA = {"F A": np.arange(14, dtype="f4") / 16, "tensors": np.arange(14 * 9, dtype="f4").reshape(14, 9)}
LINE_DATA = {"cluster": np.array([5, 0, 5, 7], "i4")}
GROUPS = {"left": [0, 2], "both": [2, 3], "absent": []}


def trx_members(positions="float32", offsets="uint64"):
    header = {"DIMENSIONS": SHAPE, "VOXEL_TO_RASMM": AFFINE.tolist(), "NB_VERTICES": 14, "NB_STREAMLINES": 4}
    return {
        "header.json": json.dumps(header).encode(),
        f"positions.3.{positions}": np.vstack(LINES).astype(positions).tobytes(),
        f"offsets.{offsets}": np.array([0, 2, 7, 10, 14], offsets).tobytes(),
        "dpv/F A.float32": POINT_DATA["F A"].tobytes(),
        "dpv/tensors.9.float32": POINT_DATA["tensors"].tobytes(),
        "dps/cluster.int32": LINE_DATA["cluster"].tobytes(),
    } | {f"groups/{name}.uint32": np.array(members, "u4").tobytes() for name, members in GROUPS.items()}


def save_trx(path, members, compression=zipfile.ZIP_STORED, zip64=False):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            with archive.open(name, "w", force_zip64=zip64) as member:
                member.write(content)
    return path


@pytest.fixture
def rich(tmp_path):
    return save_trx(tmp_path / "rich.trx", trx_members())


def assert_arrays(point_data, line_data):
    for found, expected in ((point_data, POINT_DATA), (line_data, LINE_DATA)):
        for name, values in expected.items():
            assert np.array_equal(np.ravel(found[name]), values.ravel()), name


def assert_trx(path):
    trx = trx_file_memmap.load(str(path))
    assert_same_lines(trx.streamlines, LINES)
    assert_arrays({name: values.get_data() for name, values in trx.data_per_vertex.items()}, trx.data_per_streamline)
    return {name: members.tolist() for name, members in trx.groups.items()}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *[
            ("a.vtk", [("SetFileVersion", version), storage])
            for version in (42, 51)
            for storage in ("SetFileTypeToASCII", "SetFileTypeToBinary")
        ],
        ("a.vtp", ["SetDataModeToAscii"]),
        *[
            ("a.vtp", [mode, f"SetCompressorTypeTo{compressor}", ("SetBlockSize", 64), *more])
            for mode in ("SetDataModeToBinary", "EncodeAppendedDataOn", "EncodeAppendedDataOff")
            for compressor, *more in (
                ["None"],
                ["None", "SetHeaderTypeToUInt64", "SetByteOrderToBigEndian"],
                ["ZLib"],
                ["ZLib", "SetHeaderTypeToUInt64", "SetByteOrderToBigEndian", "SetIdTypeToInt32"],
                ["LZ4"],
                ["LZMA"],
            )
        ],
    ],
)
def test_every_dialect_of_vtk_is_read(fascicle, tmp_path, name, settings):
    path = save_polydata(tmp_path / name, polydata(LINES, POINT_DATA, LINE_DATA), *settings)
    fascicle("convert", path, tmp_path / "out.vtp")
    data = load_polydata(tmp_path / "out.vtp")
    assert_same_lines(load_lines(tmp_path / "out.vtp"), LINES)
    assert_arrays(arrays_of(data.GetPointData()), arrays_of(data.GetCellData()))


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.vtp", ["--storage", storage]) for storage in ("binary", "compressed", "base64", "text")]
    + [("a.vtk", ["--storage", way, "--vtk-version", v]) for way in ("binary", "text") for v in ("4.2", "5.1")],
)
def test_vtk_reads_what_we_write_and_groups_survive_its_rewriting(fascicle, tmp_path, rich, name, options):
    assert not fascicle("convert", rich, tmp_path / name, *options)["warnings"]
    data = load_polydata(tmp_path / name)
    assert_same_lines(load_lines(tmp_path / name), LINES, mm=0)
    assert_arrays(arrays_of(data.GetPointData()), arrays_of(data.GetCellData()))
    assert data.GetPointData().GetTensors().GetName() == "tensors"
    assert arrays_of(data.GetCellData())["bundle"].tolist() == [1, 0, 1, 2]
    fascicle("convert", save_polydata(tmp_path / f"again.{name}", data), tmp_path / "back.trx")
    assert assert_trx(tmp_path / "back.trx") == GROUPS


@pytest.mark.parametrize("name", ["a.vtk", "a.vtp"])
def test_shared_points_other_cells_and_odd_arrays(fascicle, tmp_path, name):
    data = polydata([np.vstack(LINES)], POINT_DATA, {"id": np.array([10, 11, 12], "u2")})
    vertices, lines, texts, bits = vtk.vtkCellArray(), vtk.vtkCellArray(), vtk.vtkStringArray(), vtk.vtkBitArray()
    vertices.InsertNextCell(1, [3])
    lines.InsertNextCell(3, [9, 2, 4])
    lines.InsertNextCell(2, [4, 0])
    for array, title, values in ((texts, "remark", ["a", "", "c" * 70]), (bits, "flag", [0, 1, 0])):
        array.SetName(title)
        for value in values:
            array.InsertNextValue(value)
        data.GetCellData().AddArray(array)
    data.SetVerts(vertices)
    data.SetLines(lines)
    path = save_polydata(tmp_path / name, data, *(["SetFileTypeToBinary"] if name == "a.vtk" else []))
    warnings = said(fascicle("convert", path, tmp_path / "out.vtp"))
    assert '"remark"' in warnings
    assert "not lines" in warnings
    out = load_polydata(tmp_path / "out.vtp")
    assert_same_lines(load_lines(tmp_path / "out.vtp"), load_lines(path))
    assert np.array_equal(arrays_of(out.GetPointData())["F A"], POINT_DATA["F A"][[9, 2, 4, 4, 0]])
    assert {key: list(value) for key, value in arrays_of(out.GetCellData()).items()} == {"id": [11, 12], "flag": [1, 0]}


def test_the_pieces_of_a_vtp_are_joined(fascicle, tmp_path):
    text = save_polydata(tmp_path / "a.vtp", polydata(LINES, POINT_DATA), "SetDataModeToAscii").read_text()
    piece = text[text.index("<Piece") : text.index("</PolyData>")]
    (tmp_path / "a.vtp").write_text(text.replace(piece, piece * 2))
    assert_same_lines(our_lines(fascicle, tmp_path / "a.vtp", tmp_path), LINES * 2)


def test_a_declared_space_is_obeyed_and_an_undeclared_one_is_ras(fascicle, tmp_path):
    data = polydata([line @ LPS.astype("f4") for line in LINES])
    tagged = save_polydata(tmp_path / "lps.vtk", data, ("SetHeader", "3D Slicer output. SPACE=LPS"))
    assert_same_lines(our_lines(fascicle, tagged, tmp_path, "--vtk-space", "ras"), LINES)
    untagged = save_polydata(tmp_path / "untagged.vtp", data)
    assert "taken as RAS" in said(fascicle("info", untagged))
    assert_same_lines(our_lines(fascicle, untagged, tmp_path), load_lines(untagged))
    assert_same_lines(our_lines(fascicle, untagged, tmp_path, "--vtk-space", "lps"), LINES)
    fascicle("convert", tagged, tmp_path / "out.vtk")
    assert (tmp_path / "out.vtk").read_bytes().startswith(b"# vtk DataFile Version 4.2\nFascicle streamlines SPACE=RAS")


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("order", ["LPS", "RAS", "PIR"])
def test_trk_in_any_voxel_order_and_on_any_grid(fascicle, tmp_path, grid, order):
    affine, lines = GRIDS[grid], some_lines(GRIDS[grid])
    header = {"voxel_to_rasmm": affine, "dimensions": SHAPE, "voxel_sizes": (1.3, 1.9, 2.7), "voxel_order": order}
    tractogram = nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4))
    nib.streamlines.save(tractogram, tmp_path / "in.trk", header=header)
    assert_same_lines(our_lines(fascicle, tmp_path / "in.trk", tmp_path), lines)
    image = save_nifti(tmp_path / "image.nii", np.zeros(SHAPE, "u1"), affine)
    fascicle("convert", tmp_path / "seen.tck", tmp_path / "out.trk.gz", "--reference", image)
    assert_same_lines(load_lines(tmp_path / "out.trk.gz"), lines)


def test_a_trk_without_a_matrix_is_placed_by_its_image(fascicle, tmp_path, rich):
    path, image = tmp_path / "old.trk", save_nifti(tmp_path / "image.nii", np.zeros(SHAPE, "u1"), AFFINE)
    fascicle("convert", rich, path)
    path.write_bytes(path.read_bytes()[:440] + bytes(64) + path.read_bytes()[504:])
    assert "NOT MILLIMETRES" in said(fascicle("info", path))
    assert_same_lines(our_lines(fascicle, path, tmp_path), load_lines(path))
    assert_same_lines(our_lines(fascicle, path, tmp_path, "--trk-image", image), LINES)


def test_trk_carries_arrays_and_names_what_it_loses(fascicle, tmp_path, rich):
    assert '"absent"' in said(fascicle("convert", rich, tmp_path / "a.trk"))
    found = nib.streamlines.load(tmp_path / "a.trk").tractogram
    assert_arrays({name: values.get_data() for name, values in found.data_per_point.items()}, found.data_per_streamline)
    nib.streamlines.save(nib.streamlines.load(tmp_path / "a.trk"), tmp_path / "again.trk")
    fascicle("convert", tmp_path / "again.trk", tmp_path / "a.trx")
    assert assert_trx(tmp_path / "a.trx") == {"bundle_1": [0, 2], "bundle_2": [3]}


def test_big_endian_trk_and_tck(fascicle, tmp_path, rich):
    fascicle("convert", rich, tmp_path / "a.trk")
    little, layout = (tmp_path / "a.trk").read_bytes(), nib.streamlines.trk.header_2_dtype
    header, words = np.frombuffer(little[:1000], layout), np.frombuffer(little[1000:], "u4")
    (tmp_path / "big.trk.gz").write_bytes(gzip.compress(header.byteswap().tobytes() + words.byteswap().tobytes()))
    rows = np.vstack([*(np.r_[line, [[np.nan] * 3]] for line in LINES), [np.inf] * 3])
    text = b"mrtrix tracks    \ncount: 0004\ndatatype: Float64BE\nfile: . 80\nEND\n".ljust(80, b"\0")
    (tmp_path / "big.tck").write_bytes(text + rows.astype(">f8").tobytes())
    for name in ("big.trk.gz", "big.tck"):
        assert_same_lines(our_lines(fascicle, tmp_path / name, tmp_path), LINES)


def test_trk_demands_a_reference_and_tck_names_its_losses(fascicle, tmp_path, rich):
    warnings = said(fascicle("convert", rich, tmp_path / "a.tck"))
    assert all(f'"{name}"' in warnings for name in [*POINT_DATA, *LINE_DATA, *GROUPS])
    fascicle("convert", tmp_path / "a.tck", tmp_path / "boxed.trx")
    trx_file_memmap.load(str(tmp_path / "boxed.trx")).to_sft().to_vox()
    for name in ("a.tck", "boxed.trx"):
        assert "--reference" in fascicle.refuses("convert", tmp_path / name, tmp_path / "a.trk")


@pytest.mark.parametrize(
    ("positions", "offsets"), [("float16", "uint32"), ("float32", "uint64"), ("float64", "uint32")]
)
@pytest.mark.parametrize("packing", [(zipfile.ZIP_STORED, True), (zipfile.ZIP_DEFLATED, False)])
def test_trx_of_every_packing_and_precision(fascicle, tmp_path, positions, offsets, packing):
    path = save_trx(tmp_path / "a.trx", trx_members(positions, offsets), *packing)
    assert_same_lines(our_lines(fascicle, path, tmp_path), [line.astype(positions) for line in LINES], mm=0)


def test_trx_arrays_of_every_number_type(fascicle, tmp_path):
    types = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)] + ["float16", "float64", "bool"]
    arrays = {name: np.array([0, 1, 100, -3]).astype(name) for name in types} | {"uint64": np.arange(4, dtype="u8")}
    members = trx_members() | {f"dps/{name}.{name}": values.tobytes() for name, values in arrays.items()}
    fascicle("convert", save_trx(tmp_path / "a.trx", members), tmp_path / "out.trx")
    found = trx_file_memmap.load(str(tmp_path / "out.trx")).data_per_streamline
    assert all(np.array_equal(found[name].ravel(), values) for name, values in arrays.items())


@pytest.mark.parametrize(("name", "storage"), [("a.trx", "binary"), ("a.trx", "compressed"), ("a.trx/", "binary")])
def test_trx_python_reads_what_we_write(fascicle, tmp_path, rich, name, storage):
    fascicle("convert", rich, f"{tmp_path}/{name}", "--storage", storage)
    assert assert_trx(tmp_path / name) == GROUPS
    assert {group["name"] for group in fascicle("info", tmp_path / name)["groups"]} == set(GROUPS)


@pytest.mark.parametrize("name", ["a.tck", "a.vtk"])
def test_mrtrix_reads_what_we_write(fascicle, tmp_path, rich, name):
    if not shutil.which("tckconvert"):
        pytest.skip("MRtrix3 is not installed")
    fascicle("convert", rich, tmp_path / name)
    subprocess.run(["tckconvert", "-quiet", tmp_path / name, tmp_path / "mrtrix.tck"], check=True)
    assert_same_lines(load_lines(tmp_path / "mrtrix.tck"), LINES)
    subprocess.run(["tckconvert", "-quiet", tmp_path / "mrtrix.tck", tmp_path / "mrtrix.vtk"], check=True)
    assert_same_lines(our_lines(fascicle, tmp_path / "mrtrix.vtk", tmp_path), LINES)


def test_a_folder_of_bundles_in_mixed_formats(fascicle, tmp_path):
    folder = tmp_path / "мои пучки v1.2"
    folder.mkdir()
    save_tck(folder / "af.left.tck", LINES[:1]).rename(folder / "af.left.TCK")
    save_polydata(folder / "cst.vtp", polydata(LINES[1:], {"FA": np.zeros(12)}))
    save_tck(folder / "none.tck", [])
    (folder / "notes.txt").write_text("not a bundle")
    (folder / "._cst.vtp").write_text("what macOS leaves behind")
    summary = fascicle("info", folder)
    assert [tuple(group.values()) for group in summary["groups"]] == [("af.left", 1), ("cst", 3), ("none", 0)]
    assert '"FA"' in said(summary)
    assert_same_lines(our_lines(fascicle, folder, tmp_path), LINES)


def test_info_measures_the_streamlines(fascicle, rich):
    summary, points = fascicle("info", rich), np.vstack(LINES)
    assert np.allclose(summary["bounds_mm"], [points.min(axis=0), points.max(axis=0)])
    lengths = [np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in LINES]
    assert np.isclose(summary["mean_length_mm"], np.mean(lengths))
    assert (summary["reference"]["orientation"], summary["points"]) == ("LAS", 14)


def test_a_foreign_label_array_gives_named_groups(fascicle, tmp_path):
    path = save_polydata(tmp_path / "a.vtp", polydata(LINES, line_data=LINE_DATA))
    (tmp_path / "names.txt").write_text("5 arcuate\n7 uncinate\n")
    groups = fascicle("info", path, "--bundle-array", "cluster", "--label-names", tmp_path / "names.txt")["groups"]
    assert groups == [{"name": "arcuate", "count": 2}, {"name": "uncinate", "count": 1}]


def test_degenerate_streamlines_are_counted_and_kept(fascicle, tmp_path):
    points = np.vstack(LINES)
    points[2], points[4], points[8], points[12] = points[3], 900, np.nan, points[11]
    members = trx_members() | {
        "positions.3.float32": points.tobytes(),
        "offsets.uint64": np.array([0, 1, 7, 10, 14], "u8").tobytes(),
    }
    path = save_trx(tmp_path / "a.trx", members)
    flaws = {"non_finite": 1, "under_two_points": 1, "repeated_points": 2, "outside_reference": 1}
    assert fascicle("info", path)["flaws"] == flaws
    for name in ("out.trk", "out.vtp", "out.vtk", "out.tck"):
        assert "1 with points that are not finite" in said(fascicle("convert", path, tmp_path / name))
        assert [len(line) for line in load_lines(tmp_path / name)] == [1, 6, 2 if name == "out.tck" else 3, 4]


@pytest.mark.parametrize("name", ["a.vtp", "a.vtk", "a.trx", "a.trk"])
def test_an_empty_bundle_is_a_file_that_others_open(fascicle, tmp_path, name):
    image = save_nifti(tmp_path / "image.nii", np.zeros(SHAPE, "u1"), AFFINE)
    fascicle("convert", save_tck(tmp_path / "none.tck", []), tmp_path / name, "--reference", image)
    assert (
        load_polydata(tmp_path / name).GetNumberOfLines() if ".vt" in name else len(load_lines(tmp_path / name))
    ) == 0
    assert fascicle("info", tmp_path / name)["streamlines"] == 0


def test_awkward_bundle_names_stay_names(fascicle, tmp_path):
    names = ["../x", "=1+1", "<b>", "a.b", "A.B", 'say "x" & ü']
    data, texts = polydata(LINES, line_data={"bundle": np.array([1, 2, 3, 6], "i4")}), vtk.vtkStringArray()
    texts.SetName("bundle_names")
    for name in names:
        texts.InsertNextValue(name)
    data.GetFieldData().AddArray(texts)
    path = save_polydata(tmp_path / "in.vtp", data)
    for name in ("a.trx", "a.vtk", "a.vtp", "a.tcs"):
        fascicle("convert", path, tmp_path / name)
        assert [group["name"] for group in fascicle("info", tmp_path / name)["groups"]] == names
    assert len(trx_file_memmap.load(str(tmp_path / "a.trx")).groups) == len(names)
    assert load_polydata(tmp_path / "a.vtk").GetFieldData().GetAbstractArray("bundle_names").GetValue(5) == names[5]
    fascicle("convert", path, f"{tmp_path}/deep/bundles/")
    assert [path.parent.name for path in (tmp_path / "deep").rglob("*.vtp")] == ["bundles"] * len(names)
    save_tck(tmp_path / "deep/bundles/old.tck", LINES)
    assert '"old.tck" were in this folder before' in said(fascicle("convert", path, tmp_path / "deep/bundles"))
    (tmp_path / "deep/bundles/old.tck").unlink()
    assert sorted(group["name"] for group in fascicle("info", tmp_path / "deep/bundles")["groups"]) == sorted(names)


def test_a_large_raw_file_is_read_whole_and_its_few_flaws_are_counted(fascicle, tmp_path):
    """Over 4 MB of points are read in shares, and flaws are sought in batches."""
    lines = list(np.random.default_rng(0).normal(0, 30, (9001, 50, 3)).astype("f4"))
    lines[127][7], lines[128][49, 2], lines[9000] = lines[127][6], np.inf, lines[9000][:1]
    nib.streamlines.save(nib.streamlines.Tractogram(lines[129:], affine_to_rasmm=np.eye(4)), tmp_path / "sound.tck")
    fascicle("convert", tmp_path / "sound.tck", tmp_path / "sound.vtp")
    fascicle("convert", tmp_path / "sound.vtp", tmp_path / "back.tck")
    assert np.array_equal(nib.streamlines.load(tmp_path / "back.tck").streamlines.get_data(), np.vstack(lines[129:]))
    members = trx_members()
    header = json.loads(members["header.json"]) | {"NB_VERTICES": 450_001, "NB_STREAMLINES": 9001}
    offsets = np.cumsum([0, *map(len, lines)], dtype="u8")
    arrays = {"positions.3.float32": np.vstack(lines).tobytes(), "offsets.uint64": offsets.tobytes()}
    flaws = fascicle("info", save_trx(tmp_path / "flawed.trx", {"header.json": json.dumps(header).encode()} | arrays))[
        "flaws"
    ]
    assert [flaws[name] for name in ("repeated_points", "non_finite", "under_two_points")] == [1, 1, 1]
