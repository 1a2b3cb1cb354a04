"""Tracks of cells that may follow a cue: rid of the stage's drift, and given its direction."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import checked, steadied
from jaxprot.tracks import statistics
from jaxprot_inference._summaries.observed import Observed, observe

# Its direction in degrees, or that the direction is to be found.
AskedCue = float | Literal["fit"] | None


def observe_condition(
    dishes: Sequence[Tracks], cue: AskedCue, length: float | None = None
) -> list[Observed]:
    """The dishes of one condition, which share the cue's direction."""
    if cue is None:
        return [observe(tracks, length) for tracks in dishes]
    steady = [steadied(checked(tracks)) for tracks in dishes]
    observed = [observe(each.tracks, length)._replace(n_markers=each.n_markers) for each in steady]
    if cue == "fit":
        ways = [statistics.taxis(each.tracks) for each in steady]
        pulls = [
            way.forward_index.mean.value * np.exp(1j * np.radians(way.cue_degrees)) for way in ways
        ]
        cue = float(np.angle(np.sum(pulls), deg=True))
    return [each.with_cue(float(np.radians(cue))) for each in observed]
