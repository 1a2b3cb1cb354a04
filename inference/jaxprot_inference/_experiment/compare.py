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
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.filopodia.family import Asked
from jaxprot_inference._models.priors import choices
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._summaries.observed import observe


def compare(
    key: jax.Array,
    conditions: Mapping[str, Tracks],
    *,
    model: str | Iterable[str] = "auto",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit each condition under the same model and priors, and compare each with the first.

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
    folders = folder_names(tracks)

    def fitted(name: str, asked: Asked, resumable: bool) -> Result:
        kept = resumable and checkpoints is not None
        checkpoint = Path(checkpoints or "", folders[name], CHECKPOINT) if kept else None
        own_key, observed = (
            jax.random.fold_in(key, list(tracks).index(name)),
            observe(tracks[name], length),
        )
        return fit_observed(
            own_key, observed, asked, chosen, effort, checkpoint, progress, f"{name}: "
        )

    model = model if isinstance(model, str) else list(model)
    results = {name: fitted(name, model, resumable=True) for name in tracks}
    # Conditions can be compared only under one model, so each gets what any of them needs.
    shared = {one for result in results.values() for one in result.summary["model"]}
    for name, result in results.items():
        if set(result.summary["model"]) != shared:
            results[name] = fitted(name, shared, resumable=False)
    return between(results)
