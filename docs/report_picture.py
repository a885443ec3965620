"""Retakes docs/report.png, the first screen of the report that is named on the command line."""

import shutil
import sys
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1180, "height": 760}, device_scale_factor=2)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.wait_for_selector("#charts[aria-busy=false]")
    # End under a whole row.
    row = page.locator("#locations tbody tr").nth(8).bounding_box()
    assert row is not None
    clip = {"x": 0, "y": 0, "width": 1180, "height": row["y"] + row["height"]}
    picture = Image.open(BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")

# A palette keeps the file small.
small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
small.save(Path(__file__).with_name("report.png"), optimize=True)
