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
from jaxprot_inference._checks.estimates import N_DRAWS, derived_estimates, estimates, samples
from jaxprot_inference._checks.misfit import judge, residuals
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._results import storage
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._results.records import Training, TrainingInFormat1
from jaxprot_inference._summaries.cue import observe_condition
from jaxprot_inference._summaries.summarise import Summaries, summarise_observed
from jaxprot_inference._threads import fit_settings

FILE_NAME = "estimator.npz"
# How far the number and the length of new tracks may be from those simulated.
_TOLERANCE = 1.25
# At most this log density above the region's floor, a best fit is held there by the boundary.
_MARGIN = 0.5
# The share of the posterior that must lie where the estimator was trained.
_INSIDE = 0.8
# Tracks are refused if they fit this many times worse than the worst held-out simulation.
_FAR = 1.5


class Estimator:
    """The networks that a fit trained. Get one from `Result.estimator` or `Estimator.load`.

    They know one way of recording (frame interval, grid, number and length of tracks) and the
    parameters near those of the fitted data. Anything else is refused with a `ValueError`.
    """

    def __init__(self, record: Training | TrainingInFormat1) -> None:
        self._record, self._model = record, Filopodia(record.prior)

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
        version = storage.FORMAT_VERSION if isinstance(self._record, Training) else 1
        storage.write(path, "estimator", self._record, version)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by `save`, or the estimator in a fit's folder."""
        file = Path(path, FILE_NAME) if Path(path).is_dir() else path
        return cls(storage.read(file, "estimator", Training, TrainingInFormat1))

    def apply(self, key: jax.Array, tracks: Tracks) -> Posterior:
        """The posterior for new tracks, without simulating; in the units of the original fit."""
        model, scales, trained = self._model, self._record.scales, self._record.trained
        rng = np.random.default_rng(seed_words(key))
        with fit_settings():
            summaries = self._summaries(tracks)
            latents = trained.sample(rng, model, summaries.values[0], N_DRAWS)
            failed, at_edge, unlike = self._examine(summaries, latents, len(tracks))
            derived = (
                trained.derived(rng, latents, summaries.values[0])
                if isinstance(trained, Trained)
                else {}
            )
        if at_edge:
            raise _refusal("their parameters lie at or beyond the edge of those it was trained on")
        if unlike:
            raise _refusal("they are unlike the simulations it was trained on")
        found, cautions = estimates(model, scales, latents, outside=False)
        if failed:
            cautions.append(f"The model does not describe these tracks: {', '.join(failed)}.")
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
        if not isinstance(trained, Trained):
            return Posterior(found, samples(model, scales, latents))
        derived = scales.to_user(DERIVED, derived)
        return Posterior(
            found,
            samples(model, scales, latents),
            derived=derived_estimates(scales, derived, trained.derivation.horizon, found, False),
            derived_samples=derived,
        )

    def likelihood(self, tracks: Tracks) -> Callable[[Mapping[str, Any]], jax.Array]:
        """The learned log likelihood of these tracks' summaries, for `numpyro.factor`.

        The function returned takes a number for each free parameter, by name and in the units of
        the original fit, and can be differentiated. An addition's parameters may be left out, and
        then follow the others as they do in the posterior. It is defined up to a constant, and
        falls steeply where nothing was simulated.
        """
        model, scales, trained = self._model, self._record.scales, self._record.trained
        density = trained.log_likelihood(self._summaries(tracks).values[0])
        optional = set(ADDED) if isinstance(trained, Trained) else set()

        def log_likelihood(values: Mapping[str, Any]) -> jax.Array:
            if not set(model.free) - optional <= set(values) <= set(model.free):
                needed = ", ".join(name for name in model.parameters if name in model.free)
                raise ValueError(f"Give a value for exactly the free parameters: {needed}.")
            inner = {name: values[name] / scales.factor(model.parameters[name]) for name in values}
            latent = model.prior.latents(dict.fromkeys(model.free, 1.0) | inner)
            if isinstance(trained, Trained):
                latent = trained.completed(latent, np.isin(model.free, list(values)))
            return density(latent)

        return log_likelihood

    def _examine(
        self, summaries: Summaries, latents: np.ndarray, n_cells: int
    ) -> tuple[list[str], bool, bool]:
        """The aspects that misfit, and whether the tracks are at the edge, or unlike any."""
        trained = self._record.trained
        if not isinstance(trained, Trained):
            best, failed, unlike = trained.examine(summaries.values[0])
            depth = trained.likelihood.region.depth
            return failed, depth(best)[0] < _MARGIN or np.mean(depth(latents) > 0) < _INSIDE, unlike
        emulator, goal = trained.emulator, summaries.values[0]
        own = residuals(emulator, trained.layout, latents[:1], summaries)
        misfit = judge(
            emulator, own, trained.null, goal, trained.extremes, n_cells, trained.design.drifts
        )
        if trained.discrepancy:
            distance = optima(trained.surface, latents[:1], goal).distances[0]
        else:
            distance = own.sizes[0, 0]
        unlike = misfit.outside or distance > _FAR * trained.null[:, 0].max()
        inside = np.mean(emulator.reach.beyond(trained.layout.inputs(latents)) < 0)
        return misfit.failed, inside < _INSIDE, unlike

    def _summaries(self, tracks: Tracks) -> Summaries:
        """The summaries of tracks that were recorded as the simulated ones were."""
        scales, trained = self._record.scales, self._record.trained
        tracks = in_units(checked(tracks), scales.time_unit, scales.space_unit)
        if abs(tracks.frame_interval / scales.time - 1) > 0.01:
            raise _refusal(
                f"their frame interval is {tracks.frame_interval:g}, not {scales.time:g}"
            )
        cue = trained.design.cue and float(np.degrees(trained.design.cue))
        (observed,) = observe_condition([tracks], cue, scales.length)
        _check_design(observed.design, trained.design, scales)
        summaries = summarise_observed(observed)
        if not np.isfinite(summaries.values[0, np.flatnonzero(trained.usable)]).all():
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
