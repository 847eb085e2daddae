"""Both reports in headless Chromium, and a generated cohort from scans to findings."""

import base64
import io
import re
import shutil
import zipfile

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from browser import Browser
from matplotlib.image import imread
from nibabel.affines import apply_affine
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

MARKUP = "<!--<script>window.ran=1<img src=x onerror=window.ran=1>&amp;{{title}}"
HEADING = "</title></script><script>window.ran=1</script>"
COARSE = ["--voxel-size", 4, "--directions", 12]
# The share of the view that is coloured, where that part's middle lies, and a sum that changes with any pixel.
LOOK = """{
  const copy = Object.assign(document.createElement('canvas'), { width: 200, height: 140 }).getContext('2d');
  copy.drawImage(document.querySelector('canvas'), 0, 0, 200, 140);
  const pixels = copy.getImageData(0, 0, 200, 140).data;
  let [coloured, x, sum] = [0, 0, 0];
  for (let at = 0; at < 200 * 140; at++) {
    const rgb = pixels.slice(4 * at, 4 * at + 3);
    if (Math.max(...rgb) - Math.min(...rgb) > 50) [coloured, x] = [coloured + 1, x + (at % 200)];
    sum += (at + 1) * (rgb[0] + 2 * rgb[2]);
  }
  return { coloured: coloured / 200 / 140, x: x / coloured / 200, sum };
}"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    opened = Browser(tmp_path_factory.mktemp("chromium"))
    yield opened
    opened.close()


def press(browser, text):
    browser.value(f"[...document.querySelectorAll('button')].find((button) => button.textContent === '{text}').click()")


def enter(browser, control, value):
    event = "new Event('input', { bubbles: true })"
    browser.value(f"Object.assign(document.getElementById('{control}'), {{ value: '{value}' }}).dispatchEvent({event})")


def assert_quiet_and_offline(browser, page):
    assert browser.complaints() == [] and browser.requests() == [page.as_uri()]
    assert browser.value("window.ran") is None


def renamed(template, target):
    with zipfile.ZipFile(template) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            copy.writestr(name.replace("Cingulum_R", MARKUP), source.read(name))
    return target


@pytest.fixture(scope="module")
def subject(fascicle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("Jane Doe")
    fascicle("phantom", "-o", folder, *COARSE, "--omit", "right uncinate")
    scan = nib.load(folder / "dwi.nii.gz")
    lesion = np.zeros(scan.shape[:3], np.uint8)
    lesion[24:27, 21:24, 18:21] = 1
    nib.save(nib.Nifti1Image(lesion, scan.affine), folder / "lesion.nii")
    options = ["--template", renamed(folder / "template.trx", folder / "Doe.trx"), "--lesion", folder / "lesion.nii"]
    fascicle("run", folder / "dwi.nii.gz", *options, "--seed-count", 700, "-o", folder, "--report-title", HEADING)
    return folder / "report.html"


def test_the_subject_report_says_what_to_trust_and_names_nobody(browser, subject):
    browser.open(subject)
    trust = browser.value("document.querySelector('#trust').innerText")
    assert "12 at b = 1000" in trust and "fewer than 20 directions" in trust
    assert sum(map(int, re.search(r"Found (\d+) of 15, and (\d+) weak", trust).groups())) == 14
    assert "Not found: Right uncinate fasciculus" in trust
    assert "Jane" not in subject.read_text() and "Doe.trx" not in subject.read_text()
    assert browser.value("[document.title, document.querySelector('h1').textContent]") == [HEADING] * 2
    assert browser.value(f"[...document.querySelectorAll('th')].some((cell) => cell.title === '{MARKUP}')")
    assert browser.value("[document.scripts.length, [...document.images].map((i) => i.naturalWidth > 0)]") == [
        2,
        [True] * 6,
    ]

    rows = browser.value(
        "[...document.querySelectorAll('#measures tbody tr')].map((row) => [...row.cells].map((c) => c.textContent))"
    )
    shown = next(row for row in rows if row[0] == "Left corticospinal tract")
    measured = pd.read_csv(subject.parent / "measures.csv", index_col=0).loc["CorticospinalTract_L"]
    headings = browser.value("[...document.querySelectorAll('#measures thead th')].map((c) => c.firstChild.data)")
    assert [shown[headings.index(name)] for name in ("Status", "Evidence")] == ["found", f"{measured.evidence:.2f}"]
    cells = [shown[headings.index(name)] for name in ("FA", "MD", "Nearest streamline")]
    assert cells == [f"{measured.fa_mean:.3f}", f"{measured.md_mean * 1000:.3f}", "0.0"]
    assert browser.printed().startswith(b"%PDF")
    assert_quiet_and_offline(browser, subject)


def test_the_lesion_has_the_first_sheet_and_lies_on_its_own_side(browser, subject):
    browser.open(subject)
    lesion, fa = nib.load(subject.parent / "lesion.nii"), nib.load(subject.parent / "fa.nii.gz")
    own, brain = (apply_affine(image.affine, np.argwhere(image.get_fdata() > 0)).mean(axis=0) for image in (lesion, fa))
    for plane in (0, 1):
        figure = f"document.querySelectorAll('#lesion .plane')[{plane}]"
        picture = imread(io.BytesIO(base64.b64decode(browser.value(f"{figure}.children[0].src").split(",")[1])))
        pink = np.argwhere((np.round(picture * 255) == [255, 115, 191]).all(axis=2))
        letters = browser.value(f"[...{figure}.querySelectorAll('text')].map((text) => text.textContent)")
        assert letters[int(pink[:, 1].mean() > picture.shape[1] / 2)] == ("L" if own[0] < brain[0] else "R")
    assert "Left corticospinal tract" in browser.value("document.querySelector('section tbody').innerText")
    browser.value("document.querySelectorAll('section:not(#lesion), footer').forEach((part) => part.remove())")
    assert re.findall(rb"/Count (\d+)", browser.printed()) == [b"1"]


def test_the_view_turns_switches_bundles_and_is_not_mirrored(browser, subject):
    browser.open(subject)
    browser.value("document.querySelector('canvas').scrollIntoView()")
    first = browser.value(LOOK)
    assert first["coloured"] > 0.08
    browser.drag(400, 300, 90)
    assert browser.value(LOOK)["sum"] != first["sum"]

    press(browser, "none")
    with_slice = browser.value(LOOK)
    browser.value("document.querySelector('.slices :checked').click()")
    assert browser.value(LOOK)["coloured"] == 0 < with_slice["coloured"]
    assert browser.value("document.querySelectorAll('.charts figure').length") == 0

    browser.value("document.querySelector('[aria-label=\"Left arcuate fasciculus\"]').click()")
    assert browser.value("[...document.querySelectorAll('.charts g')].map((g) => g.classList[0])") == ["left", "right"]
    letter = "[...document.querySelectorAll('.letters span')].find((span) => span.textContent === 'L')"
    for pose, on_the_right in (("front", True), ("back", False), ("above", False)):
        press(browser, pose)
        assert (
            (browser.value(LOOK)["x"] > 0.5) == (browser.value(f"parseFloat({letter}.style.left)") > 50) == on_the_right
        )
    assert_quiet_and_offline(browser, subject)


@pytest.fixture(scope="module")
def cohort(fascicle, tmp_path_factory):
    """Forty subjects; in half, the left arcuate has lost FA from 20% to 40% of its length."""
    folder = tmp_path_factory.mktemp("cohort")
    for seed in range(40):
        weaken = ["--weaken", "left arcuate", "--weaken-from", 0.2, "--weaken-to", 0.4] * (seed % 2)
        scan = ["--dwi", folder / "dwi.nii", "--template", folder / "template.trx"]
        fascicle("phantom", *scan, "--seed", seed, *COARSE, *weaken)
        fascicle(
            "run",
            *scan[1:],
            "--tracking",
            "whole-brain",
            "--correct",
            "off",
            "--seed-count",
            1500,
            "--profiles",
            folder / f"subjects/sub-{seed}/profiles.csv",
        )
    groups = "".join(f"sub-{seed},{['control', 'patient'][seed % 2]}\n" for seed in range(40))
    (folder / "groups.csv").write_text("subject,group\n" + groups)
    options = ["--subjects", folder / "groups.csv", "--effect", "group", "--template", folder / "template.trx"]
    fascicle("stats", folder / "subjects", "--by", "point", *options, "-o", folder, "--report-title", HEADING)
    return folder


def test_the_weakened_stretch_is_found_and_painted_where_it_is(cohort):
    found = pd.read_csv(cohort / "statistics.csv").query("q <= 0.05")
    true = found.query("bundle == 'ArcuateFasciculus_L' and 16 <= point <= 45")
    assert set(range(23, 39)) <= set(true.point) and (true.estimate < 0).all()
    assert len(true) >= 0.8 * len(found)

    reader = vtkXMLPolyDataReader(file_name=str(cohort / "statistics.vtp"))
    reader.Update()
    painted = reader.GetOutput()
    effect, q = (vtk_to_numpy(painted.GetPointData().GetArray(f"fa_mean_{name}")) for name in ("effect_size", "q"))
    to_ras = -1 if painted.GetFieldData().GetAbstractArray("SPACE").GetValue(0) == "LPS" else 1
    middle = vtk_to_numpy(painted.GetPoints().GetData())[(effect < -2) & (q < 0.001)].mean(0) * [to_ras, to_ras, 1]
    # The arcuate's bend behind the Sylvian fissure, in the template's pose.
    assert np.linalg.norm(middle - [-38, -70, 13]) < 10


def test_the_cohort_report_recolours_and_lists_the_stretch(browser, cohort):
    browser.open(cohort / "report.html")
    assert browser.value("document.querySelector('.charts figcaption').textContent") == "Left arcuate fasciculus"
    assert (
        browser.value("document.querySelectorAll('table')[1].rows[1].cells[0].textContent") == "Left arcuate fasciculus"
    )
    assert "sub-1" not in (cohort / "report.html").read_text()
    looks = [browser.value(LOOK)]
    for control, value in (("field", "q"), ("ramp", "red to yellow"), ("high", 2)):
        enter(browser, control, value)
        looks.append(browser.value(LOOK))
    browser.value("document.getElementById('gated').click()")
    assert len({look["sum"] for look in looks}) == len(looks)
    assert 0 < browser.value(LOOK)["coloured"] < looks[-1]["coloured"] / 5
    assert_quiet_and_offline(browser, cohort / "report.html")


@pytest.mark.parametrize("test", [["repeatability"], ["pcr", "--effect", MARKUP, "--components", 1]])
def test_names_stay_text_in_a_cohort_report_without_a_template(fascicle, browser, tmp_path, test):
    rows = [(scan, HEADING, point, (scan * point) % 7) for scan in range(6) for point in (1, 2, 3)]
    pd.DataFrame(rows, columns=["subject", "bundle", "point", MARKUP]).to_csv(tmp_path / "all.csv", index=False)
    pd.DataFrame({"id": range(6), MARKUP: [1, 5, 2, 7, 3, 3]}).to_csv(tmp_path / "ages.tsv", sep="\t", index=False)
    subjects = ["--subjects", tmp_path / "ages.tsv"] * (len(test) > 1)
    fascicle("stats", tmp_path / "all.csv", *subjects, "--measure", MARKUP, "--test", *test, "-o", tmp_path)
    browser.open(tmp_path / "report.html")
    assert browser.value("document.getElementById('measure').value") == MARKUP
    assert "<script>" in browser.value("document.querySelector('.charts figcaption').textContent")
    assert_quiet_and_offline(browser, tmp_path / "report.html")
