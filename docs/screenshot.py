"""Make ``report.png``, the picture of the synthetic clip's report. Needs the dev extra and Chromium.

python docs/screenshot.py
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).absolute().parent

with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    clip = DOCS.parent / "examples" / "synthetic.ogg"
    subprocess.run([sys.executable, "-m", "vocalgate", "report", clip, "-o", folder, "--quiet"], check=True)
    flags = ["--disable-gpu", "--disable-quic"]
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
    page = browser.new_page(viewport={"width": 1200, "height": 720})
    page.goto(Path(folder, "synthetic.report.html").as_uri())
    page.keyboard.press("g")
    page.evaluate("player.seek(5.6)")
    page.wait_for_function("() => pieces.overview.canvas && !stale")
    bottom = page.locator("#below").bounding_box()["y"]
    picture = page.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": bottom})

# A palette takes it to less than half the size.
Image.open(io.BytesIO(picture)).convert("RGB").quantize(256).save(DOCS / "report.png", optimize=True)
