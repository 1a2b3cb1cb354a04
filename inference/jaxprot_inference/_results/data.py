"""What every kind of fit records about its input."""

import math
from typing import Any

import jax
import numpy as np

from jaxprot import Tracks
from jaxprot.tracks._quality.checks import quality_warnings
from jaxprot_inference._checks import estimates as _estimates
from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._models.parameter import Scales
from jaxprot_inference._results import provenance as _provenance
from jaxprot_inference._summaries.observed import Observed


def take_in(
    key: jax.Array, tracks: Tracks, observed: Observed, prior: Prior, effort: float
) -> tuple[dict[str, Any], list[str], dict[str, Any]]:
    """The provenance, the warnings to give about the data, and a description of the data."""
    if not 0 < effort < math.inf:
        raise ValueError(f"effort must be a number above 0, such as 0.5 or 2, not {effort}.")
    provenance = _provenance.describe(key, tracks, _settings(prior, observed.scales, effort))
    cautions = [*observed.notes, *quality_warnings(tracks)]
    data = {
        "tracks": len(tracks),
        "points": tracks.n_points,
        "frame_interval": tracks.frame_interval,
        "time_unit": tracks.time_unit,
        "space_unit": tracks.space_unit,
        "grid": observed.design.grid * observed.scales.length or None,
        "warnings": [*tracks.notes, *cautions],
    }
    return provenance, cautions, data


def _settings(prior: Prior, scales: Scales, effort: float) -> dict[str, Any]:
    ranges = _estimates.samples(prior, scales, _estimates.prior_draws(prior))
    return {
        "effort": float(effort),
        # JSON has no infinity, which is the value of a carrying capacity that is not in use.
        "fixed": {n: v if v < math.inf else None for n, v in scales.to_user(prior.fixed).items()},
        "prior_intervals": {n: np.quantile(v, [0.05, 0.95]).tolist() for n, v in ranges.items()},
    }
