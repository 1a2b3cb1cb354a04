"""The user's own laws, model and summaries: checking them, and making a fit's model of them.

Stored results hold none of this code. They hold an `Own`, by which it is known again.
"""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Laws
from jaxprot._plumbing import check_names, laws_digest, names_used, sample_of
from jaxprot_inference._checks.estimates import prior_draws
from jaxprot_inference._models.filopodia.family import Asked, encompassing_model, with_additions
from jaxprot_inference._models.filopodia.laws import OwnLaws
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.joint_prior import Prior, WithPrior
from jaxprot_inference._models.own import Own, described
from jaxprot_inference._models.path_model import (
    FromPaths,
    PathModel,
    checked_paths,
    from_paths,
    with_the_cameras,
)
from jaxprot_inference._models.priors import Choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.own import (
    Functions,
    Summariser,
    check_functions,
    raw_values,
    standards_of,
)

Extra = Mapping[str, dist.Distribution | float]

_SAMPLED_CELLS, _SAMPLED_FRAMES = 256, 16
# Another release of JAX or NumPy may give these parts other random numbers.
_RANDOM = ("mutation", "model")


class Code(NamedTuple):
    """As the user gave it."""

    laws: Laws | None = None
    model: PathModel | None = None
    summaries: Functions | None = None
    extra: Extra | None = None

    @property
    def parameters(self) -> Extra:
        return self.model.parameters if self.model else self.extra or {}

    def checked(self) -> "Code":
        laws, model, summaries, extra = self
        if model and (laws is not None or extra):
            raise ValueError(
                "laws and extra change the filopodial model, which a PathModel replaces. Give its "
                "priors in its own parameters."
            )
        check_names(self.parameters)
        for name in self.parameters:
            if name in QUANTITIES or name.startswith("_"):
                raise ValueError(
                    f"A fit uses the name {name} for a quantity of its own. Rename your parameter, "
                    f"to own_{name.strip('_')} for example."
                )
        described(self.parameters)
        if laws is not None:
            names_used(laws, self.parameters)
        if extra and laws in (None, Laws()):
            raise ValueError("extra names parameters for your own laws to read; give laws too.")
        if summaries is not None:
            check_functions(summaries)
        return self._replace(laws=None if laws == Laws() else laws, summaries=summaries or None)

    @property
    def digest(self) -> list[str]:
        """For a checkpoint: any change to a law shows in its program."""
        return [laws_digest(self.laws, self.parameters)] if self.laws else []


NO_CODE = Code()


def model_to_fit(
    code: Code, dishes: list[Observed], chosen: Choices, asked: Asked, possible: Iterable[str]
) -> tuple[WithPrior, Own | None]:
    scales, given = dishes[0].scales, code.parameters
    if not any(code):
        return encompassing_model(scales, chosen, asked, possible), None
    own = Own(
        laws=[name for name, law in vars(code.laws or Laws()).items() if law is not None],
        parameters=described({name: chosen.priors.get(name, given[name]) for name in given}),
        summaries=standards_of(code.summaries, dishes) if code.summaries else {},
        samples={},
        model=str(code.model.name) if code.model else None,
    )
    priors = {n: one for n, one in given.items() if isinstance(one, dist.Distribution)}
    priors = {n: one for n, one in priors.items() if n not in chosen.fixed} | dict(chosen.priors)
    for name in sorted((given.keys() - priors.keys() - chosen.fixed.keys()) & set(chosen.free)):
        raise ValueError(
            f"{name} cannot be freed without a prior; give it one in place of a number."
        )
    chosen = chosen._replace(priors=priors)
    model: WithPrior
    if code.model:
        every = with_the_cameras(own.declared)
        chosen, optional = with_additions(every, scales, chosen, asked, possible)
        model = from_paths(scales, chosen, own.declared, code.model.paths).with_optional(optional)
    else:
        laws = OwnLaws(own.declared, scales, code.laws) if code.laws else None
        model = encompassing_model(scales, chosen, asked, possible, laws)
    model.summaries = Summariser(code.summaries, scales, own.summaries) if code.summaries else None
    return model, own._replace(samples=_samples(code, model, scales))


def stored_model(prior: Prior, scales: Scales, own: Own | None, code: Code) -> WithPrior:
    """With as much of its code as there is."""
    if own is None:
        return Filopodia(prior)
    model = (
        FromPaths(prior, own.declared, scales, code.model.paths if code.model else None)
        if own.model is not None
        else Filopodia(prior, OwnLaws(own.declared, scales, code.laws) if own.laws else None)
    )
    if code.summaries:
        functions = {name: code.summaries[name] for name in own.summaries}
        model.summaries = Summariser(functions, scales, own.summaries)
    return model


def check_is_the_same(prior: Prior, scales: Scales, own: Own | None, code: Code) -> None:
    """That what is given again is what was fitted."""
    own = own or Own([], {}, {}, {})
    had = {"laws": own.laws, "model": own.model is not None, "summaries": own.summaries}
    for part, given in zip(had, code, strict=False):
        if given and not had[part]:
            raise ValueError(f"This fit was made without the argument {part}; leave it out.")
    if code.model is not None and not isinstance(code.model, PathModel):
        raise TypeError(f"model must be the PathModel that was fitted, not {code.model!r}.")
    if code.summaries:
        check_functions(code.summaries)
        if code.summaries.keys() != own.summaries.keys():
            raise ValueError(f"This fit's summaries are {', '.join(own.summaries)}; give those.")
    if code.laws:
        names_used(code.laws, own.parameters)
    for part, found in _samples(code, stored_model(prior, scales, own, code), scales).items():
        stored = own.samples[part]
        if not np.allclose(found, stored, rtol=1e-3, atol=1e-4 * np.abs(stored).max()):
            words = (
                f"What was given as {part.replace('mutation', 'laws')} differs from what was fitted"
            )
            if part not in _RANDOM:
                raise ValueError(f"{words}. Give the same functions, or fit again.")
            warnings.warn(f"{words}, unless only its random numbers have changed.", stacklevel=4)


def _samples(code: Code, model: WithPrior, scales: Scales) -> dict[str, list[float]]:
    found: dict[str, Any] = {}
    values = model.values(prior_draws(model)[:_SAMPLED_CELLS]) if code.laws or code.model else {}
    if code.laws and isinstance(model, Filopodia) and model.laws:
        rates, turns = model.laws.tried(sample_of, values)
        found |= {"laws": _in_groups(rates), "mutation": _in_groups(turns)}
    if code.model and isinstance(model, FromPaths):
        times = scales.time * np.arange(_SAMPLED_FRAMES)
        with jax.enable_x64(False):
            made = code.model.paths(jax.random.key(0), {n: values[n] for n in model.names}, times)
        found["model"] = _in_groups(checked_paths(made, _SAMPLED_CELLS, _SAMPLED_FRAMES)[:, -1])
    if code.summaries:
        frames = np.arange(4 * _SAMPLED_FRAMES * 2).reshape(4, -1, 2)
        wandering = np.cumsum(np.sin(frames**1.5), axis=1)
        functions = dict(sorted(code.summaries.items()))
        found["summaries"] = raw_values(functions, scales, wandering, 1.0).ravel()
    return {part: np.nan_to_num(each, posinf=0, neginf=0).tolist() for part, each in found.items()}


def _in_groups(values: np.ndarray) -> np.ndarray:
    """A few means that any of the values would move."""
    return np.nan_to_num(values.astype(float), posinf=0, neginf=0).reshape(4, -1).mean(axis=1)
