"""`register` and `template` undo what is known, as ITK reads the result."""

import nibabel
import numpy as np
import pytest
from placed import (
    arc,
    bend,
    centres,
    cube,
    read_points,
    read_trx,
    rms,
    through_itk,
    write_affine,
    write_bundles,
    write_image,
    write_lines,
)
from scipy import ndimage
from scipy.spatial.transform import Rotation

TURN = Rotation.from_rotvec(np.radians(15) * np.array([0.6, 0.0, 0.8])).as_matrix()
SHIFT = np.array([12.0, 0.0, -16.0])
PROBES = np.random.default_rng(1).uniform(-30, 30, (400, 3))


def posed(points):
    return points @ TURN.T + SHIFT


def head(path, warp=lambda points: points, contrast=lambda tissue: tissue, seed=1):
    """A textured ellipsoid; each voxel shows what lies where `warp` takes it."""
    texture = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(64, 64, 64)), 1.6)
    shape, affine = cube(56, 3.0)
    points = warp(centres(shape, affine))
    tissue = 0.55 + 0.3 * np.tanh(ndimage.map_coordinates(texture / texture.std(), points.T / 3 + 32, order=1))
    inside = np.clip((1 - np.linalg.norm(points / [52, 64, 48], axis=1)) * 15, 0, 1)
    return write_image(path, (contrast(tissue) * inside).reshape(shape), affine)


def test_a_rigid_move_between_contrasts_is_undone(fascicle, tmp_path):
    moving, fixed = head(tmp_path / "a.nii"), head(tmp_path / "b.nii", posed, lambda tissue: 1.1 - tissue**2)
    outputs = ["-o", tmp_path / "x.tfm", "--inverse-transform", tmp_path / "back.tfm", "--picture", tmp_path / "x.png"]
    assert not fascicle("register", moving, "--fixed", fixed, "--model", "rigid", *outputs)["warnings"]
    assert rms(through_itk(tmp_path / "x.tfm", PROBES) - posed(PROBES)) < 0.3
    assert rms(through_itk(tmp_path / "back.tfm", posed(PROBES)) - PROBES) < 0.3
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


def test_a_smooth_warp_is_undone_without_folds_at_any_thread_count(fascicle, tmp_path):
    moving, fixed = head(tmp_path / "a.nii"), head(tmp_path / "b.nii", lambda points: bend(points @ TURN.T * 1.05))
    for threads in (1, 3):
        outputs = ["-o", tmp_path / f"{threads}.tfm", "--moved", tmp_path / "moved.nii"]
        assert fascicle("register", moving, "--fixed", fixed, "--threads", threads, *outputs)["least_jacobian"] > 0
    assert (tmp_path / "1.tfm").read_bytes() == (tmp_path / "3.tfm").read_bytes()
    assert rms(through_itk(tmp_path / "1.tfm", PROBES) - bend(PROBES @ TURN.T * 1.05)) < 1.0
    assert (
        np.corrcoef([nibabel.load(path).get_fdata().ravel() for path in (fixed, tmp_path / "moved.nii")])[0, 1] > 0.99
    )


def test_a_group_of_images_has_its_mean_shape_which_is_no_member_s(fascicle, tmp_path):
    def warp(sign):
        return lambda points: bend(points, 2.0 * sign) * [1 + 0.04 * sign, 1, 1] + [0, 4 * sign, 0]

    members = [head(tmp_path / f"{n}.nii", warp(sign), lambda x, n=n: n * x) for n, sign in [(1, 1), (3, -1)]]
    outputs = ["-o", tmp_path / "to_mean", "--mean", tmp_path / "mean.nii", "--moved", tmp_path / "moved"]
    assert not fascicle("register", *members, *outputs)["warnings"]
    for name, sign in [("1", 1), ("3", -1)]:
        assert rms(PROBES - warp(sign)(PROBES)) > 3.5
        assert rms(warp(sign)(through_itk(tmp_path / f"to_mean/{name}.tfm", PROBES)) - PROBES) < 0.7
    mean, truth = nibabel.load(tmp_path / "mean.nii"), nibabel.load(head(tmp_path / "truth.nii"))
    assert np.allclose(mean.affine, truth.affine) and nibabel.load(tmp_path / "moved/3.nii.gz").shape == truth.shape
    assert np.abs(mean.get_fdata() / 2 - truth.get_fdata())[truth.get_fdata() > 0.2].mean() < 0.04


def test_images_with_nothing_in_common_fail(fascicle, tmp_path):
    noise = write_image(tmp_path / "noise.nii", np.random.default_rng(1).random((40, 40, 40)), cube(40, 3.0)[1])
    blank, fixed = write_image(tmp_path / "blank.nii", np.zeros((9, 9, 9)), np.eye(4)), head(tmp_path / "b.nii")
    for moving, cause in [(noise, "registration of the images failed"), (blank, "blank")]:
        message = fascicle.refuses("register", moving, "--fixed", fixed, "-o", tmp_path / "x.tfm")
        assert cause in message and moving.name in message
    assert "--fixed" in fascicle.refuses("register", noise, fixed, "-o", tmp_path / "x.tfm", code=2)
    assert not (tmp_path / "x.tfm").exists()


@pytest.mark.parametrize("case", ["header", "cropped", "stripped"])
def test_the_real_t1_finds_the_same_place_on_its_scan_from_afar(fascicle, tmp_path, data, case):
    t1, scan = nibabel.load(data / "xa30/t1.nii.gz"), data / "xa30/dwi_ap.nii.gz"
    values, affine = t1.get_fdata(), nibabel.affines.from_matvec(TURN, SHIFT) @ t1.affine
    if case == "cropped":
        values, affine = ndimage.affine_transform(values, np.linalg.inv(affine) @ t1.affine, order=1), t1.affine
    if case == "stripped":
        fascicle("fit", scan, "--brain-mask", tmp_path / "mask.nii")
        mask = nibabel.load(tmp_path / "mask.nii")
        scan = write_image(tmp_path / "b0.nii", nibabel.load(scan).dataobj[..., 0] * mask.get_fdata(), mask.affine)
    far = write_image(tmp_path / "far.nii", values, affine)
    for moving, name in [(data / "xa30/t1.nii.gz", "near.tfm"), (far, "far.tfm")]:
        assert not fascicle("register", moving, "--fixed", scan, "--model", "rigid", "-o", tmp_path / name)["warnings"]
    near = through_itk(tmp_path / "near.tfm", PROBES)
    assert rms(near - PROBES) < 4 and rms(through_itk(tmp_path / "far.tfm", PROBES) - posed(near)) < 0.5


def test_fa_and_its_own_t1_are_one_head_though_both_are_bright_in_white_matter(fascicle, tmp_path, data):
    fascicle("fit", data / "xa30/dwi_ap.nii.gz", "--fa", tmp_path / "fa.nii")
    summary = fascicle("register", tmp_path / "fa.nii", "--fixed", data / "xa30/t1.nii.gz", "-o", tmp_path / "x.tfm")
    assert summary["model"] == "rigid" and rms(through_itk(tmp_path / "x.tfm", PROBES) - PROBES) < 4


def test_a_thin_slab_stays_where_its_header_rightly_puts_it(fascicle, tmp_path, data):
    nibabel.load(data / "xa30/dwi_ap.nii.gz").slicer[:, :, 15:28, 0].to_filename(tmp_path / "slab.nii")
    flags = ["--fixed", data / "xa30/t1.nii.gz", "--model", "rigid", "-o", tmp_path / "x.tfm"]
    fascicle("register", tmp_path / "slab.nii", *flags)
    assert rms(through_itk(tmp_path / "x.tfm", PROBES) - PROBES) < 5


def bundles(seed, warp=lambda points: points):
    """Twenty arcs through a brain's volume, the same for every seed but for their streamlines."""
    courses, random = np.random.default_rng(0).uniform(-55, 55, (20, 3, 3)), np.random.default_rng(seed)
    return {f"b{i:02}": [warp(line) for line in arc(*course, random)] for i, course in enumerate(courses)}


def flat(named):
    return [line for lines in named.values() for line in lines]


@pytest.mark.parametrize(
    ("model", "warp"),
    [("rigid", posed), ("affine", lambda p: posed(p * [0.9, 1, 1.1])), ("nonrigid", lambda p: posed(bend(p)))],
)
def test_a_known_warp_of_streamlines_is_undone(fascicle, tmp_path, model, warp):
    moving, fixed = (
        write_lines(tmp_path / "a.tck", flat(bundles(1))),
        write_lines(tmp_path / "b.tck", flat(bundles(2, warp))),
    )
    fascicle(
        "register",
        moving,
        "--fixed",
        fixed,
        "--model",
        model,
        "-o",
        tmp_path / "x.tfm",
        "--moved",
        tmp_path / "moved.tck",
    )
    assert rms(read_points(tmp_path / "moved.tck") - warp(read_points(moving))) < 1.5


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """Three subjects whose mean is the shape that they were made from."""
    warps = [
        lambda points, i=i: bend(points * (0.9 + 0.1 * i), phase=2 * np.pi * i / 3) + 8 * (i - 1) for i in range(3)
    ]
    folder = tmp_path_factory.mktemp("group")
    return [write_bundles(folder / f"s{i}", bundles(i, warp)) for i, warp in enumerate(warps)]


def off_centre(path):
    lines, groups, _ = read_trx(path)
    gaps = [
        np.mean([lines[i] for i in groups[name]], (0, 1)) - np.mean(true, (0, 1)) for name, true in bundles(9).items()
    ]
    return rms(np.array(gaps))


def test_a_group_meets_in_its_mean_shape(fascicle, tmp_path, group):
    fascicle("register", *group, "-o", tmp_path / "transforms", "--moved", tmp_path / "moved")
    assert sorted(path.name for path in (tmp_path / "transforms").glob("[!.]*")) == ["s0.tfm", "s1.tfm", "s2.tfm"]
    assert all(off_centre(tmp_path / f"moved/s{i}.trx") < 1.5 for i in range(3))


def test_a_template_favours_no_subject_and_names_a_new_one(fascicle, tmp_path, group):
    for order in (group, group[::-1]):
        assert fascicle("template", *order, "-o", tmp_path / "atlas.trx")["streamlines"] == 2400
        assert off_centre(tmp_path / "atlas.trx") < 1.0
    new = write_lines(tmp_path / "new.tck", flat(bundles(7, posed)))
    fascicle("bundle", new, "--template", tmp_path / "atlas.trx", "-o", tmp_path / "named.trx")
    named = read_trx(tmp_path / "named.trx")[1]
    assert np.mean([np.isin(np.arange(40) + 40 * i, named[f"b{i:02}"]) for i in range(20)]) > 0.9


def test_plain_tractograms_are_named_and_then_pooled(fascicle, tmp_path, group):
    plain = [write_lines(tmp_path / f"{seed}.tck", flat(bundles(seed))) for seed in (4, 5)]
    summary = fascicle("template", *plain, "--name-after", group[0], "-o", tmp_path / "atlas.trx")
    counts = list(summary["bundles"].values())
    assert len(counts) == 20 and min(counts) > 60 and sum(counts) > 0.98 * 20 * 80
    assert off_centre(tmp_path / "atlas.trx") < 1.0


def test_an_own_bundle_joins_a_template_in_its_space(fascicle, tmp_path, group):
    mine = arc([0, -60, 0], [0, 0, 70], [0, 60, 0], np.random.default_rng(1))
    own, onto = (
        write_lines(tmp_path / "Mine.tck", [posed(line) for line in mine]),
        write_affine(tmp_path / "x.tfm", TURN, SHIFT),
    )
    fascicle("template", own, "--add-to", group[1], "--transform", onto, "-o", tmp_path / "more.trx")
    lines, groups, _ = read_trx(tmp_path / "more.trx")
    assert len(groups) == 21 and np.allclose([lines[i] for i in groups["Mine"]], mine, atol=1e-3)
    assert "no named bundle" in fascicle.refuses("template", own, "-o", tmp_path / "no.trx")
