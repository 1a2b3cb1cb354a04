"""Going on from the last finished round of the same fit."""

import os
import warnings
from pathlib import Path

from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._results import storage
from jaxprot_inference._results.ownership import is_ours
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import Provenance, digest
from jaxprot_inference._results.records import Training

# The name of a checkpoint that is kept in a folder of results.
CHECKPOINT = "checkpoint.npz"


def identity_of(provenance: Provenance, prior: Prior, scales: Scales) -> str:
    """A hash of all that decides a fit."""
    return digest(to_plain(provenance), prior.quantiles, list(scales))


def resume(checkpoint: str | os.PathLike[str] | None, identity: str) -> Trained | None:
    """What the fit with this identity had learned, if the file holds that."""
    if checkpoint is None:
        return None
    if not Path(checkpoint).exists():
        Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
        return None
    try:
        saved = storage.read(checkpoint, "estimator", Training)
    except storage.DamagedError as error:
        if not is_ours(Path(checkpoint)):
            raise ValueError(
                f"Cannot go on from the checkpoint; delete it to start anew. {error}"
            ) from None
        warnings.warn(f"{checkpoint} is damaged; starting anew.", stacklevel=4)
        return None
    if saved.identity == identity:
        return saved.trained
    warnings.warn(
        f"{checkpoint} is from a fit of other data, settings or versions; starting anew.",
        stacklevel=4,
    )
    return None
