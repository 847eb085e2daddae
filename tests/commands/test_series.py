"""Cosine series: `series`, `morph` and the tcs file."""

import json
import zlib

import numpy as np
import pandas as pd
import pytest
from drawn_tracts import ODD_LINES, Read, arc, bundle, save


def cosines(points, degree):
    terms = np.arange(degree + 1)
    return np.cos(np.pi * np.outer(np.linspace(0, 1, points), terms)) * np.where(terms > 0, np.sqrt(2), 1)


@pytest.mark.parametrize("degree", [0, 3, 19, 50])
def test_coefficients_are_those_of_least_squares(fascicle, tmp_path, degree):
    line, output, table = arc([5, -20, 30], 15), tmp_path / "out.trx", tmp_path / "table.csv"
    path = save(tmp_path / "in.trx", [line])
    summary = fascicle("series", path, "--degree", degree, "-o", output, "--coefficients", table)
    expected = np.linalg.lstsq(cosines(len(line), degree), line)[0]
    fitted = cosines(len(line), degree) @ expected
    assert np.allclose(pd.read_csv(table).iloc[0, 2:], expected.ravel(), atol=1e-3)
    assert np.allclose(Read(output).lines[0], fitted, atol=1e-3)
    assert summary["mean_error_mm"] == pytest.approx(np.linalg.norm(line - fitted, axis=1).mean(), abs=1e-3)


def test_averages_ignore_direction(fascicle, tmp_path):
    lines = [arc([0, 0, 0]), arc([4, 0, 0])[::-1], arc([50, 0, 0])]
    path = save(tmp_path / "in.trx", lines, {"pair": [0, 1], "absent": [], "one": [2]})
    summary = fascicle("series", path, "--averages", tmp_path / "out.trx")
    averages = Read(tmp_path / "out.trx")
    assert averages.groups == {"pair": [0], "absent": [], "one": [1]}
    assert np.linalg.norm(averages.lines[0] - arc([2, 0, 0]), axis=1).mean() < 0.1
    assert summary["bundles"]["pair"]["discrepancy_mm"] == pytest.approx(2, abs=1e-3)
    assert summary["bundles"]["absent"]["discrepancy_mm"] is None


def test_morph_passes_evenly_from_one_tract_to_the_other(fascicle, tmp_path):
    start, end = arc([0, 0, 0]), arc([10, 0, 0], 15)
    inputs = [save(tmp_path / "start.trx", [start]), "--target", save(tmp_path / "end.trx", [end[::-1]])]
    summary = fascicle("morph", *inputs, "--between", 3, "--points", 60, "-o", tmp_path / "out.trx")
    steps = Read(tmp_path / "out.trx")
    assert summary["discrepancy_mm"] == pytest.approx(np.sqrt(((end - start) ** 2).sum(1).mean()), rel=0.02)
    assert steps.line_data["fraction"].tolist() == [0, 0.25, 0.5, 0.75, 1]
    for line, fraction in zip(steps.lines, steps.line_data["fraction"], strict=True):
        assert np.linalg.norm(line - (start + fraction * (end - start)), axis=1).mean() < 0.1
    assert np.allclose(steps.lines[0] + steps.point_data["displacement"][:60], steps.lines[-1], atol=1e-4)


@pytest.fixture
def stored(fascicle, tmp_path):
    lines, groups = [*bundle(arc([9, -30, 20]), 5), *ODD_LINES], {'süd "1"': [4, 0], "none": []}
    path = save(tmp_path / "in.trx", lines, groups, {"weight": np.arange(9) / 2})
    fascicle("convert", path, tmp_path / "in.tcs")
    return tmp_path / "in.tcs"


def test_tcs_keeps_shapes_groups_and_line_data(fascicle, stored, tmp_path):
    fascicle("convert", stored, tmp_path / "back.trx")
    before, after = Read(tmp_path / "in.trx"), Read(tmp_path / "back.trx")
    assert after.groups == before.groups
    assert np.array_equal(after.line_data["weight"], before.line_data["weight"])
    for old, new in zip(before.lines[:-1], after.lines, strict=False):
        assert np.linalg.norm(old - new, axis=1).mean() < 0.1
    assert np.allclose(after.lines[-1][[0, -1]], before.lines[-1][[0, -1]], atol=0.1)
    assert "Raise --degree" in fascicle("convert", tmp_path / "in.trx", stored, "--degree", 2)["warnings"][-1]
    fascicle("convert", save(tmp_path / "in.trx", []), stored)
    assert fascicle("series", stored, "-o", tmp_path / "back.trx")["streamlines"] == 0


def test_tcs_can_be_read_as_documented(stored, tmp_path):
    magic, header, body = stored.read_bytes().split(b"\n", 2)
    header = json.loads(header)
    assert (magic, header["degree"], header["crc32"]) == (b"fascicle tcs 1", 19, zlib.crc32(body))
    record = np.dtype([("points", "<u2"), ("first", "<f4", 3), ("unit", "<f4"), ("others", "<i2", (19, 3))])
    points, first, unit, others = np.frombuffer(body, record, header["streamlines"])[1]
    line = cosines(points, 19) @ np.vstack([first, others * unit])
    assert np.linalg.norm(line - Read(tmp_path / "in.trx").lines[1], axis=1).mean() < 0.1


def test_a_damaged_or_newer_tcs_is_refused(fascicle, stored, tmp_path):
    whole = stored.read_bytes()
    for content, message in [
        (whole[:-3], "ends too early"),
        (whole + b"x", "checksum"),
        (whole[:-200] + bytes([whole[-200] ^ 1]) + whole[-199:], "checksum"),
        (whole.replace(b"tcs 1", b"tcs 2"), "version 2"),
        (whole.replace(b'"streamlines":9', b'"streamlines":99999999999999'), "ends too early"),
        (whole.replace(b'"degree":19', b'"degree":99999'), "limit"),
        (b"", "no tcs file"),
    ]:
        stored.write_bytes(content)
        assert message in fascicle.refuses("convert", stored, tmp_path / "out.trx")


def test_real_streamlines_at_degree_19(fascicle, data, tmp_path):
    tracked, stored, back = tmp_path / "tracked.trx", tmp_path / "tracked.tcs", tmp_path / "back.trx"
    fascicle("track", data / "philips32/dwi.nii.gz", "--seed-count", 4000, "-o", tracked)
    fascicle("convert", tracked, stored)
    fascicle("convert", stored, back)
    lines = Read(tracked).lines
    assert np.linalg.norm(np.vstack(lines) - np.vstack(Read(back).lines), axis=1).mean() <= 0.26
    assert stored.stat().st_size <= 260 * len(lines)
