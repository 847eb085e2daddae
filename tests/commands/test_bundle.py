"""`bundle` against streamlines whose names are known."""

import nibabel
import numpy as np
import pytest
from bundle_cases import Labelled
from scipy.spatial.transform import Rotation


@pytest.fixture(scope="module")
def phantom(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phantom")
    fascicle("phantom", "--seed", 3, "--template", folder / "template.trx", "--truth", folder / "truth.trx")
    return folder / "template.trx", Labelled.read(folder / "truth.trx")


@pytest.fixture
def label(fascicle, phantom, tmp_path):
    def run(truth, *flags, template=phantom[0]):
        target = truth.write(tmp_path / "target.trx", named=False)
        summary = fascicle("bundle", target, "--template", template, "-o", tmp_path / "result.trx", *flags)
        return Labelled.read(tmp_path / "result.trx"), summary

    return run


def bend(points):
    return points + 3 * np.sin(points[:, [1, 2, 0]] / 18)


def test_every_streamline_comes_back_in_order_with_its_name_and_membership(phantom, label):
    truth = phantom[1]
    result, summary = label(truth)
    assert all(np.array_equal(a, b) for a, b in zip(truth.lines, result.lines, strict=True))
    assert truth.agreement(result) > 0.97
    names = [None, *summary["bundles"]]
    assert all(names[result.arrays["bundle"][index]] == name for name in names[1:] for index in result.groups[name])
    assert np.array_equal(result.arrays["membership"] > 0, result.arrays["bundle"] > 0)
    assert result.arrays["membership"].max() <= 1
    assert summary["template_fit"]["trusted"]
    assert not summary["warnings"]


TURN = Rotation.from_rotvec(np.radians(45) * np.array([0.6, 0, 0.8]))
HARD = {
    "turned": lambda line, _: TURN.apply(line) + [200, -90, 40],
    "child": lambda line, _: line * 0.7,
    "bent and reversed": lambda line, _: bend(line)[::-1],
    "cut": lambda line, _: line[len(line) // 6 : -len(line) // 8],
}


@pytest.mark.parametrize("case", HARD)
def test_hard_subjects(phantom, label, case):
    truth = phantom[1].changed(HARD[case])
    assert truth.agreement(label(truth)[0]) > 0.93


@pytest.mark.parametrize("method", ["ufibre", "watson"])
def test_other_methods(phantom, label, method):
    result, _ = label(phantom[1], "--method", method)
    for name, members in phantom[1].groups.items():
        assert len(result.groups[name]) >= 70
        assert np.isin(result.groups[name], members).mean() > 0.9


def test_ufibre_follows_the_subject_only_as_far_as_the_template_weight_lets_it(phantom, label, tmp_path):
    truth = Labelled.read(phantom[0]).changed(lambda line, _: bend(line))

    def gap(weight):
        label(truth, "--method", "ufibre", "--template-weight", weight, "--moved-template", tmp_path / "moved.trx")
        return np.linalg.norm(np.vstack(Labelled.read(tmp_path / "moved.trx").lines) - np.vstack(truth.lines), axis=1)

    assert gap(0.5).mean() < 0.7 * gap(1).mean()


def test_a_streamline_that_turns_at_the_edge_of_the_scan_is_not_named_after_its_first_half(phantom, label):
    tracts = [[phantom[1].lines[index] for index in phantom[1].groups[f"CorticospinalTract_{side}"]] for side in "LR"]
    floor = max(line[:, 2].min() for line in tracts[0] + tracts[1]) + 10

    def scanned(line, _=None):
        upwards = line if line[0, 2] < line[-1, 2] else line[::-1]
        return (
            upwards[np.flatnonzero(upwards[:, 2] < floor).max(initial=-1) + 1 :]
            if line[:, 2].max() > floor + 5
            else None
        )

    truth = phantom[1].changed(lambda line, _: kept if (kept := scanned(line)) is not None and len(kept) > 1 else None)
    halves = [(scanned(left)[::-1], scanned(right)) for left, right in zip(tracts[0][:5], tracts[1], strict=False)]
    turning = [np.vstack([down, np.linspace(down[-1], up[0], 12)[1:-1], up]) for down, up in halves]
    result, _ = label(Labelled(truth.lines + turning))
    assert not result.arrays["bundle"][-len(turning) :].any()
    assert result.arrays["bundle"][truth.groups["CorticospinalTract_L"]].all()


def test_a_missing_bundle_is_not_found_and_not_filled(phantom, label):
    truth = phantom[1].changed(lambda line, name: None if name.endswith("_L") else line)
    result, summary = label(truth)
    assert set(summary["not_found"]) == {name for name in phantom[1].groups if name.endswith("_L")}
    assert truth.agreement(result) > 0.95


def test_the_template_moves_to_its_known_place_and_the_transforms_go_both_ways(fascicle, phantom, label, tmp_path):
    template = Labelled.read(phantom[0])
    truth = template.changed(lambda line, _: bend(line) * 0.9 + [10, 0, -20])
    forth, back, moved = tmp_path / "forth.tfm", tmp_path / "back.tfm", tmp_path / "moved.trx"
    label(truth, "--transform", forth, "--inverse-transform", back, "--moved-template", moved)

    def gap(path, expected):
        return np.sqrt(((np.vstack(Labelled.read(path).lines) - np.vstack(expected.lines)) ** 2).sum(1).mean())

    assert gap(moved, truth) < 1.5
    fascicle("transform", phantom[0], "--transform", forth, "-o", tmp_path / "again.trx")
    assert gap(tmp_path / "again.trx", Labelled.read(moved)) < 0.01
    fascicle("transform", moved, "--transform", back, "-o", tmp_path / "home.trx")
    assert gap(tmp_path / "home.trx", template) < 0.3


def test_a_subset_has_the_labels_of_the_whole(fascicle, phantom, label, tmp_path):
    whole, _ = label(phantom[1])
    part, summary = label(phantom[1], "--only", "CST_L,arcuate")
    assert len(summary["bundles"]) == 3
    assert all(np.array_equal(members, whole.groups[name]) for name, members in part.groups.items())
    arguments = ("bundle", tmp_path / "target.trx", "--template", phantom[0], "-o", tmp_path / "no.trx")
    assert "Arcuate" in fascicle.attempt(*arguments, "--only", "ArcuatFasiculus_L").stderr


def test_a_lesion_does_not_steer_the_registration(phantom, label, tmp_path):
    template = Labelled.read(phantom[0])
    line = template.lines[template.groups["CorticospinalTract_L"][0]]
    site = line[len(line) // 2]

    def push(line, _):
        return line + np.exp(-((line - site) ** 2).sum(1, keepdims=True) / 200) * [0, 5, 0]

    def followed(*flags):
        label(template.changed(push), "--moved-template", tmp_path / "moved.trx", *flags)
        before, after = np.vstack(template.lines), np.vstack(Labelled.read(tmp_path / "moved.trx").lines)
        return (after - before)[np.linalg.norm(before - site, axis=1) < 6, 1].mean()

    affine = np.diag([2.0, 2, 2, 1])
    affine[:3, 3] = site - 30
    ball = np.linalg.norm(np.indices((31, 31, 31)) - 15, axis=0) <= 13
    nibabel.save(nibabel.Nifti1Image(ball.astype(np.uint8), affine), tmp_path / "lesion.nii")
    assert followed("--lesion", tmp_path / "lesion.nii") < followed() / 2


def test_a_wrong_template_is_not_trusted(phantom, label):
    random = np.random.default_rng(0)
    walks = random.normal(size=(3000, 1, 3)) * 30 + np.cumsum(np.cumsum(random.normal(size=(3000, 60, 3)) / 5, 1), 1)
    _, summary = label(Labelled(list(walks)))
    assert not summary["template_fit"]["trusted"]
    assert any("cannot be trusted" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("method", ["mixture", "ufibre", "watson"])
def test_degenerate_streamlines_belong_to_nothing(phantom, label, method):
    truth = phantom[1]
    odd = [np.zeros((1, 3)), np.ones((5, 3)), truth.lines[0] + 1e6]
    result, _ = label(Labelled(truth.lines + odd), "--method", method)
    assert not result.arrays["bundle"][-3:].any()
    assert result.arrays["bundle"].any()


@pytest.mark.parametrize("method", ["mixture", "ufibre"])
def test_one_straight_streamline_is_its_own_template(label, tmp_path, method):
    line = Labelled([np.linspace([0, 0, 0], [0, 0, 80], 50)], {"only": [0]})
    result, _ = label(line, "--method", method, template=line.write(tmp_path / "line.trx"))
    assert list(result.groups["only"]) == [0]


def test_unusable_inputs_are_named(fascicle, phantom, tmp_path):
    nameless, dots = phantom[1].write(tmp_path / "nameless.trx", named=False), tmp_path / "dots.trx"
    Labelled([np.zeros((1, 3))]).write(dots)
    assert "nameless.trx" in fascicle.refuses("bundle", phantom[0], "--template", nameless, "-o", tmp_path / "x.trx")
    assert "dots.trx" in fascicle.refuses("bundle", dots, "--template", phantom[0], "-o", tmp_path / "x.trx")
    assert not (tmp_path / "x.trx").exists()


def test_half_of_the_atlas_names_the_other_half(data, label, tmp_path):
    atlas = Labelled.read(data / "hcp1065/hcp1065.trx")
    large = {name for name, members in atlas.groups.items() if len(members) >= 40}
    sides = np.random.default_rng(5).random(len(atlas.lines)) < 0.5
    first, second = iter(sides), iter(sides)
    template = atlas.changed(lambda line, name: line if next(first) and name in large else None)
    truth = atlas.changed(lambda line, _: None if next(second) else TURN.apply(bend(line)))
    truth.groups = {name: truth.groups[name] for name in large}
    assert truth.agreement(label(truth, template=template.write(tmp_path / "half.trx"))[0]) > 0.95


def test_one_person_names_the_clusters_of_another_among_strays(data, label, tmp_path):
    first, second = map(Labelled.read, sorted((data / "hcp10-clusters").glob("*.trx"))[:2])
    names = sorted(first.groups)[1::2]
    template = first.changed(lambda line, name: line if name in names else None)
    second.groups = {name: second.groups[name] for name in names}
    dice = second.dice(label(second, template=template.write(tmp_path / "first.trx"))[0])
    # Two of these clusters take in a look-alike that the template lacks, which is a stated limit.
    assert np.median(dice) > 0.97 and np.mean(dice) > 0.87, dice
