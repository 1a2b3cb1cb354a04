"""Ranking several fits of the same tracks."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd

from jaxprot import Tracks
from jaxprot_inference._checks.held_out import FEWEST_CELLS
from jaxprot_inference._checks.ranking import held_out_misses
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.model import OwnSummaries
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import FAMILY
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import fit_settings
from jaxprot_inference._tuning import TUNING


def rank(key: jax.Array, tracks: Tracks, fits: Mapping[str, Result]) -> pd.DataFrame:
    """Rank fits of the same tracks by how well they predict cells that they were not tuned to.

    It simulates nothing, so stored fits need no code. There is a row for each fit, the best first:

    - `miss` is the root mean square miss of the held-out summaries, in standard errors.
    - `behind` is how much more its squared misses add up to than the best's, and `error` is the
      standard error of that.
    - `finding` is "best" or "worse" only where the gap passes twice its error, and else "level".
    - `describes` is whether the fit passed its own test of misfit, which even the best may not.

    Args:
        key: a JAX random key.
        tracks: the tracks that were fitted.
        fits: two or more results of `fit`, by name.
    """
    rng = np.random.default_rng(seed_words(key))
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise ValueError('Give two or more fits by name, such as {"paper": one, "mine": other}.')
    with fit_settings():
        observed = [_as_fitted(name, result, tracks) for name, result in fits.items()].pop()
        _check_alike(fits)
        if len(observed.positions) < FEWEST_CELLS:
            raise ValueError(f"To hold cells out, a ranking needs at least {FEWEST_CELLS} tracks.")
        models = [(one.estimator._model, one.estimator._record.trained) for one in fits.values()]
        found = held_out_misses(rng, models, observed, _shared_summaries(list(fits.values())))
    best = int(np.argmin(found.scores))
    behind, errors = found.behind(best)
    worse = behind > TUNING.errors_behind * errors
    findings = np.where(worse, "worse", "best" if worse.sum() == len(fits) - 1 else "level")
    describes = [one.summary["adequacy"]["passed"] for one in fits.values()]
    columns = found.scores, behind, errors, findings, describes
    table = dict(zip(("miss", "behind", "error", "finding", "describes"), columns, strict=True))
    return pd.DataFrame(table, pd.Index(list(fits), name="fit")).sort_values("miss")


def _as_fitted(name: str, result: Result, tracks: Tracks) -> Observed:
    if not isinstance(result, Result):
        raise TypeError(
            f"{name} must be the Result of a fit of tracks, not {type(result).__name__}."
        )
    if not isinstance(result.estimator._record.trained, Trained):
        raise ValueError(f"An earlier jaxprot made the fit {name}; to rank it, fit it again.")
    other = ValueError(
        f"The fit {name} is of other tracks. Give the tracks that all were fitted to."
    )
    try:
        observed = result.estimator._observed(tracks)
    except ValueError as error:
        raise other from error
    if not _alike(summarise_observed(observed).values[0], result._evidence.observed):
        raise other
    return observed


def _check_alike(fits: Mapping[str, Result]) -> None:
    (first, one), *others = fits.items()
    for name, other in others:
        if not _alike(one._evidence.observed, other._evidence.observed):
            raise ValueError(
                f"The fits {first} and {name} saw the tracks differently, as when only one has a "
                "cue and so took out the stage's drift. Fit both in the same way."
            )


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    compared = np.flatnonzero(FAMILY != "along_cue")
    return np.allclose(one[compared], other[compared], atol=1e-3, equal_nan=True)


def _shared_summaries(results: list[Result]) -> OwnSummaries | None:
    """The user's own, if every fit has the same ones and some fit has their code."""
    owns = [one.estimator._own for one in results]
    marks = [
        ([*own.summaries.items()], own.samples.get("summaries")) if own else () for own in owns
    ]
    at_hand = (one.estimator._model.summaries for one in results)
    return next(filter(None, at_hand), None) if marks.count(marks[0]) == len(marks) else None
