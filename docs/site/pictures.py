"""Redraw the manual's pictures from the reports that notebooks 2 and 5 save.

python docs/site/pictures.py notebooks/results

It needs Chromium on the PATH.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import image

# Each is a report, from one heading up to another.
PICTURES = {
    "verdict": ("fit", "<h1>", "<h2>How the cells move"),
    "report": ("fit", "<h2>How the cells move", "<h2>Estimates"),
    "checks": ("fit", "<h3>Does the model", "<h3>Are the intervals"),
    "causes": ("comparison", "<h2>What changed", "<details"),
    "superplots": ("comparison", "<h2>Cells and replicates", "<h3>What the model says"),
    "directions": ("comparison", "<h2>Directions", "<h2>Effects"),
}
FLAGS = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]


def main(results: str) -> None:
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for name, (folder, first, end) in PICTURES.items():
        page = Path(results, folder, "report.html").read_text("utf-8")
        part = re.sub(r"(?s)<body>.*", "<body>", page) + page[page.index(first) : page.index(end)]
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "part.html").write_text(part, "utf-8")
            options = [f"--user-data-dir={scratch}/profile", "--window-size=1040,2400"]
            command = ["chromium", *FLAGS, *as_root, *options, "--screenshot=part.png", "part.html"]
            subprocess.run(command, cwd=scratch, check=True, capture_output=True)
            pixels = image.imread(Path(scratch, "part.png"))
        inked = np.flatnonzero(pixels.min(axis=(1, 2)) < 0.99)
        target = Path(__file__).parents[1] / "pictures" / f"{name}.png"
        image.imsave(
            target, pixels[max(inked[0] - 16, 0) : inked[-1] + 16], metadata={"Software": None}
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
