"""`correct`, and the same stage in `run`: known motion, distortion and poses are undone."""

import csv
import ctypes
import json
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
import textured_head as head
from nibabel.affines import apply_affine, from_matvec
from placed import rms, through_itk
from scan_helpers import mrtrix, phantoms

TABLE = phantoms.table(12, (1000,))
POSE = head.rigid([14, -6, 12], [18, -14, 19])


def correct(fascicle, scan, *flags):
    """The summary, and the image and motion that were written beside the scan."""
    out = scan.with_name("out")
    summary = fascicle("correct", scan, "-o", out, "--dwi", out / "dwi.nii", *flags)
    with open(out / "motion.csv", newline="") as text:
        return summary, nib.load(out / "dwi.nii"), list(csv.DictReader(text))


def shown_at(row, centre):
    """Where the volume of a row of motion.csv shows the probes, as the manual defines its columns."""
    turn, shift, eddy = (
        [float(row[name.format(axis)]) for axis in "xyz"] for name in ("turn_{}_degrees", "shift_{}_mm", "eddy_{}")
    )
    offsets = apply_affine(head.rigid(turn, shift), head.PROBES - centre)
    return centre + offsets + np.outer(offsets @ eddy, [0, 1, 0])


def restless(count, size=4):
    walk = np.cumsum(np.random.default_rng(3).normal(size=(count, 6)), 0)
    return [head.rigid(*np.split(step, 2)) for step in size * (walk - walk[0]) / np.abs(walk - walk[0]).max(0)]


def difference(one, other):
    return np.abs(one - other)[head.BRAIN].mean(0)


@pytest.fixture(scope="module")
def still():
    return head.scan(TABLE)[0]


@pytest.mark.parametrize(
    "table",
    [phantoms.table(6, (1000,)), np.insert(phantoms.table(8, (700, 2000)), [5, 17], 0, axis=0)],
    ids=["six directions", "two shells and three b0"],
)
def test_motion_and_eddy_currents_are_found_and_gradients_turn(fascicle, tmp_path, table):
    heads = restless(len(table))
    values, maps = head.scan(table, heads, eddy=0.02)
    summary, _, rows = correct(fascicle, head.save(tmp_path / "dwi.nii", values, table))
    errors = [
        rms(shown_at(row, summary["motion"]["centre"]) - apply_affine(true, head.PROBES))
        for row, true in zip(rows, maps)
    ]
    # Among eight directions at b = 2000, some volumes are too unlike the others to be placed within 0.5 mm.
    assert (
        np.mean(errors) < 0.45
        and max(errors) < (0.5 if table[:, 3].max() < 2000 else 0.8)
        and summary["motion"]["slices_replaced"] == 0
    )
    out = tmp_path / "out"
    mrtrix("mrinfo", out / "dwi.nii", "-fslgrad", out / "dwi.bvec", out / "dwi.bval", "-export_grad_mrtrix", out / "b")
    met = np.array([row[:3] @ pose[:3, :3] for row, pose in zip(table, heads)])
    assert np.abs(np.loadtxt(out / "b")[:, :3] - met).max() < 0.01 < np.abs(table[:, :3] - met).max() / 4


def test_dropped_slices_are_replaced_the_same_at_any_thread_count(fascicle, tmp_path):
    heads = restless(13, 2)
    values, dropped = head.scan(TABLE, heads)[0], {3: [12, 14], 8: [20, 21], 11: [17]}
    for volume, slices in dropped.items():
        values[:, :, slices, volume] *= 0.4
    scan = head.save(tmp_path / "dwi.nii", values, TABLE)
    _, image, rows = correct(fascicle, scan, "--threads", 1)
    found = {at: [int(word) - 1 for word in row["dropped_slices"].split()] for at, row in enumerate(rows)}
    assert {volume: slices for volume, slices in found.items() if slices} == dropped
    met = np.array([[*row[:3] @ pose[:3, :3], row[3]] for row, pose in zip(TABLE, heads)])
    first = image.get_fdata()
    assert difference(first, head.scan(met, snr=1e6)[0])[1:].max() < 18
    np.testing.assert_array_equal(correct(fascicle, scan, "--threads", 3)[1].get_fdata(), first)


def test_motion_beyond_mending_is_a_warning_that_names_the_volumes(fascicle, tmp_path):
    heads = [head.rigid([0, 0, 0], [15 * (volume == 9), 0, 0]) for volume in range(13)]
    values = head.scan(TABLE, heads)[0]
    values[:, :, 8:28:2, 4] *= 0.2
    summary, _, _ = correct(fascicle, head.save(tmp_path / "dwi.nii", values, TABLE))
    assert "too much in volumes 5 and 10" in " ".join(summary["warnings"])


@pytest.fixture(scope="module")
def distorted():
    return head.scan(TABLE, polarity=1)[0]


def test_a_reversed_b0_gives_the_field_and_the_intensities(fascicle, still, distorted, tmp_path):
    reverse = 1.3 * head.scan(TABLE[:1], [head.rigid([0, 1.5, 0], [1, 0, -1])], polarity=-1)[0][..., 0]
    reverse = phantoms.save(tmp_path / "reverse.nii", reverse, head.AFFINE)
    summary, image, _ = correct(fascicle, head.save(tmp_path / "dwi.nii", distorted, TABLE), "--reverse", reverse)
    assert summary["phase_axis"] == "j" and not summary["warnings"]
    field, true = phantoms.load(tmp_path / "out/field.nii.gz"), head.distortion(head.WORLD)
    assert rms((field - true)[head.BRAIN, None]) < 0.4 < rms(true[head.BRAIN, None]) / 5
    assert difference(image.get_fdata(), still)[0] < 0.3 * difference(distorted, still)[0]


def test_the_typed_call_gives_the_scan_of_the_shell(fascicle, distorted, tmp_path):
    scan = head.save(tmp_path / "dwi.nii", distorted, TABLE)
    reverse = phantoms.save(tmp_path / "reverse.nii", head.scan(TABLE[:1], polarity=-1)[0][..., 0], head.AFFINE)
    library = ctypes.CDLL(str(Path(fascicle.path).with_name("libfascicle.so")))
    dwi, twin, options = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
    assert library.fsc_read(bytes(scan), None, ctypes.byref(dwi), None) == 0
    assert library.fsc_read(bytes(reverse), None, ctypes.byref(twin), None) == 0
    assert library.fsc_options_new(b"correct", ctypes.byref(options), None) == 0
    assert library.fsc_options_set(options, b"dwi", bytes(tmp_path / "c.nii"), None) == 0
    assert library.fsc_correct(dwi, twin, None, options, None, None) == 0
    _, image, _ = correct(fascicle, scan, "--reverse", reverse)
    assert np.array_equal(phantoms.load(tmp_path / "c.nii"), image.get_fdata())
    library.fsc_options_free(options)
    library.fsc_data_free(dwi)
    library.fsc_data_free(twin)


def test_the_phase_axis_is_found_where_nothing_states_it(fascicle, distorted, tmp_path):
    swapped = head.AFFINE @ np.eye(4)[[1, 0, 2, 3]]
    quarter = head.rigid([0, 0, 90], [0, 0, 0]) @ swapped
    reverse = phantoms.save(tmp_path / "reverse.nii", head.scan(TABLE[:1], polarity=-1)[0].swapaxes(0, 1), quarter)
    scan = phantoms.save_scan(tmp_path / "dwi.nii", distorted.swapaxes(0, 1), TABLE, quarter)
    assert correct(fascicle, scan, "--reverse", reverse)[0]["phase_axis"] == "i"


@pytest.mark.parametrize("fault", ["same phase direction", "sidecars", "same head", "voxels of"])
def test_a_scan_that_is_no_reverse_is_refused(fascicle, distorted, tmp_path, fault):
    values = head.scan(
        TABLE[:1], polarity=1 if fault == "same phase direction" else -1, person=1 + (fault == "same head"), snr=50
    )[0]
    reverse = phantoms.save(tmp_path / "reverse.nii", values[:, :, : 30 if fault == "voxels of" else None], head.AFFINE)
    for name in ("dwi", "reverse") if fault == "sidecars" else ():
        (tmp_path / f"{name}.json").write_text(json.dumps({"PhaseEncodingDirection": "j-"}))
    message = fascicle.refuses(
        "correct", head.save(tmp_path / "dwi.nii", distorted, TABLE), "--reverse", reverse, "-o", tmp_path / "out"
    )
    assert fault in message and "reverse.nii" in message and not (tmp_path / "out").exists()


@pytest.mark.parametrize("scalp", [True, False])
def test_the_scan_and_its_gradients_come_into_the_frame_of_the_t1(fascicle, still, tmp_path, scalp):
    t1 = head.save_t1(tmp_path / "t1.nii", POSE, scalp=scalp)
    summary, image, _ = correct(
        fascicle, head.save(tmp_path / "dwi.nii", still, TABLE), "--anatomy", t1, "--rigid-only"
    )
    true = apply_affine(POSE, head.PROBES)
    assert rms(apply_affine(image.affine @ np.linalg.inv(head.AFFINE), head.PROBES) - true) < 0.3
    assert rms(through_itk(tmp_path / "out/to_anatomy.tfm", true) - head.PROBES) < 0.3 and not summary["warnings"]
    fascicle("fit", tmp_path / "out/dwi.nii", "--v1", tmp_path / "v1.nii")
    white = head.tissues(head.WORLD)[2] > 0.8
    cosines = (phantoms.load(tmp_path / "v1.nii")[white] * (head.fibres(head.WORLD[white]) @ POSE[:3, :3].T)).sum(-1)
    assert np.median(np.abs(cosines)) > np.cos(np.radians(4))


def test_a_t1_alone_undoes_most_of_the_distortion(fascicle, distorted, tmp_path):
    t1 = head.save_t1(tmp_path / "t1.nii")
    _, image, _ = correct(fascicle, head.save(tmp_path / "dwi.nii", distorted, TABLE), "--anatomy", t1)
    placed = apply_affine(image.affine @ np.linalg.inv(head.AFFINE), head.WORLD[head.BRAIN])
    shown = head.WORLD[head.BRAIN] + np.outer(phantoms.load(tmp_path / "out/field.nii.gz")[head.BRAIN], [0, 1, 0])
    assert rms(shown - placed - np.outer(head.distortion(placed), [0, 1, 0])) < 0.8


def test_the_t1_of_another_person_is_refused(fascicle, still, tmp_path):
    t1, scan = head.save_t1(tmp_path / "t1.nii", person=2), head.save(tmp_path / "dwi.nii", still, TABLE)
    message = fascicle.refuses("correct", scan, "--anatomy", t1, "-o", tmp_path / "out")
    assert "t1.nii" in message and "same head" in message


def test_denoising_finds_the_noise_and_takes_much_of_it_out(fascicle, tmp_path):
    table = phantoms.table(30, (1000,))
    noisy, clean = head.scan(table, snr=25)[0], head.scan(table, snr=1e6)[0]
    summary, image, _ = correct(fascicle, head.save(tmp_path / "dwi.nii", noisy, table), "--denoise")
    assert summary["noise"]["sigma"] == pytest.approx(40, rel=0.05)
    assert difference(image.get_fdata(), clean).mean() < 0.6 * difference(noisy, clean).mean()


def test_register_knows_one_head_from_two(fascicle, still, tmp_path):
    scan, flags = head.save(tmp_path / "dwi.nii", still, TABLE), ["-o", tmp_path / "x.tfm"]
    own = head.save_t1(tmp_path / "t1.nii", from_matvec(np.eye(3), [4, -3, 5]))
    summary = fascicle("register", scan, "--fixed", own, *flags)
    assert summary["model"] == "rigid" and not summary["warnings"]
    assert rms(through_itk(tmp_path / "x.tfm", head.PROBES + [4, -3, 5]) - head.PROBES) < 0.5
    assert "one head" in " ".join(fascicle("register", scan, "--fixed", own, "--model", "affine", *flags)["warnings"])
    other = head.save_t1(tmp_path / "other.nii", person=2)
    assert fascicle("register", other, "--fixed", own, *flags)["model"] == "nonrigid"


def test_a_real_pair_agrees_once_corrected_and_lies_on_its_t1(fascicle, data, tmp_path):
    flags = ["--reverse", data / "xa30/dwi_pa.nii.gz", "--anatomy", data / "xa30/t1.nii.gz"]
    summary = fascicle("correct", data / "xa30/dwi_ap.nii.gz", "--motion", tmp_path / "motion.csv", *flags)
    before, after = summary["distortion"]["agreement"]
    assert before < 0.6 and after > 0.88 and summary["anatomy"]["agreement"] > 0.6 and not summary["warnings"]


def test_a_converters_wrong_table_is_caught(fascicle, data, tmp_path):
    summary = fascicle("correct", data / "canon12/dwi_ap.nii.gz", "--motion", tmp_path / "motion.csv")
    assert summary["gradient_check"]["correction"] == "x,y,-z"
