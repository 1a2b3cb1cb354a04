"""Every explanation of one condition's difference from the reference, against the others."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._experiment.causes.evidence import Weighed, weighed
from jaxprot_inference._experiment.causes.predicted import Predictor
from jaxprot_inference._experiment.causes.seen import Difference
from jaxprot_inference._models.filopodia.causes import CAUSES, OF_THE_MOVIES, Way, Ways
from jaxprot_inference._threads import in_parallel_with
from jaxprot_inference._tuning import TUNING

_CONTENDERS = 12


class Explanation(NamedTuple):
    causes: tuple[str, ...]  # none, one or two
    ways: tuple[Way, ...]  # of those, and perhaps then a difference between the movies
    prior: float


class Weighing(NamedTuple):
    explanations: list[Explanation]
    weighed: list[Weighed]
    log_weights: np.ndarray  # prior times evidence
    log_weight_of_many: float  # likewise, if more than two causes acted

    def log_weight(self, *causes: str) -> float:
        return float(scipy.special.logsumexp([-np.inf, *self.log_weights[self.places(*causes)]]))

    def places(self, *causes: str) -> list[int]:
        return [at for at, each in enumerate(self.explanations) if each.causes == causes]

    def probability(self, *causes: str) -> float:
        """That just these acted, among all the explanations."""
        total = scipy.special.logsumexp([*self.log_weights, self.log_weight_of_many])
        return float(np.exp(self.log_weight(*causes) - total))

    def change(self, *causes: str) -> np.ndarray:
        """What these causes predict for each summary."""
        places = self.places(*causes)
        shares = scipy.special.softmax(self.log_weights[places])
        return shares @ np.array([self.weighed[at].change for at in places])

    def sizes(self, cause: str) -> tuple[Way, np.ndarray, np.ndarray]:
        """Its likeliest way, and draws of the size of that, with their weights."""
        places = self.places(cause)
        way = self.explanations[places[np.argmax(self.log_weights[places])]].ways[0]
        own = [at for at in places if self.explanations[at].ways[0].quantity == way.quantity]
        shares = scipy.special.softmax(self.log_weights[own])
        sizes = np.concatenate([self.weighed[at].sizes[:, 0] for at in own])
        weights = [share * self.weighed[at].weights for at, share in zip(own, shares, strict=True)]
        return way, sizes, np.concatenate(weights)


def weigh(
    rng: np.random.Generator,
    predictor: Predictor,
    seen: Difference,
    effort: float,
    causes: Ways = CAUSES,
) -> Weighing:
    explanations = list(_explanations(causes, predictor.free))
    n_draws = TUNING.draws_for_a_cause * np.clip(effort, 0.1, 4) ** 0.5
    priors = np.log([each.prior for each in explanations])

    def tried(places: Iterable[int], n: float) -> dict[int, Weighed]:
        def one(rng: np.random.Generator, at: int) -> tuple[int, Weighed]:
            return at, weighed(rng, predictor, seen, explanations[at].ways, int(n))

        return dict(in_parallel_with(rng, one, list(places)))

    # All are tried roughly, and then the best again with care.
    found = tried(range(len(explanations)), n_draws / 16)
    order = np.argsort(-priors - [each.log_evidence for each in found.values()])
    every = list((found | tried(order[:_CONTENDERS].tolist(), n_draws)).values())
    many = np.log(TUNING.prior_of_causes[3]) + seen.log_density_of_many()
    return Weighing(explanations, every, priors + [each.log_evidence for each in every], many)


def _explanations(every: Ways, free: set[str]) -> Iterator[Explanation]:
    """Causes share their prior equally, and a cause's ways share its part."""
    causes = {name: [way for way in ways if way.is_open(free)] for name, ways in every.items()}
    causes = {name: ways for name, ways in causes.items() if ways}
    movies = [way for way in OF_THE_MOVIES if way.is_open(free)]
    for count in range(3):
        groups = list(itertools.combinations(causes, count))
        differ = TUNING.movies_differ * (count < 2 and bool(movies))
        for names in groups:
            choices = list(itertools.product(*(causes[name] for name in names)))
            prior = TUNING.prior_of_causes[count] / len(groups) / len(choices)
            for ways in choices:
                yield Explanation(names, ways, prior * (1 - differ))
                for movie in movies if differ else ():
                    yield Explanation(names, (*ways, movie), prior * differ / len(movies))
