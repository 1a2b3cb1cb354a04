"""The result of a fit, and its folder of files."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Self

import jax
import numpy as np
import pandas as pd

from jaxprot import Additions, Laws, Params, Tracks, write_tracks
from jaxprot._plumbing import as_csv, whole_number
from jaxprot_inference._checks.estimates import prior_draws, samples
from jaxprot_inference._fit.estimator import FILE_NAME, Estimator
from jaxprot_inference._fit.hand_over import arguments, typical_draw
from jaxprot_inference._fit.own_code import NO_CODE, Code
from jaxprot_inference._fit.predict import latents_of, predict
from jaxprot_inference._models.filopodia.model import Filopodia, as_additions, as_params
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.path_model import PathModel
from jaxprot_inference._report.movie import write_movie
from jaxprot_inference._report.pages import fit_page
from jaxprot_inference._report.viewer import scenes_of_fit
from jaxprot_inference._results import storage
from jaxprot_inference._results.folder import (
    Writers,
    check_one_fit,
    draws_file,
    page_and_summary,
    read_draws,
    read_summary,
    write_together,
)
from jaxprot_inference._results.kinds import cells_table
from jaxprot_inference._results.names import key_to
from jaxprot_inference._results.outdated import known_faults, warn_of_faults
from jaxprot_inference._results.ownership import cells_file
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._results.records import Evidence, FitFindings, Kind
from jaxprot_inference._results.words.of_a_fit import answer
from jaxprot_inference._states.states import states_of
from jaxprot_inference._summaries.own import Functions
from jaxprot_inference._threads import fit_settings

_PREDICTED = "predicted.csv"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Posterior):
    """What `fit` found. Printing it shows the verdict and the estimates.

    Attributes:
        estimates: each free parameter's median and 90% interval, and whether the data determine it.
            Those of an addition that is probably absent are left out.
        samples: draws from the joint posterior, one array for each of those, chain by chain.
        derived: the like for what follows from them, such as `speed` and `persistence_time`.
        derived_samples: draws of those.
        summary: the contents of summary.json: the verdict, warnings, checks and provenance.
        estimator: the trained networks, for use on other tracks or in other models.
    """

    summary: dict[str, Any]
    estimator: Estimator
    _evidence: Evidence
    _predicted: bytes | None = None  # the stored file, where there is no code to make it again

    def __repr__(self) -> str:
        return "\n".join([*self._verdict, "", super().__repr__()])

    @property
    def _verdict(self) -> list[str]:
        findings = self._findings
        lines = [*known_faults(findings), " ".join(answer(findings)), *findings.verdict.lines]
        return [*lines, *findings.advice, *key_to(self.derived | self.estimates)]

    @property
    def _own(self) -> Own | None:
        return self.estimator._own

    @property
    def _draws(self) -> dict[str, np.ndarray]:
        """Of every free parameter, since a few draws have an addition that is not listed."""
        return (self._evidence.unlisted or {}) | self.samples

    @property
    def params(self) -> Params:
        """The posterior draws with the fixed values, one "cell" a draw: ready for `simulate`."""
        model, scales = self._filopodial("params"), self.estimator._record.scales
        extra = model.laws.parameters if model.laws else ()
        return as_params(scales.to_user(model.parameters, model.fixed) | self.samples, extra)

    @property
    def additions(self) -> Additions:
        """Likewise for what the cells need beyond the paper: `simulate`'s argument `additions`."""
        model, scales = self.estimator._model, self.estimator._record.scales
        cue = {"steering_angle": self.estimator._record.trained.design.cue or 0.0}
        return as_additions(scales.to_user(model.parameters, model.fixed) | self._draws | cue)

    def typical(self) -> dict[str, Any]:
        """A typical cell, as keywords for `jaxprot.simulate`, `sweep` or `sensitivity`.

        They are `params`, `additions`, `laws`, `chemical_gradient`, and a `burn_in` that reaches
        the stationary state: `simulate(key, times=times, n_cells=2000, **result.typical())`. The
        values are those of the one posterior draw that is nearest the medians. For a `PathModel`
        there is only `params`, for its `paths`.
        """
        model = self.estimator._model
        return self._arguments(
            [typical_draw(model, self._draws, self.samples, self.derived_samples)], True
        )

    def draws(self, key: jax.Array, n_cells: int) -> dict[str, Any]:
        """As `typical`, but each of so many cells has a posterior draw of its own.

        A mean over such cells allows for all that the fit leaves uncertain.
        """
        rng, n = np.random.default_rng(seed_words(key)), len(next(iter(self.samples.values())))
        return self._arguments(np.resize(rng.permutation(n), whole_number("n_cells", n_cells)))

    def _arguments(self, rows: Any, one: bool = False) -> dict[str, Any]:
        model, record = self.estimator._model, self.estimator._record
        with fit_settings():
            latents = latents_of(model, record.scales, self._draws)[rows]
            return arguments(model, record.scales, latents, record.trained.design.cue, one)

    def _filopodial(self, wanted: str) -> Filopodia:
        if not isinstance(model := self.estimator._model, Filopodia):
            raise ValueError(
                f"Only a fit of the filopodial model has {wanted}. For a PathModel, use samples, "
                "draws or predict."
            )
        return model

    @property
    def kinds(self) -> list[Kind]:
        """The kinds of cell, often one, each with its `name`, `share` and `speed`."""
        return self._findings.kinds or []

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each track, as in cells.csv: its kind, and its cell's speed and persistence."""
        if self._evidence.cells is None:
            raise ValueError("An earlier jaxprot made this fit, and kept no cells. Fit them again.")
        return pd.DataFrame(cells_table(self._evidence.cells))

    def states(self, tracks: Tracks) -> pd.DataFrame:
        """What the cell was doing at each point of these tracks, learned from simulations.

        The table has the columns of `tracks.to_dataframe()`, and in the same units: `vx` and `vy`,
        the velocity free of noise; `velocity_error`, the standard deviation of each; and the
        probabilities `polarised`, that the cell is in a polarised run, and `wrong_link`, that the
        link from the point before is wrong. What the simulations show cannot be known is NaN.
        `attrs["notes"]` says how well each is known.
        """
        record, rng = self.estimator._record, np.random.default_rng(self._seed)
        design, model = self._evidence.design or record.trained.design, self._filopodial("states")
        with fit_settings():
            latents = latents_of(model, record.scales, self._draws)
            return states_of(rng, model, record.scales, latents, design, tracks)

    def predict(self, key: jax.Array) -> Tracks:
        """Tracks simulated from the posterior, as the microscope would have seen them.

        They have the data's lengths, gaps, noise and grid: its cells, as many times over as it
        takes to make at least 1,000, unless that would pass two million points.
        """
        record, evidence = self.estimator._record, self._evidence
        design = evidence.design or record.trained.design
        first_times = (
            np.zeros(len(design.seen)) if evidence.first_times is None else evidence.first_times
        )
        with fit_settings():
            model = self.estimator._model
            return predict(key, model, record.scales, self._draws, design, first_times)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, posterior.nc, the tables, and what `load` needs."""
        write_together(self._writers(Path(folder)))

    def save_movie(
        self, path: str | os.PathLike[str], *, colour: str | None = None, cell: str | None = None
    ) -> None:
        """Write what the report's viewer shows as .gif, as .mp4 (with ffmpeg), or as .html.

        Args:
            path: the file to write.
            colour: "kind", "state" or "speed".
            cell: the id of a track to pick out.
        """
        write_movie(scenes_of_fit(self._findings, self._evidence), path, None, colour, cell)

    @classmethod
    def load(
        cls,
        folder: str | os.PathLike[str],
        *,
        laws: Laws | None = None,
        model: PathModel | None = None,
        summaries: Functions | None = None,
    ) -> Self:
        """Read a folder written by `save` or by `jaxprot fit`.

        A folder holds no code, and opens without any. To simulate again, give the fit's own `laws`
        or `model`; to apply its estimator to other tracks, give its `summaries`.
        """
        result = cls._read(folder, Code(laws, model, summaries))
        warn_of_faults(folder, result._findings)
        return result

    @classmethod
    def _read(cls, folder: str | os.PathLike[str], code: Code = NO_CODE) -> Self:
        summary = read_summary(
            folder, FitFindings, "fit_id", (FILE_NAME, "checks.npz", "posterior.nc")
        )
        findings, estimator = (
            from_plain(summary, FitFindings),
            Estimator._read(Path(folder, FILE_NAME), code),
        )
        evidence = storage.read(Path(folder, "checks.npz"), "checks", Evidence)
        check_one_fit(folder, findings.fit_id, estimator._record.identity, evidence.identity)
        draws = read_draws(folder, findings.parameters, findings.fit_id)
        derived = findings.derived or {}
        derived_draws = read_draws(folder, derived, findings.fit_id, "derived") if derived else {}
        predicted = Path(folder, _PREDICTED)
        keeps = not estimator._model.can_simulate and predicted.is_file()
        return cls(
            findings.parameters,
            draws,
            summary,
            estimator,
            evidence,
            predicted.read_bytes() if keeps else None,
            derived=derived,
            derived_samples=derived_draws,
        )

    @property
    def _seed(self) -> int:
        return int(self._findings.fit_id[:7], 16)

    @property
    def _findings(self) -> FitFindings:
        """Read afresh, since users may add to `summary` or change it before they save."""
        return from_plain(self.summary, FitFindings)

    def _writers(self, folder: Path) -> Writers:
        findings, model, record = self._findings, self.estimator._model, self.estimator._record
        prior, version = samples(model, record.scales, prior_draws(model)), findings.format_version
        page = fit_page(findings, self.samples, prior, self._evidence, record.scales)
        groups = {"posterior": self.samples, "prior": {name: prior[name] for name in self.samples}}
        if self._evidence.diverging is not None:
            groups["sample_stats"] = {"diverging": self._evidence.diverging}
        writers: Writers = {
            folder / FILE_NAME: self.estimator._write,
            folder / "checks.npz": lambda path: storage.write(
                path, "checks", self._evidence, version
            ),
        }
        if self.derived:
            groups["derived"] = self.derived_samples
        if self.derived and model.can_simulate:
            key = jax.random.key(self._seed)
            writers[folder / _PREDICTED] = lambda path: write_tracks(self.predict(key), path)
        elif (stored := self._predicted) is not None:
            writers[folder / _PREDICTED] = lambda path: path.write_bytes(stored)
        if self._evidence.cells is not None:
            columns = cells_table(self._evidence.cells)
            rows = as_csv([list(columns), *zip(*columns.values(), strict=True)])
            writers[cells_file(folder)] = lambda path: path.write_bytes(rows)
        stamp = findings.fit_id, version, findings.sampler and findings.sampler.chains
        return {
            **writers,
            **draws_file(folder, groups, self.estimates | self.derived, *stamp),
            **page_and_summary(folder, page, self.summary),
        }
