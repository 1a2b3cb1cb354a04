"""Redraw the manual's pictures from the reports that notebooks 2 and 5 save.

python docs/site/pictures.py notebooks/results

It needs Chromium on the PATH.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# Each is one element of a report.
PICTURES = {
    "report": ("fit", "#answer"),
    "verdict": ("fit", "details:has-text('Verdict of each check')"),
    "checks": ("fit", "img[alt^='Observed and predicted']"),
    "superplots": ("comparison", "#answer"),
    "directions": ("comparison", "img[alt^='A rose plot']"),
    "viewer": ("comparison", "#viewer"),
    "causes": ("comparison", "img[alt^='The differences seen']"),
}


def main(results: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        for name, (folder, element) in PICTURES.items():
            page.goto(Path(results, folder, "report.html").resolve().as_uri())
            page.eval_on_selector_all("details", "folds => folds.forEach(one => one.open = true)")
            target = Path(__file__).parents[1] / "pictures" / f"{name}.png"
            page.locator(element).screenshot(path=target)


if __name__ == "__main__":
    main(*sys.argv[1:])
