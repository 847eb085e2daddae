"""NIfTI, NRRD and gradient tables, checked against nibabel, pynrrd, SimpleITK and MRtrix3."""

import gzip
import shutil
import struct
import subprocess

import nibabel as nib
import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
from file_tools import (
    GRIDS,
    LPS,
    TENSOR,
    axes_of,
    fsl_axes,
    gradient_keys,
    our_image,
    our_tensors,
    said,
    save_fsl_scan,
    save_nifti,
    save_nrrd,
    some_gradients,
)

AFFINE = GRIDS["oblique"]
VALUES = np.arange(60, dtype="i2").reshape(5, 4, 3)
B_VALUES, DIRECTIONS = some_gradients()
SCAN = VALUES[..., None] + np.arange(13)
FRAME = axes_of(GRIDS["sagittal"])


def assert_image(image, values=VALUES, affine=AFFINE):
    assert np.allclose(image.get_fdata(), values)
    assert np.allclose(image.affine, affine, atol=1e-4)


def assert_gradients(summary, b_values=B_VALUES, directions=DIRECTIONS):
    assert np.allclose(summary["b_values"], b_values, atol=0.01)
    assert np.allclose(summary["directions"], directions, atol=1e-5)


def patched(folder, **fields):
    """A NIfTI file with header fields that nibabel would put right on saving."""
    content = save_nifti(folder / "a.nii", VALUES, AFFINE).read_bytes()
    header = nib.Nifti1Header(content[:348], check=False)
    for name, value in fields.items():
        header[name] = value
    (folder / "a.nii").write_bytes(header.binaryblock + content[348:])
    return folder / "a.nii"


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (nib.Nifti1Image, "sub.01.fa.nii"),
        (nib.Nifti2Image, "a.nii.gz"),
        (nib.Nifti1Pair, "a.img"),
        (nib.Nifti2Pair, "a.hdr.gz"),
    ],
)
def test_both_versions_pairs_and_byte_orders(fascicle, tmp_path, kind, name, order):
    image = kind(VALUES * 0.5 - 3, AFFINE, kind.header_class(endianness=order))
    image.set_data_dtype("i2")
    nib.save(image, tmp_path / name)
    assert fascicle("convert", tmp_path / name, tmp_path / f"out.{name}")["files"][0].startswith(f"{tmp_path}/out.")
    assert_image(nib.load(tmp_path / f"out.{name}"), nib.load(tmp_path / name).get_fdata())


@pytest.mark.parametrize("number", ["u1", "i1", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_number_type(fascicle, tmp_path, number):
    nib.save(nib.Nifti1Image(VALUES.astype(number), AFFINE, dtype=number), tmp_path / "a.nii")
    assert_image(our_image(fascicle, tmp_path / "a.nii", tmp_path))


@pytest.mark.parametrize("fields", [{"scl_slope": np.nan}, {"scl_slope": 0, "scl_inter": 9}, {"bitpix": 64}])
def test_header_quirks_that_change_nothing(fascicle, tmp_path, fields):
    assert_image(our_image(fascicle, patched(tmp_path, **fields), tmp_path))


def test_padding_before_the_voxels_is_not_data(fascicle, tmp_path):
    content = patched(tmp_path, vox_offset=400).read_bytes()
    (tmp_path / "a.nii").write_bytes(content[:352] + b"\x07" * 48 + content[352:])
    assert_image(our_image(fascicle, tmp_path / "a.nii", tmp_path))


def test_gzip_in_several_members_and_with_a_wrong_sum(fascicle, tmp_path):
    content, path = patched(tmp_path).read_bytes(), tmp_path / "A.NII.GZ"
    path.write_bytes(gzip.compress(content[:400]) + gzip.compress(content[400:]))
    assert_image(our_image(fascicle, path, tmp_path))
    packed = bytearray(gzip.compress(content, 0))
    packed[-20] ^= 1
    path.write_bytes(packed)
    assert "damaged" in fascicle.refuses("info", path)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_qform_is_read_and_written(fascicle, tmp_path, grid):
    image = nib.Nifti1Image(VALUES, None)
    image.set_qform(GRIDS[grid], 1)
    nib.save(image, tmp_path / "a.nii")
    seen = our_image(fascicle, tmp_path / "a.nii", tmp_path)
    assert_image(seen, affine=GRIDS[grid])
    assert np.allclose(seen.get_qform(coded=True)[0], GRIDS[grid], atol=1e-4)


def test_a_qform_with_no_handedness_a_negative_spacing_and_a_long_quaternion(fascicle, tmp_path):
    turn = {"quatern_b": 0, "quatern_c": 0, "quatern_d": 1.000001}
    path = patched(tmp_path, sform_code=0, qform_code=1, pixdim=[0, -2, 3, 4, 1, 1, 1, 1], **turn)
    assert np.allclose(our_image(fascicle, path, tmp_path).affine[:3, :3], np.diag([-2, -3, 4]))


def test_the_sform_wins_and_a_disagreement_is_told(fascicle, tmp_path):
    assert not fascicle("info", patched(tmp_path, qform_code=1))["warnings"]
    shifted = patched(tmp_path, qform_code=1, qoffset_x=AFFINE[0, 3] + 7)
    assert "differ by up to 7.0 mm" in said(fascicle("info", shifted))
    assert_image(our_image(fascicle, shifted, tmp_path))
    mirrored = patched(tmp_path, qform_code=1, pixdim=[1, 1.3, 1.9, 2.7, 1, 1, 1, 1])
    assert "LEFT AND RIGHT MAY BE SWAPPED" in said(fascicle("info", mirrored))
    assert_image(our_image(fascicle, patched(tmp_path, qform_code=1, srow_x=0), tmp_path))
    assert "LEFT AND RIGHT ARE UNKNOWN" in said(fascicle("info", patched(tmp_path, sform_code=0)))
    assert "Analyze" in fascicle.refuses("info", patched(tmp_path, magic=b""))


@pytest.mark.parametrize(("space", "list_axis"), [("RAS", 0), ("LPS", 1), ("LAS", 2), ("LPS", 3)])
def test_a_nrrd_scan_in_any_space_with_the_list_anywhere(fascicle, tmp_path, space, list_axis):
    keys = gradient_keys(B_VALUES, DIRECTIONS, FRAME)
    path = save_nrrd(tmp_path / "a.nrrd", SCAN, AFFINE, keys, space=space, list_axis=list_axis, frame=FRAME)
    assert_gradients(fascicle("info", path))
    assert_image(our_image(fascicle, path, tmp_path), SCAN)
    assert np.allclose(np.loadtxt(tmp_path / "seen.bval"), B_VALUES)
    assert np.allclose(np.loadtxt(tmp_path / "seen.bvec").T, DIRECTIONS @ fsl_axes(AFFINE), atol=1e-5)


def test_b_matrices_repeats_and_a_missing_frame(fascicle, tmp_path):
    keys = ["DWMRI_b-value:=2000", "DWMRI_B-matrix_0000:=0 0 0 0 0 0", "DWMRI_NEX_0000:=11"]
    for index, share, direction in ((11, 0.5, DIRECTIONS[1]), (12, 1, DIRECTIONS[2])):
        matrix = share * np.outer(direction, direction)[np.triu_indices(3)]
        keys.append(f"DWMRI_B-matrix_{index:04}:={' '.join(map(str, matrix))}")
    summary = fascicle("info", save_nrrd(tmp_path / "a.nrrd", SCAN, AFFINE, keys, space="LPS"))
    assert np.allclose(summary["b_values"], [0] * 11 + [1000, 2000])
    assert np.allclose(np.abs(np.sum(summary["directions"][11:] * (DIRECTIONS[1:3] @ LPS), axis=1)), 1)
    assert "no measurement frame" in said(summary)
    short = save_nrrd(tmp_path / "a.nrrd", SCAN, AFFINE, keys[:-1])
    assert "12 gradients, and the image has 13 volumes" in fascicle.refuses("info", short)


@pytest.mark.parametrize("name", ["a.nrrd", "a b.nhdr"])
@pytest.mark.parametrize("encoding", ["raw", "gzip", "ascii"])
def test_nrrd_from_pynrrd_and_back(fascicle, tmp_path, name, encoding):
    placement = {"space directions": (LPS @ AFFINE[:3, :3]).T, "space origin": LPS @ AFFINE[:3, 3]}
    nrrd.write(str(tmp_path / name), VALUES, {"space": "left-posterior-superior", "encoding": encoding} | placement)
    fascicle("convert", tmp_path / name, tmp_path / f"out {name}")
    assert np.array_equal(nrrd.read(str(tmp_path / f"out {name}"))[0], VALUES)
    corner = sitk.ReadImage(tmp_path / f"out {name}").TransformIndexToPhysicalPoint((4, 3, 2))
    assert np.allclose(LPS @ corner, (AFFINE @ [4, 3, 2, 1])[:3], atol=1e-6)


@pytest.mark.parametrize("files", ["part%02d.raw 1 3 1", "LIST\npart01.raw\npart02.raw\npart03.raw"])
@pytest.mark.parametrize("skips", ["line skip: 1\nbyte skip: 3", "byteskip: -1"])
def test_nrrd_data_in_several_files_after_skipped_bytes(fascicle, tmp_path, files, skips):
    header = save_nrrd(tmp_path / "a.nhdr", VALUES, AFFINE).read_bytes().split(b"\n\n")[0].decode()
    (tmp_path / "a.nhdr").write_text(f"{header}\n{skips}\ndata file: {files}\n", newline="\r\n")
    for index in range(3):
        (tmp_path / f"part0{index + 1}.raw").write_bytes(b"a line\nxyz" + VALUES[..., index].astype(">f4").tobytes("F"))
    assert_image(our_image(fascicle, tmp_path / "a.nhdr", tmp_path))
    (tmp_path / "part02.raw").unlink()
    assert "part02.raw is missing" in fascicle.refuses("info", tmp_path / "a.nhdr")


def everywhere(components):
    return np.tile(np.ravel(components), (5, 4, 3, 1))


@pytest.mark.parametrize("grid", GRIDS)
def test_every_tensor_layout_gives_the_world_tensor(fascicle, tmp_path, grid):
    affine, upper = GRIDS[grid], np.triu_indices(3)
    layouts = {
        "fsl": (fsl_axes(affine).T @ TENSOR @ fsl_axes(affine))[upper],
        "ants": (axes_of(affine).T @ TENSOR @ axes_of(affine))[np.tril_indices(3)],
        "mrtrix": TENSOR[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
    }
    for layout, components in layouts.items():
        path = save_nifti(tmp_path / "a.nii", everywhere(components), affine)
        assert np.allclose(our_tensors(fascicle, path, tmp_path, "--tensor-layout", layout), TENSOR, atol=1e-8)
        fascicle("convert", tmp_path / "seen.nii", tmp_path / "out.nii", "--output-tensor-layout", layout)
        assert np.allclose(nib.load(tmp_path / "out.nii").get_fdata(), components, atol=1e-8)
    assert "--tensor-layout fsl, ants or mrtrix" in fascicle.refuses("info", path, "--kind", "tensor")
    local = FRAME.T @ TENSOR @ FRAME
    kinds = {"3D-matrix": local, "3D-symmetric-matrix": local[upper], "3D-masked-symmetric-matrix": [1, *local[upper]]}
    for kind, components in kinds.items():
        path = save_nrrd(tmp_path / "a.nrrd", everywhere(components), affine, space="LPS", kind=kind, frame=FRAME)
        assert np.allclose(our_tensors(fascicle, path, tmp_path), TENSOR, atol=1e-8)
    fascicle("convert", path, tmp_path / "out.nrrd")
    values, header = nrrd.read(str(tmp_path / "out.nrrd"))
    frame = header["measurement frame"].T
    assert np.allclose(frame @ values[:, 1, 2, 0].reshape(3, 3) @ frame.T, TENSOR, atol=1e-8)


@pytest.mark.parametrize("grid", ["ras", "oblique"])
def test_bedpostx_and_mrtrix_peaks_become_world_vectors(fascicle, tmp_path, grid):
    affine, folder = GRIDS[grid], tmp_path / "subject.bedpostX"
    folder.mkdir()
    for fibre, fraction in ((1, 0.6), (2, 0.2)):
        save_nifti(folder / f"dyads{fibre}.nii.gz", everywhere(DIRECTIONS[fibre] @ fsl_axes(affine)), affine)
        save_nifti(folder / f"mean_f{fibre}samples.nii.gz", np.full((5, 4, 3), fraction), affine)
    peaks = np.r_[0.6 * DIRECTIONS[1], 0.2 * DIRECTIONS[2]]
    assert np.allclose(our_image(fascicle, folder, tmp_path).get_fdata(), peaks, atol=1e-6)
    path = save_nifti(tmp_path / "peaks.nii", everywhere([*peaks, np.nan, np.nan, np.nan]), affine)
    assert np.allclose(our_image(fascicle, path, tmp_path, "--kind", "peaks").get_fdata(), [*peaks, 0, 0, 0])


@pytest.fixture
def scan(tmp_path):
    return save_fsl_scan(tmp_path / "скан 1.2.nii", SCAN, GRIDS["sagittal"], B_VALUES, DIRECTIONS)


@pytest.mark.parametrize("grid", GRIDS)
def test_fsl_gradients_mean_what_they_do_to_mrtrix(fascicle, tmp_path, grid):
    if not shutil.which("mrinfo"):
        pytest.skip("MRtrix3 is not installed")
    path = save_fsl_scan(tmp_path / "a.nii", SCAN, GRIDS[grid], B_VALUES, DIRECTIONS)
    fascicle("convert", path, tmp_path / "a.nrrd")
    fascicle("convert", tmp_path / "a.nrrd", tmp_path / "out.nii.gz")
    command = ["mrinfo", "out.nii.gz", "-fslgrad", "out.bvec", "out.bval", "-export_grad_mrtrix", "grad.txt"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert np.allclose(np.loadtxt(tmp_path / "grad.txt"), np.c_[DIRECTIONS, B_VALUES], atol=1e-3)
    assert_gradients(fascicle("info", path))
    assert_gradients(fascicle("info", path, "--grad", tmp_path / "grad.txt"))


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [("\t", ".", "utf-8-sig"), (",", ".", "utf-16"), (";", ",", "cp1252"), ("  ", ",", "utf-16-le")],
)
def test_gradients_as_people_save_them(fascicle, scan, transposed, separator, decimal, encoding):
    vectors = np.loadtxt(scan.with_suffix(".bvec"))
    vectors[:, 0] = np.nan
    for suffix, table in ((".bval", np.r_[5, B_VALUES[1:]][None]), (".bvec", vectors)):
        rows = [separator.join(map(str, row)).replace(".", decimal) for row in (table.T if transposed else table)]
        scan.with_suffix(suffix).unlink()
        scan.with_suffix(suffix.upper()).write_text("\n".join(["# café", "", *rows, "", ""]), encoding, newline="\r\n")
    summary = fascicle("info", scan)
    assert_gradients(summary, np.r_[5, B_VALUES[1:]])
    assert [(shell["b"], shell["count"]) for shell in summary["shells"]] == [(5, 1), (1000, 6), (2000, 6)]


def test_the_rule_for_vectors_that_are_not_of_unit_length_is_told(fascicle, scan):
    np.savetxt(scan.with_suffix(".bvec"), np.loadtxt(scan.with_suffix(".bvec")) * np.sqrt(B_VALUES / 2000))
    np.savetxt(scan.with_suffix(".bval"), 2000 * (B_VALUES > 0))
    scaled, kept = fascicle("info", scan), fascicle("info", scan, "--b-scaling", "none")
    assert_gradients(scaled)
    assert_gradients(kept, 2000 * (B_VALUES > 0))
    assert "--b-scaling none" in said(scaled)
    assert "kept as given" in said(kept)


def test_a_correction_acts_on_the_tables_own_axes(fascicle, tmp_path, scan):
    x, y, z = np.loadtxt(scan.with_suffix(".bvec"))
    np.savetxt(scan.with_suffix(".bvec"), [z, -x, y])
    assert_gradients(fascicle("info", scan, "--fix-gradients", "-y,z,x"))
    assert "each axis once" in fascicle.refuses("info", scan, "--fix-gradients", "x,x,z", code=2)
    assert "replace an input" in fascicle.refuses("convert", scan, f"{scan}.gz", "--fix-gradients", "-y,z,x")
    assert fascicle("convert", scan, f"{scan}.gz")["files"] == [f"{scan}.gz"]


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        (".bval", "0" + " 1000" * 11, "12 b-values, and the image has 13 volumes"),
        (".bvec", "1 0 0\n" * 14, "14 directions, and the image has 13 volumes"),
        (".bval", "0" + "\t1,000" * 12, "decimals or thousands"),
        (".bval", "0\n1000\n1OOO\n", 'line 3 has "1OOO"'),
    ],
)
def test_a_faulty_table_is_named_with_its_fault(fascicle, scan, suffix, text, cause):
    scan.with_suffix(suffix).write_text(text)
    message = fascicle.refuses("info", scan)
    assert cause in message
    assert str(scan.with_suffix(suffix)) in message


def test_labels_take_the_names_beside_them_into_a_segmentation(fascicle, tmp_path):
    path = save_nifti(tmp_path / "atlas.nii.gz", VALUES % 3, AFFINE)
    (tmp_path / "atlas.nii.txt").write_text("1 Précentral_L 2001\n2 Insula_R 3002\n9 Empty 9001\n", "utf-16")
    fascicle("convert", path, tmp_path / "a.seg.nrrd")
    assert nrrd.read_header(str(tmp_path / "a.seg.nrrd"))["Segment1_Name"] == "Insula_R"
    assert [label["name"] for label in fascicle("info", tmp_path / "a.seg.nrrd")["labels"]] == [
        "Précentral_L",
        "Insula_R",
        "Empty",
    ]
    (tmp_path / "atlas.nii.txt").write_text("".join(f"{value} region_{value}\n" for value in range(50)))
    assert [label["value"] for label in fascicle("info", path)["labels"]] == [1, 2]
    (tmp_path / "atlas.nii.txt").write_text("1 Précentral_L 2001\n", "cp1252")
    guessed = fascicle("info", path)
    assert guessed["labels"][0]["name"] == "Précentral_L"
    assert "Windows-1252" in said(guessed)
    assert '"Insula_R"' in said(fascicle("convert", tmp_path / "a.seg.nrrd", tmp_path / "b.nii"))


def dicom_slice(series, volume, position):
    """One slice of an axial Philips scan, as explicit little-endian DICOM."""

    def element(group, number, kind, value):
        value = value if isinstance(value, bytes) else str(value).encode()
        value += (b"\0" if kind == "UI" else b" ") * (len(value) % 2)
        length = struct.pack("<2xI" if kind == "OW" else "<H", len(value))
        return struct.pack("<HH", group, number) + kind.encode() + length + value

    syntax = element(2, 0x10, "UI", "1.2.840.10008.1.2.1")
    sizes = {2: 1, 0x10: 8, 0x11: 8, 0x100: 16, 0x101: 16, 0x102: 15, 0x103: 0}
    elements = [
        (8, 8, "CS", "ORIGINAL\\PRIMARY\\M\\NONE"),
        (8, 0x18, "UI", f"1.2.{series}.{volume}.{position}"),
        (8, 0x60, "CS", "MR"),
        (8, 0x70, "LO", "Philips"),
        (0x18, 0x50, "DS", 2),
        (0x18, 0x1030, "LO", "dti"),
        (0x18, 0x9087, "FD", struct.pack("<d", B_VALUES[volume])),
        (0x18, 0x9089, "FD", (LPS @ DIRECTIONS[volume]).tobytes()),
        (0x20, 0xE, "UI", f"1.2.{series}"),
        (0x20, 0x11, "IS", series),
        (0x20, 0x13, "IS", 1 + 3 * volume + position),
        (0x20, 0x32, "DS", f"-10\\-20\\{2 * position}"),
        (0x20, 0x37, "DS", "1\\0\\0\\0\\1\\0"),
        (0x28, 0x30, "DS", "2\\2"),
        *[(0x28, number, "US", struct.pack("<H", value)) for number, value in sizes.items()],
        (0x7FE0, 0x10, "OW", np.full(64, 100 + volume, "<u2").tobytes()),
    ]
    meta = element(2, 0, "UL", struct.pack("<I", len(syntax))) + syntax
    return bytes(128) + b"DICM" + meta + b"".join(element(*one) for one in sorted(elements))


def test_a_dicom_folder_goes_through_dcm2niix(fascicle, tmp_path):
    if not shutil.which("dcm2niix"):
        pytest.skip("dcm2niix is not installed")
    folder = tmp_path / "-study 1"
    for series in (3, 4):
        (folder / str(series)).mkdir(parents=True)
        for volume, position in np.ndindex(13, 3):
            (folder / f"{series}/IM{volume:02}{position}").write_bytes(dicom_slice(series, volume, position))
    summary = fascicle("info", folder / "3")
    assert summary["grid"]["size"] == [8, 8, 3]
    assert np.allclose(summary["b_values"], B_VALUES)
    assert np.allclose(np.abs(np.sum(summary["directions"] * DIRECTIONS, axis=1))[1:], 1, atol=1e-4)
    assert '2 diffusion series: "3_dti", "4_dti"' in fascicle.refuses("info", folder)
    assert "dcm2niix, which converts them, is not on the path" in fascicle.refuses("info", folder, env={"PATH": ""})
