"""Which measurement of filopodia would settle a parameter, and how much of it, by simulation.

Each measurement is simulated at draws from the posterior. A regression on what it shows then says
how much would remain open (Beaumont, Zhang and Balding 2002).
"""

from collections.abc import Collection, Iterator

import numpy as np
import scipy.special

from jaxprot._plumbing import POOLED, Lives
from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._filopodia import microscope, summaries
from jaxprot_inference._filopodia.lifetimes import redrawn, rough_rates
from jaxprot_inference._filopodia.observed import Filming, Movies
from jaxprot_inference._filopodia.records import Needed
from jaxprot_inference._filopodia.simulated import costs, simulate
from jaxprot_inference._models.filopodia.laws import TIME
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.model import Values
from jaxprot_inference._models.parameter import ANGLE_ERROR, MISSED
from jaxprot_inference._posterior.learning import ridge
from jaxprot_inference._tuning import TUNING

_SCALES = ("creation_rate", "death_rate", "friction")
_ASKED = (*_SCALES, "reproduction_rate", "alpha", "mu")
# Numbers of lifetimes and of counts, and then of followed cells, from the least work to the most.
SAMPLES = ((30, 0), (0, 20), (100, 0), (0, 60), (30, 20), (100, 60))
FOLLOWED = (6, 24)
# How those are filmed: the movie in lifetimes, the frames in one, and the angles' error in degrees.
MOVIE, FRAMES, DEGREES = 16, 4, 5.0
_DRAWS, _FEWEST_DRAWS, _BUDGET = 600, 160, 0.2e9
_TRUTHS, _FEATURES = 24, 96
_NEAREST, _USUALLY = 0.15, 2 / 3


class _InLifetimes(Filopodia):
    """Cells whose time is counted in their own filopodia's lifetimes.

    One more latent is the share that is missed, unless the model has its own.
    """

    def values(self, latents: np.ndarray) -> Values:
        values = super().values(latents)
        rate = values["death_rate"]
        values |= {
            n: values[n] / rate for n in ("creation_rate", "death_rate", "reproduction_rate")
        }
        values |= {"polarity_time": values["polarity_time"] * rate}
        if self.laws:
            values[TIME] = values[TIME] / rate
        if MISSED.name not in self.free and not self.prior.fixed.get(MISSED.name):
            values[MISSED.name] = MISSED.prior.quantile(scipy.special.ndtr(latents[:, -1]))
        return values | {ANGLE_ERROR.name: np.full(len(rate), DEGREES)}


def what_to_measure(
    rng: np.random.Generator,
    model: Filopodia,
    posterior: np.ndarray,
    cue: float | None,
    effort: float,
) -> dict[str, Needed | None]:
    """For each open parameter, the paper's or the user's; None if nothing tried would do."""
    names = [n for n in _asked(model) if not _is_settled(model, posterior, n)]
    found: dict[str, Needed | None] = dict.fromkeys(names)
    draws = rng.choice(posterior, int(_DRAWS * np.clip(effort, 0.15, 4) ** 0.5), replace=False)
    cost = (
        max(FOLLOWED)
        * costs(_InLifetimes(model.prior, model.laws), draws, _filming(0, 1, cue))[1].mean()
    )
    draws = draws[: max(_FEWEST_DRAWS, int(_BUDGET * effort / cost))]
    for amounts, shown in _measurements(rng, model, draws, cue) if names else ():
        # Cells so crowded that most cannot be simulated could not be measured either.
        if (ok := np.isfinite(shown).all(axis=1)).mean() < 0.5:
            continue
        widened, errors = _widened_by(model, *amounts), _errors(rng, model, draws[ok], shown[ok])
        for name in (left := [name for name in names if found[name] is None]):
            spans = _spans(model, draws[ok], errors, name, widened)
            if np.isfinite(spans).mean() >= _USUALLY:
                found[name] = Needed(*amounts, float(np.median(spans)))
        if all(found[name] for name in left):
            break
    return found


def _asked(model: Filopodia) -> list[str]:
    return [name for name in (*model.own, *_ASKED) if name in model.free]


def _span(model: Filopodia, latents: np.ndarray, name: str) -> float:
    low, high = np.quantile(model.values(latents)[name], [0.05, 0.95])
    return high / max(low, 1e-300) if model.parameters[name].compared_by_ratio else high - low


def _widened_by(model: Filopodia, n_timed: int, n_counted: int, n_followed: int) -> list[str]:
    """The default priors that a fit would stretch to what was measured; see `with_filopodia`."""
    measured = {"death_rate": n_timed + n_followed, "creation_rate": n_counted + n_followed}
    return [name for name, n in measured.items() if n and not model.has_users_prior(name)]


def _is_settled(
    model: Filopodia, latents: np.ndarray, name: str, widened: Collection[str] = ()
) -> bool:
    narrow = name not in _SCALES or _span(model, latents, name) <= TUNING.settling_factor
    return narrow and is_determined(model, latents, name, widened)


def _filming(n_counted: int, n_followed: int, cue: float | None) -> Filming:
    each = (MOVIE, 1 / FRAMES, 0.0, 1 / FRAMES, True)
    movies = Movies._make(np.full(n_followed, one) for one in each)
    return Filming(np.zeros((n_counted, 1)), movies, None, 1.0, cue)


def _measurements(
    rng: np.random.Generator, model: Filopodia, draws: np.ndarray, cue: float | None
) -> Iterator[tuple[tuple[int, int, int], np.ndarray]]:
    """Each amount, and what it would show (draws, summaries)."""
    scaled, values = _InLifetimes(model.prior, model.laws), model.values(draws)
    latents = np.column_stack([draws, rng.standard_normal(len(draws))])

    def timed(n: int) -> np.ndarray:
        every = np.ones(n, bool)
        sample = Lives(POOLED * every, np.ones(n), every, every, every / FRAMES, np.zeros(n))
        found = [rough_rates(redrawn(rng, sample, 1.0, v))[0][0] for v in values["rate_variation"]]
        return np.log(values["death_rate"] * found)

    counts = microscope.counted(rng, scaled, latents, _filming(max(n for _, n in SAMPLES), 0, cue))
    finished = np.where(np.isfinite(counts[:, 0, 0]), 0, np.nan)
    for n_timed, n_counted in SAMPLES:
        shown = [timed(n_timed)] if n_timed else []
        if n_counted:
            shown += summaries.of_counts(np.nan_to_num(counts[:, :n_counted])).values()
        yield (n_timed, n_counted, 0), np.column_stack(shown) + finished[:, None]
    for n_followed in FOLLOWED:
        named = simulate(rng, scaled, latents, _filming(0, n_followed, cue)).summaries
        named[summaries.DEATHS] += np.log(values["death_rate"])
        yield (0, 0, n_followed), np.column_stack(list(named.values()))


def _errors(
    rng: np.random.Generator, model: Filopodia, draws: np.ndarray, shown: np.ndarray
) -> np.ndarray:
    """By how much a regression on what is shown misses each draw's quantiles in the prior."""
    levels = scipy.special.ndtr(draws[:, [model.free.index(each) for each in _asked(model)]])
    white = (shown - shown.mean(axis=0)) / (shown.std(axis=0) + 1e-9)
    mixing = rng.normal(0, white.shape[1] ** -0.5, (white.shape[1], _FEATURES))
    features = np.hstack([white, np.tanh(white @ mixing + rng.standard_normal(_FEATURES))])
    return np.hstack(
        [ridge(features, one[:, None], np.ones(len(one)), np.eye(1))[1] for one in levels.T]
    )


def _spans(
    model: Filopodia, draws: np.ndarray, left: np.ndarray, name: str, widened: Collection[str]
) -> np.ndarray:
    """The interval's span with each of some draws as the truth; infinite if it stays open."""
    columns = [model.free.index(each) for each in _asked(model)]
    levels = scipy.special.ndtr(draws[:, columns])

    def with_levels(rows: np.ndarray, new: np.ndarray) -> np.ndarray:
        latents = draws[rows]
        latents[:, columns] = scipy.special.ndtri(new.clip(1e-3, 1 - 1e-3))
        return latents

    rows = np.arange(len(draws))
    places = np.argsort(np.argsort(model.values(with_levels(rows, levels - left))[name]))
    spans = []
    for truth in rows[:_TRUTHS]:
        near = np.argsort(abs(places - places[truth]))[: int(_NEAREST * len(rows))]
        latents = with_levels(near, (levels - left)[truth] + left[near])
        settled = _is_settled(model, latents, name, widened)
        spans.append(_span(model, latents, name) if settled else np.inf)
    return np.array(spans)
