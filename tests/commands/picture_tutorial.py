"""Draws the pictures of docs/tutorial.md, and docs/report.png, from the FOLDER in which the tutorial was followed.

pytest tests/commands/test_tutorial.py --basetemp=OUT && python tests/commands/picture_tutorial.py OUT/tutorial0
"""

import base64
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pydicom
from browser import Browser
from PIL import Image

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGE_PIXELS = 1000
ZOOM = 3
FIRST_BUNDLE_VALUE = 3400


def photograph(browser, first, last):
    """The page from the top of one element to the bottom of another."""
    top, bottom = browser.value(
        f"[document.querySelector('{first}').getBoundingClientRect().top + scrollY,"
        f" document.querySelector('{last}').getBoundingClientRect().bottom + scrollY]"
    )
    clip = {"x": 20, "y": top - 4, "width": PAGE_PIXELS - 40, "height": bottom - top + 8, "scale": 1}
    shot = browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
    return Image.open(io.BytesIO(base64.b64decode(shot["data"])))


def exported_slices(folder):
    """Three slices of the sagittal series through its bundles, with the subject's left on the left."""
    files = sorted(map(pydicom.dcmread, folder.iterdir()), key=lambda file: -file.ImagePositionPatient[0])
    assert np.allclose(files[0].ImageOrientationPatient, [0, 1, 0, 0, 0, -1], atol=0.2)
    volume = np.stack([file.pixel_array for file in files])
    bundles = volume >= FIRST_BUNDLE_VALUE
    right, down, back = (round(np.median(along)) for along in np.nonzero(bundles[: len(files) // 2]))
    shades = np.where(bundles, 255, np.minimum(200 * (volume / np.percentile(volume[~bundles], 99)), 200))
    views = [shades[right], shades[:, :, back].T, shades[:, down].T]
    picture = Image.fromarray(np.uint8(np.hstack(views)))
    return picture.resize((ZOOM * picture.width, ZOOM * picture.height), Image.Resampling.NEAREST)


def save(picture, name):
    picture.save(DOCS / name, optimize=True)


def draw(browser, folder):
    browser.call("Emulation.setDeviceMetricsOverride", width=PAGE_PIXELS, height=900, deviceScaleFactor=1, mobile=False)
    browser.open(folder / "results/report.html")
    save(photograph(browser, "#trust", "#trust > .checks"), "tutorial-checks.png")
    save(photograph(browser, ".viewer", ".pictures"), "report.png")
    browser.open(folder / "flipped/report.html")
    beside_the_five_checks = "#scan, .checks > :nth-child(n + 6), .viewer, .note, h2"
    browser.value(f"document.querySelectorAll('{beside_the_five_checks}').forEach((part) => part.remove())")
    save(photograph(browser, "#trust", ".pictures"), "tutorial-flipped.png")
    save(exported_slices(folder / "for-navigation"), "tutorial-export.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        chromium = Browser(profile)
        try:
            draw(chromium, Path(sys.argv[1]).resolve())
        finally:
            chromium.close()
