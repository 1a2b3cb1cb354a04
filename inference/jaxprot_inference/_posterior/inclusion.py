"""Which additions a data set has: a spike-and-slab prior on each, and its probability.

An optional addition is either off, with its strength's latent at OFF, or drawn from its usual
prior. The share that are on has a Beta(1, 2) prior, so the paper's model is the most probable
single one however many additions there are (Scott and Berger 2010).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from jaxprot_inference._models.additions import with_companions
from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._tuning import TUNING

_ON, _NOT_ON = 1.0, 2.0


class Switches(NamedTuple):
    """Arrays over the padded latents."""

    optional: np.ndarray  # 1 for the strength of an optional addition
    log_odds: np.ndarray  # in its favour, from the experiment's other dishes

    def log_odds_given(self, others_on: Any) -> Any:
        """The prior's log odds that one addition is on, when so many of the others are."""
        xp = others_on.__array_namespace__()
        others_off = xp.maximum(self.optional.sum() - 1 - others_on, 0)
        return xp.log((_ON + others_on) / (_NOT_ON + others_off))


def switches_of(model: Model, names: list[str] | None = None) -> Switches:
    """For these additions; by default the model's optional ones."""
    optional = np.zeros(N_INPUTS, np.float32)
    optional[[model.free.index(name) for name in names or model.optional]] = 1
    return Switches(optional, 0 * optional)


def from_prior(rng: np.random.Generator, model: Model, n: int) -> np.ndarray:
    """Latents (n, free parameters), before the model rules any out."""
    latents = rng.standard_normal((n, len(model.free)))
    off = rng.uniform(size=latents.shape) > rng.beta(_ON, _NOT_ON, (n, 1))
    return np.where(off & np.isin(model.free, model.optional), OFF, latents)


def probabilities(model: Model, dishes: list[np.ndarray]) -> dict[str, float]:
    """Each addition's share of the dishes' draws; 1 for one that was asked for."""
    shares = np.mean([np.mean(draws > OFF, axis=0) for draws in dishes], axis=0)
    on = dict(zip(model.free, shares.tolist(), strict=False))
    return {name: on.get(name, 1.0) for name in model.additions}


def listed(model: Model, dishes: list[np.ndarray]) -> list[str]:
    """The free parameters that are shown: all but those of additions that are probably off."""
    off = [name for name, share in probabilities(model, dishes).items() if share < TUNING.listed]
    return [n for n in model.parameters if n in model.free and n not in with_companions(off)]


def evidence(model: Model, latents: np.ndarray, names: list[str]) -> dict[str, float]:
    """Twice the log of each addition's Bayes factor, as far as so many draws can show.

    That is the factor on its prior odds, given each draw's other additions, at which as many draws
    would have it as do.
    """
    on = latents[:, [model.free.index(name) for name in names]] > OFF
    priors = switches_of(model, names).log_odds_given(on.sum(axis=1, keepdims=True) - on)
    shares = (on.sum(axis=0) + 0.5) / (len(on) + 1)

    def log_factor(prior: np.ndarray, share: float) -> float:
        return scipy.optimize.brentq(
            lambda x: scipy.special.expit(prior + x).mean() - share, -50, 50
        )

    found = map(log_factor, np.asarray(priors, float).T, shares)
    return {name: 2 * each for name, each in zip(names, found, strict=True)}


def shared(switches: Switches, states: list[np.ndarray]) -> list[Switches]:
    """For each dish of an experiment, odds that lean towards what the other dishes have.

    Each addition is taken to be in some share of the dishes, whose prior weighs as much as one.
    """
    shares = np.array([np.mean(each > OFF, axis=0) for each in states])
    n_on = np.mean(shares @ switches.optional)
    usual = (_ON + n_on) / (_ON + _NOT_ON + switches.optional.sum())
    others = (shares.sum(axis=0) - shares + usual) / len(states)
    log_odds = (scipy.special.logit(others) - scipy.special.logit(usual)) * switches.optional
    return [switches._replace(log_odds=each) for each in log_odds.astype(np.float32)]
