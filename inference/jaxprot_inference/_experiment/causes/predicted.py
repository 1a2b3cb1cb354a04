"""How the summaries would differ between two conditions, if some causes acted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxprot_inference._experiment.causes.filopodia import PLACES, expected_of, shown_by
from jaxprot_inference._fit.dishes import FittedDish
from jaxprot_inference._models.filopodia.causes import Way
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.model import Values
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._posterior.likelihood import STIFFNESS

_DRAWS_FOR_FILMING = 64


class Side(NamedTuple):
    """A condition's dishes, which share an emulator. All are taken as if filmed like the first."""

    model: WithPrior
    dishes: list[FittedDish]

    @property
    def informative(self) -> np.ndarray:
        return self.dishes[0].trained.emulator.informative

    @property
    def measured(self) -> dict[str, FittedDish]:
        """For each thing that was measured of filopodia, the first dish in which it was."""
        return {name: dish for dish in reversed(self.dishes) for name in shown_by(dish)}

    def expected(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The summaries, and the log of each draw's weight, 0 where the emulator was trained."""
        latents, reached = self.model.prior.nearest_latents(values, self.model.parameters)
        trained = self.dishes[0].trained
        beyond = trained.emulator.reach.beyond(trained.layout.inputs(latents))
        wall = -((STIFFNESS * np.maximum(beyond, 0)) ** 2) / 2
        possible = reached & self.model.allows(latents)
        found = _expected(self.dishes[0], latents)
        for name, dish in self.measured.items():
            found[:, PLACES[name]] = expected_of(dish, name, latents)
        return found, np.where(possible, wall, -np.inf)

    def seen(self) -> np.ndarray:
        """Each dish's summaries, less what its own lengths, frames and grid do to them."""
        found = []
        for dish in self.dishes:
            states = dish.drawn.states[:: len(dish.drawn.states) // _DRAWS_FOR_FILMING]
            filming = _expected(dish, states) - _expected(self.dishes[0], states)
            found.append(padded(dish.tested.search.goal) - filming.mean(axis=0))
            for name, (value, _) in shown_by(dish).items():
                own, first = (expected_of(one, name, states) for one in (dish, self.measured[name]))
                found[-1][PLACES[name]] = value - np.mean(own - first)
        return np.array(found)

    def drawn(self, rng: np.random.Generator, n: int) -> Values:
        """From the dishes' posteriors."""
        return self.model.values(rng.choice(np.vstack([d.drawn.states for d in self.dishes]), n))


def _expected(dish: FittedDish, latents: np.ndarray) -> np.ndarray:
    emulator = dish.trained.emulator
    found = np.full((len(latents), len(emulator.usable)), np.nan)
    found[:, emulator.usable] = emulator.predict(dish.trained.layout.inputs(latents))
    return found


class Predictor:
    """Tracks leave most parameters open, so a cause is tried on many cells that would fit them.

    These *anchors* come from both posteriors: the reference's are moved forwards by the cause, and
    the treated ones back. So neither condition has a special place.
    """

    def __init__(self, rng: np.random.Generator, sides: tuple[Side, Side], n_each: int) -> None:
        self.sides, self.n_anchors = sides, 2 * n_each
        self.free = set(sides[0].model.free) & set(sides[1].model.free)
        self._anchors = [side.drawn(rng, n_each) for side in sides]
        self._unmoved = [s.expected(own)[0] for s, own in zip(sides, self._anchors, strict=True)]
        # What the conditions' different ways of filming do by themselves is no change.
        self.filming = np.zeros(len(sides[0].informative))
        every = np.arange(self.n_anchors)
        self.filming = self.changes(every, (), np.zeros((len(every), 0)))[0].mean(axis=0)

    def changes(
        self, anchors: np.ndarray, ways: Sequence[Way], sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Treated less reference, and log weights, for each anchor with its row of sizes."""
        found, weights = np.zeros((len(anchors), len(self.filming))), np.zeros(len(anchors))
        rows, starts = np.divmod(anchors, 2)
        for start, sign in enumerate((1, -1)):
            if (own := starts == start).any():
                values = {name: each[rows[own]] for name, each in self._anchors[start].items()}
                for way, size in zip(ways, sizes[own].T, strict=True):
                    values = way.applied(values, sign * size, self.free)
                moved, weights[own] = self.sides[1 - start].expected(values)
                found[own] = sign * (moved - self._unmoved[start][rows[own]])
                for name in filter(None, (way.needs for way in ways)):
                    weights[own] = np.where(values[name] > 0, weights[own], -np.inf)
        return found - self.filming, weights

    def variation(self, rng: np.random.Generator, ways: Sequence[Way]) -> np.ndarray:
        """How each anchor's summaries move when all these ways act at once, at usual sizes."""
        moves = []
        for side, values, unmoved in zip(self.sides, self._anchors, self._unmoved, strict=True):
            for way in ways:
                values = way.applied(values, rng.normal(0, way.usual, len(unmoved)), self.free)
            moves.append(side.expected(values)[0] - unmoved)
        return np.vstack(moves)
