"""How the cells of one simulated data set differ from one another."""

from typing import Any, NamedTuple

import numpy as np
import scipy.special
import scipy.stats

from jaxprot_inference._models.design import Design


class Cells(NamedTuple):
    """Factors with the axes (draws, cells), as `jaxprot.Additions` defines them."""

    speed: np.ndarray  # 0 for debris
    tempo: np.ndarray


def draw_cells(rng: np.random.Generator, values: dict[str, Any], design: Design) -> Cells:
    own = {name: value[:, None] for name, value in values.items()}
    speed, tempo, liveliness = rng.standard_normal((3, len(own["noise"]), len(design.seen)))
    if own["fast_loss"].any():
        # Tracks of equal length take their places in random order.
        ranks = [scipy.stats.rankdata(-design.lengths, end) for end in ("min", "max")]
        levels = rng.uniform(ranks[0] - 1 + 1e-9, ranks[1], speed.shape) / len(design.seen)
        shortness = scipy.special.ndtri(levels)
        speed, liveliness = (
            _mixed(shortness, each, own["fast_loss"]) for each in (speed, liveliness)
        )
    tempo = _mixed(speed, tempo, own["speed_rate_correlation"])
    alive = liveliness > scipy.special.ndtri(own["debris"])
    return Cells(
        alive * np.exp(own["speed_variation"] * speed), np.exp(own["rate_variation"] * tempo)
    )


def even_cells(
    rng: np.random.Generator, values: dict[str, Any], n_cells: int
) -> tuple[Cells, np.ndarray]:
    """Cells whose means have little noise: each half has its tempos evenly spread.

    Their speeds hold only the part that goes with tempo. The rest just scales a path, and its
    standard deviation (draws, 1) is returned for the caller to average over exactly.
    """
    own, half = {name: value[:, None] for name, value in values.items()}, n_cells // 2
    levels = (np.arange(2 * half) % half + rng.uniform(size=(len(own["noise"]), 2 * half))) / half
    tempo = scipy.special.ndtri(levels.clip(1e-6, 1 - 1e-6))
    shared = own["speed_rate_correlation"] * (own["rate_variation"] > 0)
    factors = np.exp([own["speed_variation"] * shared * tempo, own["rate_variation"] * tempo])
    return Cells(*factors), own["speed_variation"] * np.sqrt(1 - shared**2)


def _mixed(given: np.ndarray, fresh: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    return correlation * given + np.sqrt(1 - correlation**2) * fresh
