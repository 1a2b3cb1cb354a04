"""The models that a fit may choose among: the paper's, with any of the additions."""

import contextlib
from collections.abc import Iterable

import numpy as np

from jaxprot_inference._models.additions import ADDED, ADDITIONS, with_companions
from jaxprot_inference._models.filopodia.model import Filopodia, filopodial_model
from jaxprot_inference._models.priors import Choices
from jaxprot_inference._models.scales import Scales

Asked = str | Iterable[str]


def named_additions(asked: Asked) -> list[str] | None:
    """The additions that the argument `model` names; None if the fit is to choose."""
    given = asked.split(",") if isinstance(asked, str) else list(asked)
    names = [str(name).strip().lower().replace("-", "_") for name in given]
    if names == ["auto"]:
        return None
    for name in names:
        if name not in (*ADDITIONS, "paper", "all"):
            raise ValueError(
                f"model is {name!r}. Give auto, paper, all, or some of these with commas between "
                f"them: {', '.join(ADDITIONS)}."
            )
    return [name for name in ADDITIONS if name in names or "all" in names]


class Family:
    """`required` additions are in every model, and `optional` ones are for the data to decide."""

    def __init__(
        self, scales: Scales, chosen: Choices, asked: Asked, possible: Iterable[str]
    ) -> None:
        self._scales, self._chosen = scales, chosen
        named, freed = named_additions(asked), {*chosen.free, *chosen.priors}
        self.asked = "auto" if named is None else ",".join(named) or "paper"
        # This checks the names and values that the user gave.
        held = filopodial_model(scales, chosen).prior.fixed
        off = {name for name in ADDITIONS if name in chosen.fixed and not held[name]}
        self.required = [
            name
            for name in ADDITIONS
            if name not in off
            and (name in (named or ()) or held.get(name) or freed & set(with_companions([name])))
        ]
        self.optional = (
            [] if named is not None else [n for n in possible if n not in {*off, *self.required}]
        )
        self.smallest, self.largest = self.model([]), self.model(self.optional)
        # One addition is searched for from the start; more are added to the paper's answer.
        self.barest = self.smallest
        if len(self.required) > 1:
            plain = {n: p for n, p in chosen.priors.items() if n not in ADDED}
            bare = Choices(chosen.fixed, tuple(n for n in chosen.free if n not in ADDED), plain)
            with contextlib.suppress(ValueError):
                self.barest = filopodial_model(scales, bare)

    def model(self, additions: Iterable[str]) -> Filopodia:
        """The model with the required additions and these."""
        chosen, names = self._chosen, with_companions([*self.required, *additions])
        free = (*chosen.free, *(name for name in names if name not in chosen.fixed))
        return filopodial_model(self._scales, chosen._replace(free=free))


def carried_over(
    rng: np.random.Generator, latents: np.ndarray, old: list[str], new: list[str]
) -> np.ndarray:
    """Latents for another model's free parameters; any that it adds are drawn from the prior."""
    carried = rng.standard_normal((len(latents), len(new)))
    for name in set(old) & set(new):
        carried[:, new.index(name)] = latents[:, old.index(name)]
    return carried
