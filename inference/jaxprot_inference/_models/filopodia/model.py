"""The filopodial model: its prior, and true paths from the engine."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import jaxprot
from jaxprot._plumbing import ADDITION_FIELDS, FIELDS, Feedback, feedback_of
from jaxprot_inference._batches import spread_over
from jaxprot_inference._models.additions import MEMORIES
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.critical import growth_in_crowds
from jaxprot_inference._models.filopodia.laws import OwnLaws
from jaxprot_inference._models.filopodia.parameters import CUE, OF_A_CUE, PARAMETERS
from jaxprot_inference._models.filopodia.prior import make_prior
from jaxprot_inference._models.filopodia.simulation import CAPACITY, simulated
from jaxprot_inference._models.joint_prior import Prior, WithPrior
from jaxprot_inference._models.model import Paths, Values
from jaxprot_inference._models.parameter import LEAST_MARGIN, Parameter
from jaxprot_inference._models.priors import Choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._tuning import TUNING

_RECOIL_TIMES = 1.5
# A law has no bound if the largest crowd reproduces this many times as fast as the next.
_STILL_RISING = 1.5
# So many cells show whether a forecast is off by more than this factor, which budgets allow for.
_PILOT_CELLS, _ROUGHLY = 64, 2.0


class Filopodia(WithPrior):
    parameters: Mapping[str, Parameter] = PARAMETERS
    absent = dict(WithPrior.absent) | OF_A_CUE
    trouble = (
        "a cell grew thousands of filopodia, and so had no stationary state of a sensible size. "
        "Lower creation_rate, reproduction_rate or carrying_capacity in the fixed values and "
        "priors."
    )

    def __init__(self, prior: Prior, laws: OwnLaws | None = None) -> None:
        self.prior, self.laws = prior, laws
        if laws:
            self.parameters = laws.parameters | PARAMETERS

    @property
    def can_simulate(self) -> bool:
        return self.laws is None or self.laws.given is not None

    def paths(
        self, rng: np.random.Generator, latents: np.ndarray, design: Design, tempo: np.ndarray
    ) -> Paths:
        run, place = self.run(rng, latents, design, tempo)
        return paths_in(run, place.reshape(tempo.shape))

    def run(
        self,
        rng: np.random.Generator,
        latents: np.ndarray,
        design: Design,
        tempo: np.ndarray,
        memories: tuple[str, ...] = MEMORIES,
        bare: bool = False,
        times: np.ndarray | None = None,
        room: int = 0,
    ) -> tuple[jaxprot.Run, np.ndarray]:
        """The engine's run, and the place in it of each draw's cells.

        A `bare` run has the same events, and the motion that the filopodia alone would give.
        `times` replace the design's frames, for each cell or each draw's cells. With `room` for
        so many events in a cell, the run has their history.
        """
        own = self.values(latents)
        settled = _time_to_strain(own) * ("recoil" in memories)
        times = design.times if times is None else times
        times = np.broadcast_to(times, (*tempo.shape, times.shape[-1]))
        burn_in = np.maximum(self.burn_in(latents)[:, None] / tempo, settled[:, None])
        durations = tempo * (burn_in + design.interval * design.lengths)
        # Costly cells go first, so that few lanes wait for them at the end.
        order = np.argsort(-(self._steps_per_frame(latents)[:, None] * durations), axis=None)
        (draw, cell), tempo = np.divmod(order, tempo.shape[1]), tempo.ravel()[order]
        values = {name: value[draw] for name, value in own.items()}
        for name in ("creation_rate", "death_rate", "reproduction_rate"):
            values[name] *= tempo
        memory = {name: values[name] for name in (*memories, "recoil_time", "steering")}
        memory |= {name: values[name] / tempo for name in ("polarity_time", "swing_time")}
        if bare:
            # At exactly 0 the engine would spare their events, and so draw other numbers.
            memory |= {name: 1e-6 * memory[name] for name in ("speed_swing", "recoil")}
        names = self.laws.names if self.laws else FIELDS
        cells = {name: values[name] for name in (*names, CUE.name)} | memory
        cells["burn_in"] = burn_in.ravel()[order]
        run = simulated(
            rng,
            cells,
            times[draw, cell],
            design.cue or 0.0,
            room,
            self.laws.inner if self.laws else None,
        )
        if self.laws:
            self.laws.check(run, cells)
        return run, np.argsort(order)

    def feedback(self, values: Values) -> Feedback:
        """How motion steers offspring, in the paper's terms."""
        if self.laws:
            return self.laws.tried(feedback_of, values)
        return Feedback(
            values["alpha"], values["kappa_max"], values["reproduction_rate"] / (2 * np.pi), 0
        )

    def burn_in(self, latents: np.ndarray) -> np.ndarray:
        """Frames for a cell to reach its stationary state: several of its slowest relaxations."""
        values = self.values(latents)
        margin, feedback = np.maximum(1 - self.prior.load(latents), 0.005), self.feedback(values)
        # Above the critical rate the slow part is the wait for a first polarised burst.
        margin = np.where(np.isinf(values["carrying_capacity"]), margin, np.maximum(margin, 0.04))
        # With weak feedback there are no such bursts.
        bursts = np.minimum(_usual_kappa(values, feedback) / 0.3, 1) ** 2
        # Even without them, a filopodium's line of descent outlives it.
        lines = 8 / np.maximum(abs(1 - feedback.offspring / values["death_rate"]), 0.04)
        return np.maximum(8 + 4 * np.maximum(bursts / margin, 1), lines) / values["death_rate"]

    def burn_in_for_all(self, latents: np.ndarray) -> np.ndarray:
        """One that is enough for a draw's slow cells too, and for their surroundings."""
        values = self.values(latents)
        slow = self.burn_in(latents) * np.exp(2 * values["rate_variation"])
        return np.maximum(slow, _time_to_strain(values))

    def cost(self, latents: np.ndarray, design: Design) -> np.ndarray:
        tempo = np.exp(self.values(latents)["rate_variation"] ** 2 / 2)
        duration = self.burn_in(latents) + design.interval * design.lengths.mean() * tempo
        return self._steps_per_frame(latents) * duration + super().cost(latents, design)

    def total_cost(self, latents: np.ndarray, design: Design) -> float:
        """The user's laws may keep far more filopodia than foreseen, so some cells are counted."""
        total = super().total_cost(latents, design)
        if not self.laws:
            return total
        some = np.resize(
            np.array(spread_over(list(latents), _PILOT_CELLS)), (_PILOT_CELLS, latents.shape[1])
        )
        once = Design(np.ones((1, 2), bool), 0.0, cue=design.cue)
        run, place = self.run(np.random.default_rng(0), some, once, np.ones((len(some), 1)))
        counted = np.asarray(run.counts)[place, 0].clip(0)
        foreseen, each = self._forecast(some)
        weights = each * (self.burn_in(some) + design.interval * design.lengths.mean())
        return total * max(1, weights @ counted / (weights @ foreseen) / _ROUGHLY)

    def _steps_per_frame(self, latents: np.ndarray) -> np.ndarray:
        return np.prod(self._forecast(latents), axis=0)

    def _forecast(self, latents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A cell's number of filopodia, and the steps that each takes in a frame."""
        values, load = self.values(latents), self.prior.load(latents)
        made, limit = values["creation_rate"] / values["death_rate"], values["carrying_capacity"]
        feedback = self.feedback(values)
        polarised = 1 - 1 / (1 + _usual_kappa(values, feedback) ** 2)
        crowd = 0.4 * made * load**2 / np.maximum(1 - load, 0.005)
        saturated = limit * np.maximum(1 - 1 / np.maximum(load, 1), 0.3)
        crowd = np.minimum(np.where(load < 1, crowd, np.inf), saturated)
        count = np.minimum(1.2 * made + polarised * crowd, np.minimum(limit, CAPACITY))
        return count, np.fmax(2.4 * values["death_rate"], values["death_rate"] + feedback.peak)

    def values(self, latents: np.ndarray) -> Values:
        return super().values(latents) | (self.laws.units(len(latents)) if self.laws else {})

    def cautions(self, posterior: np.ndarray) -> list[str]:
        crowded = np.mean(self.prior.crowding(posterior) > 0.75) > TUNING.presses
        return self._without_stationary_state(posterior) + crowded.item() * [
            "The posterior presses on the edge of the prior at which cells are most crowded with "
            "filopodia. Give creation_rate a prior of your own, or free carrying_capacity."
        ]

    def _without_stationary_state(self, posterior: np.ndarray) -> list[str]:
        if not (self.laws and self.can_simulate and self.fixed.get("carrying_capacity") == np.inf):
            return []
        growth = growth_in_crowds(self.laws, self.values(posterior[:: 1 + len(posterior) // 200]))
        if np.mean(growth[:, -1] > _STILL_RISING * growth[:, -2]) > 0.5:
            return [
                "Under your laws, the more filopodia a cell has, the faster each reproduces, "
                "without bound. Only cells that hardly reproduce then have a stationary state, and "
                "the fit kept to those. Bound the law, or free carrying_capacity."
            ]
        near = np.mean(self.prior.load(posterior) > 1 - 2 * LEAST_MARGIN) > TUNING.presses
        return [
            "The posterior presses on the rate of reproduction beyond which your laws give cells "
            "no stationary state, and the fit kept below that. To pass it, free carrying_capacity."
        ] * bool(near and "critical" not in self.prior.references)


def filopodial_model(scales: Scales, chosen: Choices, laws: OwnLaws | None = None) -> Filopodia:
    """The model with its default priors and the user's changes."""
    return Filopodia(make_prior(scales, chosen, laws), laws)


def paths_in(run: jaxprot.Run, rows: np.ndarray) -> Paths:
    return Paths(run.positions, rows, ~np.asarray(run.status)[rows].any(axis=1))


def as_params(values: Mapping[str, Any], extra: Iterable[str] = ()) -> jaxprot.Params:
    """The values that belong to the engine rather than to the camera."""
    own = {name: values[name] for name in extra}
    return jaxprot.Params(**{name: values[name] for name in FIELDS}, extra=own)


def _usual_kappa(values: Values, feedback: Feedback) -> np.ndarray:
    """Roughly the kappa that a cell's unpolarised motion gives it."""
    count = 1 + values["creation_rate"] / values["death_rate"]
    return 0.3 * feedback.kappa_max * feedback.alpha / values["friction"] * count


def _time_to_strain(values: Values) -> np.ndarray:
    """The surroundings keep their own time, whatever a cell's tempo."""
    return _RECOIL_TIMES * values["recoil_time"] * (values["recoil"] > 0)


def as_additions(values: Mapping[str, Any]) -> jaxprot.Additions:
    return jaxprot.Additions(**{name: values[name] for name in ADDITION_FIELDS if name in values})
