"""The user's own laws in a fit. They are written in the tracks' units, and run in the fit's."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxprot import Laws, Params, Run, SimulationError, Status
from jaxprot._plumbing import FIELDS, Fields, from_values, names_used, values_of
from jaxprot_inference._models.filopodia.parameters import PARAMETERS
from jaxprot_inference._models.model import Values
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._models.priors import Choices
from jaxprot_inference._models.scales import Scales

# Two more values of each cell: the fit's units of time and of speed, in the user's. As values they
# spare the next fit a compilation.
TIME, SPEED = "_time", "_speed"
_ROWS = 512
# The paper's parameters that each law takes the place of, unless it reads them itself.
_REPLACED = {"kappa": ("alpha",), "reproduction": ("alpha", "reproduction_rate")}


@dataclasses.dataclass(frozen=True)
class OwnLaws:
    parameters: dict[str, Parameter]  # those of `extra`
    scales: Scales
    given: Laws | None  # None in a fit that was loaded without them

    @property
    def code(self) -> Laws:
        if self.given is None:
            raise ValueError(
                "This fit used laws of your own, and stored results hold no code. To simulate, "
                "give them again in Python: Result.load(folder, laws=laws)."
            )
        return self.given

    @property
    def inner(self) -> Laws:
        """For parameters that are in the fit's units."""
        return _converted(self.code)

    @property
    def names(self) -> tuple[str, ...]:
        """The values that `inner` reads."""
        return (*FIELDS, *self.parameters, TIME, SPEED)

    def units(self, n: int) -> Values:
        time, length = self.scales.time, self.scales.length
        return {TIME: np.full(n, time), SPEED: np.full(n, length / time)}

    def without_idle(self, held: dict[str, float], chosen: Choices) -> dict[str, float]:
        """`held`, and the paper's parameters that do nothing under these laws."""
        used = names_used(self.code, self.parameters)
        for name in sorted(self.parameters.keys() - used):
            raise ValueError(
                f'No law reads params.extra["{name}"]. Check its spelling, or leave it out.'
            )
        idle = {n for law, names in _REPLACED.items() if getattr(self.code, law) for n in names}
        # A cue's own share of reproduction is in proportion to the rate.
        cued = "cue_kappa" not in held or held["cue_kappa"]
        idle -= {
            *used,
            *chosen.fixed,
            *chosen.free,
            *chosen.priors,
            *["reproduction_rate"] * bool(cued),
        }
        return held | {
            n: getattr(Fields, n) / self.scales.factor(PARAMETERS[n]) for n in sorted(idle)
        }

    def tried(self, probe: Callable[..., Any], values: Values, *more: np.ndarray) -> Any:
        """A function of the laws and one cell's parameters, for each draw of the values."""
        n = len(values["mu"])
        values = self.units(n) | values
        arrays = ({name: values[name] for name in self.names}, *more)
        with jax.enable_x64(False):
            blocks = [
                _for_each(probe, self.inner, *jax.tree.map(functools.partial(_block, at), arrays))
                for at in range(0, n, _ROWS)
            ]
        return jax.tree.map(lambda *parts: np.concatenate(parts, dtype=float)[:n], *blocks)

    def check(self, run: Run, cells: Values) -> None:
        """A draw that breaks a law may not be passed over, since that would bend the posterior."""
        for cell in np.flatnonzero(np.asarray(run.status) == Status.BAD_LAW)[:1]:
            own = values_of(_in_users_units(from_values({n: cells[n][cell] for n in self.names})))
            used = names_used(self.code, self.parameters)
            where = ", ".join(f"{name} = {own[name]:.3g}" for name in own if name in used)
            raise SimulationError(
                f"One of your laws gave an impossible value{' at ' * bool(where)}{where}: "
                + "a rate above reproduction_bound, " * bool(self.code.reproduction)
                + "a rate or kappa below 0, or a result that is not finite. Laws must hold "
                "wherever the priors reach, so narrow those or mend the law."
                + " A bound can be a function of params."
                * bool(self.code.reproduction)
            )


def _block(first: int, array: np.ndarray) -> np.ndarray:
    return array.take(range(first, first + _ROWS), mode="clip").astype(np.float32)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _for_each(probe: Callable[..., Any], laws: Laws, values: Values, *more: jax.Array) -> Any:
    return jax.vmap(functools.partial(probe, laws))(from_values(values), *more)


def _in_users_units(params: Params) -> Params:
    values = values_of(params)
    time, speed = values.pop(TIME), values.pop(SPEED)
    values |= {n: values[n] / time for n in ("creation_rate", "death_rate", "reproduction_rate")}
    return from_values(values | {name: values[name] / speed for name in ("alpha", "friction")})


@functools.lru_cache(maxsize=32)
def _converted(laws: Any) -> Laws:
    def kappa(speed: Any, params: Params) -> Any:
        return laws.kappa(speed * params.extra[SPEED], _in_users_units(params))

    def per_frame(law: Any, *arguments: Any) -> Any:
        *angle, velocity, count, params = arguments
        if callable(law):
            law = law(*angle, velocity * params.extra[SPEED], count, _in_users_units(params))
        return law * params.extra[TIME]

    def mutation(key: jax.Array, parent: Any, params: Params) -> Any:
        return laws.mutation(key, parent, _in_users_units(params))

    return Laws(
        kappa=laws.kappa and kappa,
        reproduction=laws.reproduction and functools.partial(per_frame, laws.reproduction),
        reproduction_bound=laws.reproduction
        and functools.partial(per_frame, laws.reproduction_bound),
        mutation=laws.mutation and mutation,
    )
