"""Sorting tracks into the paper's three kinds of motion."""

import dataclasses
import numbers

import numpy as np

from jaxprot.tracks._data.lags import Lags, as_complex
from jaxprot.tracks._data.ragged import within
from jaxprot.tracks._data.tracks import Tracks, checked

REGIMES = ("brownian", "intermittent", "persistent")
_STRAIGHT = 0.9
_SHARES = (1 / 4, 2 / 3)
_FEWEST_SEEN = 0.75
# A stretch follows the common direction if its gain is this much likelier than as great a loss.
_ODDS = 4.0
# Of finding a common direction in cells that have none.
_FALSE_ALARMS = 1e-4


@dataclasses.dataclass(frozen=True, eq=False)
class Regimes:
    """Each track's kind of motion.

    Attributes:
        labels: "brownian", "intermittent" or "persistent"; "" for a track too short to tell.
        run_share: the share of each track's path that lies in runs; NaN likewise.
    """

    labels: np.ndarray
    run_share: np.ndarray

    @property
    def shares(self) -> dict[str, float]:
        """The share of the labelled tracks that is of each kind."""
        return {name: float(np.mean(self.labels[self.labels != ""] == name)) for name in REGIMES}


def regimes(tracks: Tracks, window: int = 20) -> Regimes:
    """Label each track by the share of its path that lies in runs.

    A run is a stretch of `window` frames whose net displacement is over 0.9 of its length. If the
    cells share a direction, as in taxis, so is one that gains more along it than wandering would
    explain, however it winds. A track is Brownian if under a quarter of its path lies in runs,
    persistent if over two thirds does, and otherwise intermittent. Choose a window several times
    the persistence time of a wandering cell, and correct any drift of the stage first.
    """
    if not isinstance(window, numbers.Integral) or not 2 <= window < 2**60:
        raise ValueError(f"window must be a whole number of frames, at least 2, not {window!r}.")
    lags, places = Lags(checked(tracks)), as_complex(tracks.positions)
    first, last = lags.pairs(window)
    # A gap counts as a straight line, so a stretch with many would pass for a run.
    enough = last - first >= _FEWEST_SEEN * window
    first, last = first[enough], last[enough]
    if not first.size:
        raise ValueError(f"No track has a stretch of {window} frames to judge; lower window.")
    steps = np.append(abs(np.diff(places)) * within(tracks.offsets), 0)
    travelled = np.cumsum(steps) - steps
    gained = (places[last] - places[first]) / np.maximum(travelled[last] - travelled[first], 1e-300)
    runs = (abs(gained) > _STRAIGHT) | _directed(gained, lags.owner[first])

    def path_within(chosen: np.ndarray) -> np.ndarray:
        begun, ended = (np.bincount(ends[chosen], minlength=len(steps)) for ends in (first, last))
        return np.bincount(lags.owner, steps * (np.cumsum(begun - ended) > 0), len(tracks))

    judged, in_runs = path_within(np.ones_like(runs)), path_within(runs)
    share = in_runs / np.where(judged > 0, judged, 1)
    kind = (share >= _SHARES[0]).astype(int) + (share > _SHARES[1])
    known = np.bincount(lags.owner[first], minlength=len(tracks)) > 0
    return Regimes(np.where(known, np.array(REGIMES)[kind], ""), np.where(known, share, np.nan))


def _directed(gained: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Which stretches follow a common direction; `gained` is each one's move over its length."""
    cells = np.unique(cells, return_inverse=True)[1]
    own = (np.bincount(cells, gained.real) + 1j * np.bincount(cells, gained.imag)) / np.bincount(
        cells
    )
    # Rayleigh's test, with each cell weighed by how far it gets.
    if abs(own.sum()) ** 2 <= -np.log(_FALSE_ALARMS) * np.sum(abs(own) ** 2):
        return np.zeros(len(gained), bool)
    turned = gained * np.exp(-1j * np.angle(own.mean()))
    # Wandering scatters stretches along the direction as much as it does across it.
    return 2 * abs(own.mean()) * turned.real > np.log(_ODDS) * np.mean(turned.imag**2)
