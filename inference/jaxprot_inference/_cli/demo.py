"""A fit whose right answer is known."""

import contextlib
import tempfile
import warnings
from pathlib import Path

import jax
import numpy as np

import jaxprot
from jaxprot._plumbing import table
from jaxprot_inference._fit.fit import fit
from jaxprot_inference._results import ownership
from jaxprot_inference._results.provenance import tracks_digest

_PARAMS = jaxprot.Params(alpha=20.0, mu=0.2)
_NOISE = 0.0005
_CELLS, _FRAMES, _INTERVAL = 200, 80, 0.5
_EFFORT = 0.3


def run(key: jax.Array, out: Path | None, command: str) -> str:
    """Simulate, fit, and describe the outcome."""
    cells_key, noise_key, fit_key = jax.random.split(key, 3)
    times = _INTERVAL * np.arange(_FRAMES)
    true = jaxprot.simulate(cells_key, _PARAMS, times, _CELLS, burn_in=200.0).positions
    seen = true + _NOISE * jax.random.normal(noise_key, true.shape)
    tracks = jaxprot.Tracks.from_arrays(seen, times, time_unit="min", space_unit="mm")
    if out is not None:
        _check_replaceable(out / "tracks.csv", tracks)
    result = fit(fit_key, tracks, model="paper", effort=_EFFORT)

    rows = [("parameter", "truth", "estimate", "90% interval", "unit", "holds the truth")]
    for name, estimate in result.estimates.items():
        truth, low, high = getattr(_PARAMS, name, _NOISE), estimate.low, estimate.high
        numbers = f"{truth:g}", f"{estimate.median:.3g}", f"{low:.3g} to {high:.3g}"
        rows.append((name, *numbers, estimate.unit, "yes" if low <= truth <= high else "MISSED"))
    lines = [f"{_CELLS} simulated cells of {_FRAMES} frames, fitted back:", "", table(rows), ""]
    n_missed = sum(row[-1] == "MISSED" for row in rows)
    lines.append(
        f"{n_missed} of these {len(rows) - 1} intervals missed the truth. One 90% interval in ten "
        "should, and related parameters tend to miss together; --seed gives other cells.\n"
    )
    lines += result._findings.verdict.lines
    if out is not None:
        result.summary["provenance"]["command"] = command
        result.save(out)
        jaxprot.write_tracks(tracks, out / "tracks.csv")
        lines += ["", f"Report: {out / 'report.html'}"]
    return "\n".join(lines)


def _check_replaceable(file: Path, tracks: jaxprot.Tracks) -> None:
    """Only an earlier demo's tracks may be replaced, or a part of these."""
    if not file.exists():
        return
    earlier = ownership.summary(file.with_name("summary.json")).get("provenance", {})
    with contextlib.suppress(OSError, ValueError), warnings.catch_warnings(action="ignore"):
        with tempfile.TemporaryDirectory() as folder:
            jaxprot.write_tracks(tracks, new := Path(folder, file.name))
            size = file.stat().st_size
            if size <= new.stat().st_size and new.read_bytes()[:size] == file.read_bytes():
                return
        if str(earlier.get("command")).startswith("jaxprot demo"):
            found = jaxprot.read_tracks(file, time_unit="min", space_unit="mm")
            if tracks_digest(found) == earlier["input_sha256"]:
                return
    raise ownership.not_ours(file)
