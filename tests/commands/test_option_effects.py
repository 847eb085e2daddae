"""An option that changes a result under one method gets a warning under those that ignore it, and under no other."""

import ctypes
import json
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from dicom_series import write_series
from file_tools import save_fsl_scan, save_nifti, save_tck, some_gradients
from scipy.ndimage import gaussian_filter

# Each is tried under every value of these choices.
METHODS = {"method", "algorithm", "model", "test", "quantity", "as", "correct"}
NEUTRAL = {"threads", "overwrite"}
# A fit may settle in its first round.
MAY_NOT_SHOW = {"iterations"}
COHORT = "results.csv --subjects subjects.csv --statistics out/a.csv --summary out/b.csv"
# Calls on the files of `inputs`.
CALLS = {
    "fit": ["dwi.nii --mask mask.nii -o out"],
    "track": [
        "peaks.nii --seed-count 40 --min-length 4 -o out/a.trx",
        "tensor.nii --seed-count 40 --min-length 4 -o out/a.trx",
    ],
    "smooth": ["peaks.nii -o out/a.nii"],
    "resample": ["peaks.nii --voxel-size 5 -o out/a.nii"],
    "regions": ["peaks.nii -o out/a.nii", "peaks.nii --count 3 -o out/a.nii"],
    "cluster": ["lines.tck --clusters 5 -o out/a.trx --tree out/tree.json"],
    "query": ["lines.tck --labels labels.nii --through 1,2 -o out/a.trx"],
    "select": ["lines.tck -o out/a.vtk", "lines.tck --like-index 0 -o out/a.tck"],
    "map": ["lines.tck --voxel-size 5 -o out/a.nii", "lines.tck --reference mask.nii -o out/a.nii"],
    "measure": [
        "lines.tck -o out/a.csv",
        "lines.tck -o out/a.csv --profiles out/b.csv",
        "--labels labels.nii -o out/a.csv",
    ],
    "connect": ["lines.tck --labels labels.nii -o out"],
    "transform": ["lines.tck --transform a.tfm -o out/a.vtp", "smooth.nii --transform a.tfm -o out/a.nii"],
    "convert": ["lines.tck -o out/a.tcs", "tensor.nii -o out/a.nii", "lines.tck -o out/a.vtk"],
    "stats": [f"{COHORT} --effect group", f"{COHORT} --person person --test repeatability"],
    "bundle": ["lines.tck --template halves -o out/a.trx"],
    "register": ["lines.tck --fixed halves/upper.tck -o out/a.tfm"],
    "template": ["halves -o out/a.trx", "lines.tck --name-after halves -o out/a.trx"],
    "correct": ["head.nii -o out"],
    "export": ["halves --anatomy t1 -o out"],
    "series": ["lines.tck -o out/a.tcs"],
    "morph": ["halves/upper.tck --target lines.tck -o out/a.tck"],
    "fuse": ["peaks.nii peaks.nii --voxel-size 5 -o out/a.nii"],
    "run": ["dwi.nii --mask mask.nii --template halves --seed-count 40 --min-length 4 --tracts out/a.trx"],
}
# Their options that another command declares too are tried there.
COMPOSITE = {"run"}
# These have one method, or take all their options from `run`.
UNTRIED = {"demo", "retrack", "phantom", "info", "atlas"}


@pytest.fixture(scope="module")
def declared(fascicle):
    library = ctypes.CDLL(next(Path(fascicle.path).parent.glob("libfascicle.[sd][oy]*")))
    library.fsc_describe.restype = ctypes.c_char_p
    return {command["name"]: command["parameters"] for command in json.loads(library.fsc_describe())["commands"]}


@pytest.fixture(scope="module")
def inputs(fascicle, tmp_path_factory):
    """Small and noisy, so that every setting that is used shows."""
    folder, random = tmp_path_factory.mktemp("options"), np.random.default_rng(0)
    shape, affine = (8, 6, 5), np.diag([-4.0, 4, 4, 1])
    b_values, directions = some_gradients(30)
    axes = np.eye(3)[:2] + random.normal(0, 0.2, (*shape, 2, 3))
    along = np.einsum("...fi,vi->...fv", axes / np.linalg.norm(axes, axis=-1, keepdims=True), directions)
    shares = random.dirichlet([3, 1.5], shape)[..., None]
    signal = 1000 * (shares * np.exp(-b_values * (3e-4 + 1.4e-3 * along**2))).sum(-2)
    save_fsl_scan(folder / "dwi.nii", signal + random.normal(0, 5, signal.shape), affine, b_values, directions)
    save_nifti(folder / "mask.nii", np.ones(shape, "u1"), affine)
    save_nifti(folder / "smooth.nii", gaussian_filter(random.random(shape), 1), affine)
    labels = np.zeros(shape, "u1")
    labels[0, :3], labels[-1, :3], labels[0, 3:], labels[-1, 3:] = 1, 2, 3, 4
    save_nifti(folder / "labels.nii", labels, affine)
    fit = "fit dwi.nii --mask mask.nii --model sticks --peaks peaks.nii --tensor tensor.nii"
    fascicle(*fit.split(), cwd=folder)
    ends = random.uniform([[-0.5, 0, 0], [5.5, 0, 0]], [[1.5, 5, 4], [7.5, 5, 4]], (40, 2, 3))
    lines = [np.linspace(*pair, 8) + random.normal(0, 0.2, (8, 3)) for pair in ends]
    save_tck(folder / "lines.tck", [nib.affines.apply_affine(affine, line) for line in lines])
    (folder / "halves").mkdir()
    for name, half in [("upper", lines[:20]), ("lower", lines[20:])]:
        save_tck(folder / f"halves/{name}.tck", [nib.affines.apply_affine(affine, line) for line in half])
    write_series(folder / "t1", random.integers(100, 900, shape), affine)
    head = np.pad(np.tile(signal, (2, 2, 2, 1))[..., :13], [(2, 2)] * 3 + [(0, 0)])
    save_fsl_scan(folder / "head.nii", head + random.uniform(0, 9, head.shape), affine, b_values[:13], directions[:13])
    (folder / "a.tfm").write_text("Transform: TranslationTransform_double_3_3\nParameters: 1 2 1\n")
    scans = [f"scan{index:02}" for index in range(24)]
    subjects = {"subject": scans, "group": ["a", "b"] * 12, "person": np.arange(24) // 2}
    pd.DataFrame(subjects).to_csv(folder / "subjects.csv", index=False)
    rows = [
        (scan, f"bundle{bundle}", random.normal(0.5 + 0.01 * bundle * (index % 2), 0.03))
        for index, scan in enumerate(scans)
        for bundle in range(6)
    ]
    pd.DataFrame(rows, columns=["subject", "bundle", "fa_mean"]).to_csv(folder / "results.csv", index=False)
    return folder


def flag(option):
    return "--" + option["name"].replace("_", "-")


def other_settings(option):
    """Values that are not the default, the likeliest to show first."""
    if option["type"] == "flag":
        return [[flag(option)]]
    if option["type"] == "choice":
        values = option["choices"][::-1]
    else:
        low, high, usual = option["minimum"], option["maximum"], option["default"]
        middle = min((low + high) / 2, 4 * (usual or max(low, 5)))
        values = [low, round(middle) if option["type"] == "integer" else middle, high if high <= 100 else low + 1]
    return [[f"{flag(option)}={value}"] for value in dict.fromkeys(values) if value != option["default"]]


def outcome(fascicle, folder, words):
    """What was written and printed, and the warnings, or None for a call that is refused."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    done = fascicle.attempt(*words, "--threads", 1, cwd=folder)
    assert "internal error" not in done.stderr, words
    files = {path: path.read_bytes() for path in (folder / "out").rglob("*") if path.is_file()}
    return None if done.returncode else ((files, done.stdout), done.stderr)


def effect(fascicle, folder, words, usual, option):
    for setting in other_settings(option):
        found = outcome(fascicle, folder, [*words, *setting])
        if found and f"{flag(option)} has no effect" in found[1]:
            assert found[0] == usual, f"{setting} is said to have no effect on {words}, and has one"
            return "warns"
        if found is None and option["type"] == "flag":
            return "warns"
        if found and found[0] != usual:
            return "shows"
    return "is silent" if found else "warns"


@pytest.mark.parametrize("command", CALLS)
def test_an_option_that_one_method_uses_is_not_silently_ignored_by_another(fascicle, declared, inputs, command):
    options = [one for one in declared[command] if one["type"] in ("flag", "choice", "integer", "number")]
    elsewhere = [one for name in CALLS.keys() - COMPOSITE for one in declared[name]] * (command in COMPOSITE)
    options = [one for one in options if one["name"] not in NEUTRAL and one not in elsewhere]
    methods = [setting for one in options if one["name"] in METHODS for setting in other_settings(one)]
    effects = {}
    for call in CALLS[command]:
        for method in [[], *methods]:
            words = [command, *call.split(), *method]
            usual = outcome(fascicle, inputs, words)
            assert usual or method, words
            if usual is None or "has no effect" in usual[1]:
                assert method, usual[1]
                continue
            for option in options:
                is_set = any(word.partition("=")[0] == flag(option) for word in words)
                if not (is_set or (method and option["for_files"])):
                    effects.setdefault(option["name"], {})[" ".join(words)] = effect(
                        fascicle, inputs, words, usual[0], option
                    )
    shown = {name: calls for name, calls in effects.items() if "shows" in calls.values() and name not in MAY_NOT_SHOW}
    assert shown
    silent = [f"{name}: {call}" for name, calls in shown.items() for call in calls if calls[call] == "is silent"]
    assert not silent, "\n".join(silent)


def test_every_command_is_tried(declared):
    assert declared.keys() == CALLS.keys() | UNTRIED
