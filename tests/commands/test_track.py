"""`track`: known courses, seeds, regions, stop reasons and repeatability."""

import json

import nibabel as nib
import numpy as np
import pytest
from scan_helpers import accuracy, phantoms
from trx import trx_file_memmap

THRESHOLD, ANGLE, MASK, LENGTH = 1, 2, 3, 4
SHAPE = (40, 9, 9)


def slab(folder, name, where):
    inside = np.zeros(SHAPE)
    inside[where] = 1
    return phantoms.save(folder / f"{name}.nii", inside)


def markups(path, **markup):
    path.write_text(json.dumps({"markups": [{"coordinateSystem": "RAS", **markup}]}))
    return path


def points(folder, *positions):
    return markups(folder / "p.mrk.json", type="Fiducial", controlPoints=[{"position": at} for at in positions])


def scan_of(path, peaks, directions=12):
    gradients = phantoms.table(directions, (1000,))
    return phantoms.save_scan(path, phantoms.signal(peaks, gradients, 0.3e-3), gradients)


@pytest.fixture(scope="module")
def rod(tmp_path_factory):
    """Fibres along x from 9 to 69 mm. Before them is fluid; after them the fibres run along y."""
    peaks = np.zeros((*SHAPE, 1, 3))
    peaks[5:35], peaks[35:] = [0.8, 0, 0], [0, 0.8, 0]
    return scan_of(tmp_path_factory.mktemp("rod") / "dwi.nii", peaks)


@pytest.fixture(scope="module")
def crossing(fascicle, tmp_path_factory):
    return accuracy.acquired(fascicle, tmp_path_factory.mktemp("crossing"), phantoms.crossing()[0], 25)


def test_runge_kutta_stays_on_a_circle_that_euler_leaves(fascicle, tmp_path):
    x, y, _ = np.indices((31, 31, 3)) - 15
    dwi = scan_of(tmp_path / "dwi.nii", 0.8 * phantoms.unit(np.stack([-y, x, 0.0 * x], -1))[..., None, :])
    drift = {}
    for algorithm in ("euler", "rk2"):
        flags = ["--algorithm", algorithm, "--seed-points", points(tmp_path, [50, 30, 2]), "--max-length", 120]
        fascicle("track", dwi, *flags, "-o", tmp_path / "t.tck")
        [line] = phantoms.lines(tmp_path / "t.tck")
        np.testing.assert_allclose(np.linalg.norm(np.diff(line, axis=0), axis=1), np.ones(120), rtol=1e-4)
        drift[algorithm] = np.abs(np.hypot(*(line[:, :2] - 30).T) - 20).max()
    assert drift["rk2"] < 0.05 and drift["euler"] > 2


def test_deflection_passes_a_patch_that_turns_the_eigenvector(fascicle, tmp_path):
    peaks = np.zeros((*SHAPE, 2, 3))
    peaks[..., 0, :] = [0.8, 0, 0]
    peaks[18:21] = [[0.38, 0, 0], [0, 0.5, 0]]
    flags = [scan_of(tmp_path / "dwi.nii", peaks, 60), "--seed-points", points(tmp_path, [10, 8, 8])]
    lengths = [
        fascicle("track", *flags, "--algorithm", name, "-o", tmp_path / "t.tck")["mean_length_mm"]
        for name in ("euler", "tend")
    ]
    assert lengths[0] < 50 and lengths[1] > 75


def test_each_end_says_why_it_stopped(fascicle, rod, tmp_path):
    def ends(*flags):
        fascicle("track", rod, "--seed-points", points(tmp_path, [40.2, 8, 8]), "-o", tmp_path / "t.trx", *flags)
        trx = trx_file_memmap.load(str(tmp_path / "t.trx"))
        stops = [int(trx.data_per_streamline[name].item()) for name in ("stop_first", "stop_last")]
        return sorted(zip(trx.streamlines[0][[0, -1], 0].round().tolist(), stops, strict=True))

    assert ends() == [(9, THRESHOLD), (69, ANGLE)]
    assert ends("--mask", slab(tmp_path, "mask", np.s_[10:30])) == [(19, MASK), (58, MASK)]
    assert ends("--max-length", 40) == [(29, LENGTH), (69, ANGLE)]


def test_seeds_come_from_labels_and_regions_choose(fascicle, rod, tmp_path):
    labels = np.zeros(SHAPE)
    labels[20, 1], labels[20, 4], labels[20, 7] = 1, 2, 3
    seeds = phantoms.save(tmp_path / "labels.nii", labels)

    def rows(*flags):
        summary = fascicle("track", rod, "--seeds", seeds, "--seed-count", 54, "-o", tmp_path / "t.tck", *flags)
        assert summary["streamlines"] + sum(summary["dropped"].values()) == summary["seeds"] == 54
        return {round(float(line[len(line) // 2, 1]) / 2) for line in phantoms.lines(tmp_path / "t.tck")}

    low, high = slab(tmp_path, "low", np.s_[10, :6]), slab(tmp_path, "high", np.s_[30, 3:])
    box = markups(tmp_path / "box.mrk.json", type="ROI", center=[30, 14, 8], size=[4, 4, 30])
    assert rows() == {1, 4, 7}
    assert rows("--seed-labels", "1,3") == {1, 7}
    assert rows("--include", low, "--include", high) == {4}
    assert rows("--exclude", low) == rows("--include-box", box) == {7}
    assert rows("--include", high, "--exclude-box", box) == {4}
    assert rows("--exclude", seeds, "--exclude-labels", "2") == {1, 7}
    assert rows("--include", seeds, "--include-labels", "1,2") == set()


def test_no_streamline_is_a_result_with_its_cause(fascicle, rod, tmp_path):
    summary = fascicle("track", rod, "--min-length", 200, "--seed-count", 100, "-o", tmp_path / "t.tck")
    assert summary["streamlines"] == 0 and "100 streamlines were under" in summary["warnings"][-1]
    assert phantoms.lines(tmp_path / "t.tck") == []


def test_impossible_requests_are_refused(fascicle, rod, crossing, tmp_path):
    out = ["-o", tmp_path / "t.tck"]
    assert "empty.nii" in fascicle.refuses("track", rod, "--seeds", slab(tmp_path, "empty", np.s_[:0]), *out)
    assert "overlap" in fascicle.refuses("track", rod, "--seed-points", points(tmp_path, [900, 0, 0]), *out)
    assert "from 90 to 50" in fascicle.refuses("track", rod, "--min-length", 90, "--max-length", 50, *out, code=2)
    assert "tensor" in fascicle.refuses("track", crossing, "--kind", "peaks", "--algorithm", "tend", *out, code=2)
    assert not out[1].exists()


def test_points_carry_their_tensors_on_request(fascicle, rod, tmp_path):
    fascicle("track", rod, "--seed-count", 20, "--point-tensors", "-o", tmp_path / "t.trx")
    trx = trx_file_memmap.load(str(tmp_path / "t.trx"))
    values, vectors = np.linalg.eigh(trx.data_per_vertex["tensors"][0].reshape(-1, 3, 3))
    anisotropy = 1.5**0.5 * np.linalg.norm(values - values.mean(1)[:, None], axis=1) / np.linalg.norm(values, axis=1)
    np.testing.assert_allclose(trx.data_per_vertex["FA"][0].ravel(), anisotropy, atol=1e-4)
    assert abs(vectors[len(vectors) // 2, 0, 2]) > 0.999


def test_the_order_of_storage_changes_no_streamline(fascicle, tmp_path):
    gradients = phantoms.table(12, (1000,))
    image = nib.Nifti1Image(phantoms.signal(phantoms.crossing()[0], gradients), phantoms.AFFINE)
    results = []
    for order in ([[0, 1], [1, 1], [2, 1]], [[0, -1], [1, 1], [2, 1]], [[2, 1], [0, -1], [1, -1]]):
        stored = image.as_reoriented(np.array(order))
        dwi = phantoms.save_scan(tmp_path / "dwi.nii", stored.get_fdata(), gradients, stored.affine)
        fascicle("track", dwi, "--seed-count", 300, "--algorithm", "tend", "-o", tmp_path / "t.tck")
        results.append(np.vstack(phantoms.lines(tmp_path / "t.tck")))
    for other in results[1:]:
        np.testing.assert_allclose(other, results[0], atol=0.01)


def test_a_scan_and_its_saved_tensors_give_the_same_streamlines(fascicle, rod, tmp_path):
    fascicle("fit", rod, "-o", tmp_path)
    for source, name in ((rod, "a.tck"), (tmp_path / "tensor.nrrd", "b.tck")):
        fascicle("track", source, "--seed-count", 200, "-o", tmp_path / name)
    np.testing.assert_allclose(*(np.vstack(phantoms.lines(tmp_path / name)) for name in ("a.tck", "b.tck")), atol=1e-3)


@pytest.mark.parametrize("flags", [[], ["--model", "sticks", "--algorithm", "probabilistic"]])
def test_the_same_bytes_at_any_thread_count(fascicle, crossing, tmp_path, flags):
    def result(threads, seed=0):
        more = ["--seed-count", 20_000, "--step", 2, "--threads", threads, "--seed", seed]
        fascicle("track", crossing.with_name("dwi.nii"), *flags, *more, "-o", tmp_path / "t.trx")
        return (tmp_path / "t.trx").read_bytes()

    assert result(1) == result(2) == result(5) != result(2, seed=1)


@pytest.mark.parametrize("snr", [15, 40])
def test_the_estimator_beats_the_nearest_voxel_and_the_tensor(fascicle, tmp_path, snr):
    dice = accuracy.tracking_dice(fascicle, tmp_path, snr)
    assert dice["kernel"] > dice["nearest"] > dice["tensor"] and dice["kernel"] > 0.8


def test_a_seed_in_a_crossing_starts_both_fibres(fascicle, crossing, tmp_path):
    seed = points(tmp_path, [47, 26, 5])
    fascicle("track", crossing, "--kind", "peaks", "--seed-points", seed, "-o", tmp_path / "t.tck")
    spans = np.array([np.ptp(line, axis=0) for line in phantoms.lines(tmp_path / "t.tck")])
    assert sorted(spans.argmax(1)) == [0, 1] and spans.max(1).min() > 60


def test_probabilistic_streamlines_fan_out_whatever_the_step(fascicle, tmp_path):
    peaks = phantoms.save(tmp_path / "peaks.nii", np.tile([0.6, 0, 0], (40, 20, 20, 1)))
    seeds = ["--seed-points", points(tmp_path, [0, 20, 20]), "--seed-radius", 0.01, "--seed-count", 400]
    widths = []
    for step in (0.25, 1):
        flags = ["--kind", "peaks", "--algorithm", "probabilistic", "--step", step, "--angle", 25]
        fascicle("track", peaks, *flags, *seeds, "-o", tmp_path / "t.tck")
        lines = phantoms.lines(tmp_path / "t.tck")
        steps = [np.diff(line, axis=0) / step for line in lines]
        assert min((each[1:] * each[:-1]).sum(1).min() for each in steps) > np.cos(np.radians(25.1))
        ends = np.array([line[line[:, 0].argmax(), 1:] for line in lines])
        assert len(lines) == 400 and np.abs(ends.mean(0) - 20).max() < 0.5
        widths.append(ends.std())
    assert min(widths) > 1.5 and max(widths) < 1.2 * min(widths)


def test_auto_takes_sticks_only_where_they_can_help(fascicle, crossing, tmp_path):
    def chosen(dwi):
        summary = fascicle("track", dwi, "--model", "auto", "--seed-count", 50, "-o", tmp_path / "t.tck")
        return f"{summary['model']}: {summary['model_reason']}"

    assert chosen(crossing.with_name("dwi.nii")).startswith("sticks: the scan has 64 distinct directions")
    assert chosen(scan_of(tmp_path / "few.nii", phantoms.crossing()[0])).startswith(
        "tensor: the scan has 12 distinct directions"
    )
    assert "hardly any crossing" in chosen(scan_of(tmp_path / "plain.nii", phantoms.voxels([0.6], 0), 64))
