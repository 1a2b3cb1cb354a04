"""Going on from the last finished round of the same fit."""

import os
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from jaxprot._plumbing import replacing
from jaxprot_inference._models.joint_prior import Prior
from jaxprot_inference._posterior.rounds import Round
from jaxprot_inference._results import storage
from jaxprot_inference._results.ownership import is_ours
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import Provenance, digest
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._tuning import TUNING

# The name of a checkpoint that is kept in a folder of results.
CHECKPOINT = "checkpoint.npz"
# That of the search for an experiment's dishes of short tracks.
SECOND_CHECKPOINT = f"second-{CHECKPOINT}"

File = str | os.PathLike[str] | None


class _Checkpoint(NamedTuple):
    identity: str
    rounds: list[list[Round]]


def identity_of(provenance: Provenance, prior: Prior, dishes: list[Observed], *code: str) -> str:
    """A hash of all that decides a fit."""
    cues = [dish.design.cue for dish in dishes]
    return digest(
        to_plain(provenance), prior.quantiles, list(dishes[0].scales), cues, TUNING, *code
    )


def keeper(checkpoint: File, identity: str) -> Callable[[list[list[Round]]], None]:
    """A function that saves the rounds so far."""

    def keep(rounds: list[list[Round]]) -> None:
        if checkpoint is not None:
            with replacing(checkpoint) as scratch:
                storage.write(
                    scratch, "checkpoint", _Checkpoint(identity, rounds), compressed=False
                )

    return keep


def resume(checkpoint: File, identity: str) -> list[list[Round]]:
    """The rounds that the fit with this identity had simulated, if the file holds them."""
    if checkpoint is None:
        return []
    if not Path(checkpoint).exists():
        Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
        return []
    fault = "is from a fit of other data, settings or versions"
    try:
        saved = storage.read(checkpoint, "checkpoint", _Checkpoint)
        if saved.identity == identity:
            return saved.rounds
    except storage.DamagedError as error:
        if not is_ours(Path(checkpoint)):
            raise ValueError(
                f"Cannot go on from the checkpoint; delete it to start anew. {error}"
            ) from None
        fault = fault if zipfile.is_zipfile(checkpoint) else "is damaged"
    warnings.warn(f"{checkpoint} {fault}; starting anew.", stacklevel=4)
    return []
