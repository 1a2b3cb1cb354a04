"""Fitting several conditions under the same priors."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._plumbing import checked, in_units
from jaxprot_inference._experiment.changes import between
from jaxprot_inference._experiment.comparison import Comparison, folder_names
from jaxprot_inference._fit.checkpoint import CHECKPOINT
from jaxprot_inference._fit.fit import fit_observed
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._summaries.observed import observe


def compare(
    key: jax.Array,
    conditions: Mapping[str, Tracks],
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit each condition under the same priors, and compare each with the first.

    The options are those of `fit`, in the units of the first condition; `checkpoints` is a folder.
    """
    if len(conditions) < 2 or not all(isinstance(name, str) and name for name in conditions):
        raise ValueError("A comparison needs at least two conditions, each with its own name.")
    seed_words(key)
    first = checked(next(iter(conditions.values())))
    tracks, lengths = {}, []
    for name, each in conditions.items():
        try:
            tracks[name] = in_units(checked(each), first.time_unit, first.space_unit)
            lengths.append(observe(tracks[name]).scales.length)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    # One length scale gives all conditions the same default priors.
    length = float(np.exp(np.mean(np.log(lengths))))
    chosen = choices(fixed, free, priors)
    results, folders = {}, folder_names(tracks)
    for index, (name, each) in enumerate(tracks.items()):
        observed = observe(each, length)
        results[name] = fit_observed(
            jax.random.fold_in(key, index),
            observed,
            filopodial_model(observed.scales, chosen),
            effort,
            None if checkpoints is None else Path(checkpoints, folders[name], CHECKPOINT),
            progress,
            label=f"{name}: ",
        )
    return between(results)
