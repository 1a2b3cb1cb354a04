"""Five public sets of tracks: the contest with random walks, and how steady a fit is over seeds.

JAXPROT_TRACKS=TRACKS python benchmarks/real_cells.py FOLDER [seeds] [file ...]

The first seed is a whole fit, whose report is saved too; the others stop at the posterior.
Results are kept in FOLDER, and only missing ones are worked out.
"""

import functools
import os
import resource
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
import jaxprot_inference
from posterior_alone import kept, posterior

FILES = (
    "t_cells.csv",
    "aprw_no_header.xlsx",
    "leukocytes_cellmia.txt",
    "btrack.csv",
    "stem_cells_control.csv",
)
RATES = ("creation_rate", "death_rate", "reproduction_rate")


def whole_fit(tracks: jaxprot.Tracks, report: Path) -> dict[str, Any]:
    began = time.perf_counter()
    result = jaxprot_inference.fit(jax.random.key(0), tracks, progress=False)
    result.save(report)
    every = result.derived | result.estimates
    return result.summary | {
        "passed": result.summary["adequacy"]["passed"],
        "intervals": {name: [e.low, e.median, e.high] for name, e in every.items()},
        "seconds": time.perf_counter() - began,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def describe(name: str, fit: dict[str, Any]) -> None:
    scores, margins = fit["held_out_scores"], fit["held_out_margins"]
    print(
        name,
        "{seconds:.0f} s, {gigabytes:.1f} GB so far, p = {adequacy[p_value]:.3f}".format(**fit),
    )
    for model, score in scores.items():
        margin = (
            " ({mean:+.1f} ± {spread:.1f})".format(**margins[model]) if model in margins else ""
        )
        print(f"  {model} {score['all']:.1f}{margin}")
    print("  inclusion:", {name: round(share, 2) for name, share in fit["inclusion"].items()})
    print("  sampler:", fit["sampler"], fit["adjustments"])
    ratios = {
        n: fit["intervals"][n][2] / max(fit["intervals"][n][0], 1e-9)
        for n in (*fit["derived"], *RATES)
    }
    print("  high/low:", {n: round(ratio, 2) for n, ratio in ratios.items() if ratio < 100})
    print("  calibrated:", fit["calibration"]["passed"], fit["adequacy"]["sizes"], flush=True)


def steadiness(fits: list[dict[str, Any]]) -> None:
    """A median's move is its farthest from the middle one, as a share of the usual interval."""
    print(f"  {sum(fit['passed'] for fit in fits)} of {len(fits)} pass the misfit test")
    shares = {name: [fit["inclusion"][name] for fit in fits] for name in fits[0]["inclusion"]}
    print("  inclusion moves by", {name: round(np.ptp(p).item(), 2) for name, p in shares.items()})
    moves = {}
    for name in set.intersection(*(set(fit["intervals"]) for fit in fits)):
        low, median, high = np.array([fit["intervals"][name] for fit in fits]).T
        moves[name] = abs(median - np.median(median)).max() / (np.median(high - low) + 1e-12)
    far = {name: round(float(move), 2) for name, move in moves.items() if move > 0.25}
    print(f"  {len(moves) - len(far)} of {len(moves)} medians move by under a quarter; not {far}")


def main(folder: str, n_seeds: str = "1", *files: str) -> None:
    warnings.simplefilter("ignore")
    for name in files or FILES:
        tracks, stem = (
            jaxprot.read_tracks(Path(os.environ["JAXPROT_TRACKS"], name)),
            Path(name).stem,
        )
        fits = [kept(folder, stem, functools.partial(whole_fit, tracks, Path(folder, stem)))]
        describe(name, fits[0])
        for seed in range(1, int(n_seeds)):
            fits.append(kept(folder, f"{stem} {seed}", functools.partial(posterior, seed, tracks)))
        if len(fits) > 1:
            steadiness(fits)


if __name__ == "__main__":
    main(*sys.argv[1:])
