"""Predictions from the posterior, to set beside the data."""

import numpy as np

from jaxprot_inference._models.camera import film
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import cheaper
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.summarise import summarise_simulated

_N_SETS, _BUDGET = 80, 0.25e9
_TRACKS_SHOWN, _IN_A_ROSE, _MOST_POINTS = 40, 2000, 2_000_000
# Each draw makes a few cells, so that no one draw marks the whole.
_DRAWS, _FEWEST_CELLS_PER_DRAW, _TRIES = 100, 8, 5


def predictions(
    rng: np.random.Generator, model: Model, posterior: np.ndarray, design: Design, fewest_cells: int
) -> np.ndarray:
    """The summaries of data sets simulated from posterior draws, with all the cells if it can."""
    latents = posterior[cheaper(rng, model, posterior, design, _N_SETS)]
    n_cells = max(fewest_cells, int(_BUDGET / model.total_cost(latents, design)))
    summaries = summarise_simulated(rng, model, latents, design.subset(n_cells))
    return summaries[np.isfinite(summaries[:, 0])]


def most_copies(design: Design) -> int:
    """Of its cells; a thousand very long tracks would fill the memory."""
    return max(1, _MOST_POINTS // int(design.seen.sum()))


def predicted_tracks(
    rng: np.random.Generator, model: Model, posterior: np.ndarray, design: Design, n_copies: int = 1
) -> np.ndarray:
    """The design's cells as they would be recorded (copies, cells, frames, 2); NaN if not seen."""
    n_cells = len(design.seen)
    n_groups = max(1, min(n_cells // _FEWEST_CELLS_PER_DRAW, -(-_DRAWS // n_copies)))
    tracks = np.full((n_copies, *design.seen.shape, 2), np.nan, np.float32)
    for cells in np.array_split(rng.permutation(n_cells), n_groups):
        wanted = np.arange(n_copies)
        # A draw is passed over if one of its cells outgrows the engine's room.
        for _ in range(_TRIES):
            done = []
            for draws, sets in film(
                rng, model, rng.choice(posterior, len(wanted)), design.cells(cells)
            ):
                tracks[np.ix_(wanted[draws], cells)] = sets
                done += draws.tolist()
            if not (wanted := np.delete(wanted, done)).size:
                break
    return np.where(design.seen[..., None], tracks, np.nan)


def example_tracks(
    rng: np.random.Generator, model: Model, observed: Observed, posterior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some of the real tracks, and simulated ones with the same frames."""
    cells = rng.permutation(len(observed.positions))[:_TRACKS_SHOWN]
    design = observed.design.cells(cells)
    real = np.where(design.seen[..., None], observed.positions[cells], np.nan)
    simulated = predicted_tracks(rng, model, posterior, design)[0]
    return real, simulated - simulated[:, :1]


def net_directions(
    rng: np.random.Generator, model: Model, observed: Observed, posterior: np.ndarray
) -> list[np.ndarray]:
    """In degrees, for the real tracks and for about as many simulated ones as a rose plot needs."""
    design = observed.design.subset(_IN_A_ROSE)
    n_copies = min(_IN_A_ROSE // len(design.seen), most_copies(design))
    simulated = predicted_tracks(rng, model, posterior, design, n_copies)

    def directions(tracks: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        ends = tracks[..., np.arange(len(lengths)), lengths - 1, :]
        moves = np.ravel((ends - tracks[..., 0, :]) @ np.array([1, 1j]))
        return np.angle(moves[abs(moves) > 0], deg=True)

    return [
        directions(observed.positions, observed.design.lengths),
        directions(simulated, design.lengths),
    ]
