"""The signal is checked against its table: what has one reading is mended, and the rest is named."""

import numpy as np
import pytest
import textured_head as head
from scan_helpers import phantoms

TABLE = phantoms.table(16, (1000,))
B0, ONE_WAY = [0, 0, 0, 0], [1, 0, 0, 1000]


@pytest.fixture(scope="module")
def clean():
    return head.scan(TABLE)[0]


def fit(fascicle, folder, values, gradients):
    """The summary, and the MD and FA of the brain."""
    maps = [folder / "md.nii", folder / "fa.nii"]
    summary = fascicle("fit", head.save(folder / "dwi.nii", values, gradients), "--md", maps[0], "--fa", maps[1])
    return summary, np.array([phantoms.load(path)[head.BRAIN] for path in maps])


@pytest.fixture(scope="module")
def truth(fascicle, clean, tmp_path_factory):
    summary, maps = fit(fascicle, tmp_path_factory.mktemp("clean"), clean, TABLE)
    assert not summary["warnings"] and not summary["signal_check"]["mended"]
    return maps


def trace(scan):
    return np.exp(np.log(scan[..., 1:]).mean(-1))


def adc(scan):
    return 1000 * np.log(scan[..., 0] / trace(scan)).clip(0)


def with_high_shell(scan):
    """At three times the b-value, with a diffusivity that is a third lower."""
    return np.concatenate([scan, scan[..., :1] * (scan[..., 1:] / scan[..., :1]).clip(0, 1) ** 2], -1)


def appended(scan, volume, row):
    return np.concatenate([scan, volume[..., None]], -1), np.vstack([TABLE, row])


def joined(scan, gain, order):
    return scan[..., order] * np.repeat([1, gain], 9), TABLE[order]


def wrapped(scan):
    return (scan * 20).round().astype("u2").view("i2"), TABLE


# Scanners mix their directions, so that a trend in time is none in direction.
LEADING, TRAILING = [*range(9), 0, *range(9, 17)], [0, *(1 + np.arange(16) * 7 % 16), 0]
MENDED = {
    "s/m2": (lambda scan: (scan, TABLE * [1, 1, 1, 1e6]), "s/m²"),
    "ms/um2": (lambda scan: (scan, TABLE * [1, 1, 1, 1e-3]), "ms/µm²"),
    "trace as b0": (lambda scan: appended(scan, trace(scan), B0), "b = 0 for volume 18"),
    "ADC as b0": (lambda scan: appended(scan, adc(scan), B0), "volume 18"),
    "weighted as b0": (lambda scan: appended(scan, scan[..., 5], B0), "b = 0 for volume 18"),
    "trace with a direction": (lambda scan: appended(scan, trace(scan), ONE_WAY), "direction for volume 18"),
    "a trace after each run": (
        lambda scan: [
            np.concatenate([part] * 2, axis) for part, axis in zip(appended(scan, trace(scan), ONE_WAY), (3, 0))
        ],
        "direction for volumes 18 and 36",
    ),
    "ADC before the b0": (
        lambda scan: (np.concatenate([adc(scan)[..., None], scan], -1), np.vstack([B0, TABLE])),
        "b = 0 for volume 1,",
    ),
    "b0 as a shell of its own": (lambda scan: appended(scan, scan[..., 0], [1, 0, 0, 1500]), "volume 18, whose signal"),
    "b0 as weighted": (lambda scan: appended(scan, scan[..., 0], ONE_WAY), "volume 18, whose signal is unweighted"),
    "the only b0 as weighted": (lambda scan: (scan, np.vstack([ONE_WAY, TABLE[1:]])), "volume 1, whose signal"),
    "blank": (lambda scan: appended(scan, 0 * scan[..., 0], ONE_WAY), "no signal in volume 18"),
    "brighter run": (lambda scan: joined(scan, 1.5, LEADING), "volume 10 up to 1.50"),
    "darker run": (lambda scan: joined(scan, 0.4, LEADING), "volume 10 up to 0.40"),
    "run that ends with its b0": (lambda scan: joined(scan, 1.3, TRAILING), "volume 18 up to 1.30"),
    "drift": (lambda scan: (scan[..., TRAILING] * np.geomspace(1, 0.85, 18), TABLE[TRAILING]), "up to 0.85"),
    "overflow": (wrapped, "16-bit"),
}


@pytest.mark.parametrize("fault", MENDED)
def test_a_fault_with_one_reading_is_mended_and_named(fascicle, clean, truth, tmp_path, fault):
    spoil, words = MENDED[fault]
    summary, maps = fit(fascicle, tmp_path, *spoil(clean))
    assert len(summary["warnings"]) == 1 and words in summary["warnings"][0]
    assert summary["signal_check"]["mended"]
    np.testing.assert_allclose(maps, truth, rtol=0.01, atol=0)


def test_a_map_that_is_listed_with_a_direction_is_left_out(fascicle, clean, tmp_path):
    # As in a brain, where fibres run every way, all directions are about as bright.
    even = clean.copy()
    even[..., 1:] = 0.35 * clean[..., 1:] + 0.65 * trace(clean)[..., None]
    _, truth = fit(fascicle, tmp_path, even, TABLE)
    summary, maps = fit(fascicle, tmp_path, *appended(even, adc(even), ONE_WAY))
    assert summary["signal_check"]["volumes_left_out"] == [18] and len(summary["warnings"]) == 1
    np.testing.assert_allclose(maps, truth, rtol=0.01, atol=0)


DOUBTED = {
    "shells in the other order": (
        lambda scan: (with_high_shell(scan), np.vstack([TABLE * [1, 1, 1, 3], TABLE[1:]])),
        "should be darker",
    ),
    "the only b0 as a lower shell": (lambda scan: (scan, np.vstack([[1, 0, 0, 600], TABLE[1:]])), "rests on volume 1"),
    "faster than water": (lambda scan: (scan, TABLE * [1, 1, 1, 0.15]), "implausible"),
    "clipped and rescaled": (lambda scan: (scan.clip(0, 1300), TABLE), "clipped at 1300"),
    "a run with no b0": (lambda scan: (scan * np.repeat([1, 1.5], [9, 8]), TABLE), "From volume 10 on"),
    "one dark volume": (lambda scan: (scan * np.where(np.arange(17) == 6, 0.4, 1), TABLE), "volume 7 is far"),
    "one bright b0": (lambda scan: appended(scan, 1.4 * scan[..., 0], B0), "do not follow"),
    "scaled by volume": (lambda scan: (scan / np.median(scan[head.BRAIN], 0), TABLE), "no darker"),
    "clipped": (lambda scan: ((scan * 4).clip(0, 4095), TABLE), "clipped at 4095"),
    "only a high shell": (lambda scan: (scan, TABLE * [1, 1, 1, 5]), "b = 5000"),
}


@pytest.mark.parametrize("fault", DOUBTED)
def test_a_fault_with_several_readings_is_named(fascicle, clean, tmp_path, fault):
    spoil, words = DOUBTED[fault]
    summary, _ = fit(fascicle, tmp_path, *spoil(clean))
    assert words in " ".join(summary["warnings"]) and not summary["signal_check"]["mended"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda scan: (np.roll(scan, -1, -1), TABLE), "unweighted signal is in volume 17"),
        (lambda scan: (np.random.default_rng(0).uniform(-4096, 4096, scan.shape), TABLE), "no magnitude"),
        (lambda scan: (scan, TABLE * [1, 1, 1, 1e12]), "no known unit"),
    ],
)
def test_a_scan_that_cannot_be_meant_is_refused(fascicle, clean, tmp_path, spoil, cause):
    message = fascicle.refuses("fit", head.save(tmp_path / "dwi.nii", *spoil(clean)), "-o", tmp_path / "out")
    assert cause in message and "dwi.nii" in message


def test_high_shells_stay_out_of_the_tensor(fascicle, clean, truth, tmp_path):
    summary, maps = fit(fascicle, tmp_path, with_high_shell(clean), np.vstack([TABLE, TABLE[1:] * [1, 1, 1, 3]]))
    assert summary["tensor_largest_b_value"] == 1000 and not summary["warnings"]
    np.testing.assert_allclose(maps[maps > 0], truth[maps > 0], rtol=1e-4)
    assert (maps > 0).mean() > 0.98


def test_tracking_follows_small_voxels_and_low_anisotropy(fascicle, clean, tmp_path):
    def track(values, affine, *more):
        scan = phantoms.save_scan(tmp_path / "dwi.nii", values, TABLE, affine)
        return fascicle("track", scan, "--seed-count", 500, "-o", tmp_path / "out.trx", *more)

    adult, mouse = track(clean, head.AFFINE), track(clean, np.diag([0.05, 0.05, 0.05, 1]) @ head.AFFINE)
    assert adult["step_mm"] == 1 and mouse["step_mm"] == pytest.approx(0.0875) and mouse["streamlines"] > 100
    striding = track(clean, np.diag([0.05, 0.05, 0.05, 1]) @ head.AFFINE, "--step", 0.5)
    assert any("passes over 2.9 voxels" in warning for warning in striding["warnings"])
    faint = head.scan(TABLE, snr=1000)[0]
    faint[..., 1:] = 0.35 * faint[..., 1:] + 0.65 * faint[..., 1:].mean(-1, keepdims=True)
    infant = track(faint, head.AFFINE)
    assert adult["thresholds"]["seed"] == 0.25 and infant["thresholds"]["seed"] < 0.2 and infant["seeds"] == 500
