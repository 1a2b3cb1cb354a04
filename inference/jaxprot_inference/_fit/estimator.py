"""A trained estimator: reusing a fit's networks on new tracks, or in other models."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import jax
import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import checked, in_units, replacing
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import conditional, derived_estimates, estimates, samples
from jaxprot_inference._fit.own_code import NO_CODE, Code, check_is_the_same, stored_model
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._older_formats.adapter import STORED, adapted
from jaxprot_inference._results import storage
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._results.records import Training
from jaxprot_inference._summaries.cue import observe_condition
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.own import Functions
from jaxprot_inference._summaries.summarise import Summaries, summarise_observed
from jaxprot_inference._threads import fit_settings

FILE_NAME = "estimator.npz"
# How far the number and the length of new tracks may be from those simulated.
_TOLERANCE = 1.25


class Estimator:
    """The networks that a fit trained. Get one from `Result.estimator` or `Estimator.load`.

    They know one way of recording (frame interval, grid, number and length of tracks) and the
    parameters near those of the fitted data. Anything else is refused with a `ValueError`.
    """

    def __init__(self, record: Training, _code: Code = NO_CODE) -> None:
        self._record, self._own = record, record.provenance.settings.own
        self._model = stored_model(record.prior, record.scales, self._own, _code)
        self._version = storage.FORMAT_VERSION

    def __repr__(self) -> str:
        trained = self._record.trained
        return (
            f"<Estimator of {', '.join(self._record.prior.names)} from {len(trained.design.seen)} "
            f"tracks, trained on {trained.n_simulations} simulations>"
        )

    @property
    def provenance(self) -> dict[str, Any]:
        """The seed, settings, versions and input hash of the fit that trained it."""
        return to_plain(self._record.provenance)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, conventionally named *.npz."""
        with replacing(path) as scratch:
            self._write(scratch)

    def _write(self, path: Path) -> None:
        storage.write(path, "estimator", self._record, self._version)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, summaries: Functions | None = None) -> Self:
        """Read a file written by `save`, or the estimator in a fit's folder.

        Args:
            path: the file or the folder.
            summaries: those that the fit was given, if any. New tracks need them.
        """
        return cls._read(path, Code(summaries=summaries))

    @classmethod
    def _read(cls, path: str | os.PathLike[str], code: Code) -> Self:
        file = Path(path, FILE_NAME) if Path(path).is_dir() else path
        record, version = storage.read_any(file, "estimator", Training, STORED)
        if any(code):
            check_is_the_same(record.prior, record.scales, record.provenance.settings.own, code)
        estimator = cls(record, code)
        estimator._version = version
        return estimator

    def apply(self, key: jax.Array, tracks: Tracks) -> Posterior:
        """The posterior for new tracks, without simulating; in the units of the original fit."""
        model, scales, trained = self._model, self._record.scales, adapted(self._record.trained)
        rng = np.random.default_rng(seed_words(key))
        with fit_settings():
            applied = trained.apply(rng, model, self._summaries(tracks))
        latents, derived, horizon, failed, at_edge, unlike = applied
        if at_edge:
            raise _refusal("their parameters lie at or beyond the edge of those it was trained on")
        if unlike:
            raise _refusal("they are unlike the simulations it was trained on")
        found, cautions = estimates(model, scales, latents, outside=False)
        if failed:
            cautions.append(f"The model does not describe these tracks: {', '.join(failed)}.")
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        draws, derived = samples(model, scales, latents), scales.to_user(DERIVED, derived)
        if derived:
            found |= derived_estimates(model, scales, latents, derived, horizon, outside=False)
        found, names = conditional(found, bool(failed)), self._record.listed or list(draws)
        return Posterior(
            {name: found[name] for name in names},
            {name: draws[name] for name in names},
            derived={name: found[name] for name in derived},
            derived_samples=derived,
        )

    def likelihood(self, tracks: Tracks) -> Callable[[Mapping[str, Any]], jax.Array]:
        """The learned log likelihood of these tracks' summaries, for `numpyro.factor`.

        The function returned takes a number for each free parameter, by name and in the units of
        the original fit, and can be differentiated. An addition's parameters may be left out, and
        then follow the others as they do in the posterior. It is defined up to a constant, and
        falls steeply where nothing was simulated.
        """
        model, scales, goal = self._model, self._record.scales, self._summaries(tracks).values[0]
        optional, density = adapted(self._record.trained).log_likelihood(model, goal)

        def log_likelihood(values: Mapping[str, Any]) -> jax.Array:
            if not set(model.free) - optional <= set(values) <= set(model.free):
                needed = ", ".join(name for name in model.parameters if name in model.free)
                raise ValueError(f"Give a value for exactly the free parameters: {needed}.")
            inner = {name: values[name] / scales.factor(model.parameters[name]) for name in values}
            return density(inner)

        return log_likelihood

    def _observed(self, tracks: Tracks) -> Observed:
        """Tracks that were recorded as the simulated ones were, laid out as those were."""
        scales, trained = self._record.scales, self._record.trained
        tracks = in_units(checked(tracks), scales.time_unit, scales.space_unit)
        interval = scales.time * trained.design.interval
        if abs(tracks.frame_interval / interval - 1) > 0.01:
            raise _refusal(f"their frame interval is {tracks.frame_interval:g}, not {interval:g}")
        cue = trained.design.cue and float(np.degrees(trained.design.cue))
        (observed,) = observe_condition([tracks], cue, scales.length)
        _check_design(observed.design, trained.design, scales)
        if self._record.stage_removed:
            observed = observed.with_tracker().without_stage()
        return observed._replace(design=observed.design._replace(interval=trained.design.interval))

    def _summaries(self, tracks: Tracks) -> Summaries:
        trained, own = self._record.trained, self._model.summaries
        if self._own and self._own.summaries and own is None:
            raise ValueError(
                f"This fit used summaries of your own ({', '.join(self._own.summaries)}), and "
                "stored results hold no code. Give them again: load(folder, summaries=summaries)."
            )
        summaries = summarise_observed(self._observed(tracks), own=own)
        if not np.isfinite(summaries.values[0, np.flatnonzero(adapted(trained).usable)]).all():
            raise _refusal("they are too short for the longest lags that it uses")
        return summaries


def _check_design(new: Design, simulated: Design, scales: Scales) -> None:
    """More tracks than were simulated will do: the intervals are then wider than they need be."""
    if abs(new.grid - simulated.grid) > 0.02 * simulated.grid:
        spacings = [f"{design.grid * scales.length:.3g}" for design in (new, simulated)]
        raise _refusal("their coordinate grid is {}, not {} (0 is none)".format(*spacings))
    if len(new.seen) * _TOLERANCE < len(simulated.seen):
        raise _refusal(f"there are {len(new.seen)} of them, and it needs {len(simulated.seen)}")
    lengths = [design.lengths.mean() for design in (new, simulated)]
    if max(lengths) > _TOLERANCE * min(lengths):
        raise _refusal("their mean length is {:.0f} frames, not {:.0f}".format(*lengths))
    missing = [1 - design.seen.sum() / design.lengths.sum() for design in (new, simulated)]
    if np.ptp(missing) > 0.08:
        raise _refusal("{:.0%} of their frames are missing, not {:.0%}".format(*missing))


def _refusal(reason: str) -> ValueError:
    return ValueError(f"This estimator is not valid for these tracks: {reason}. Fit them instead.")
