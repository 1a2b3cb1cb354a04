"""The settings that decide a sweep's data, which must match for it to be resumed."""

import json
import re
from typing import Any

import jax

from jaxprot._sweeps.outputs import Means
from jaxprot._sweeps.plan import Plan
from jaxprot._version import __version__
from jaxprot.engine._digests import digest, laws_digest, program_digest

# Raise this with any change to the engine or to the blocks that changes a sweep's numbers.
_ENGINE_REVISION = 3
_RELEASE = re.compile(r"^jaxprot [^,]+(?=, engine )")


def settings(plan: Plan, means: Means | None, backend: str) -> dict[str, str]:
    """Each setting as text, or as a hash where it could be long."""
    inputs, extra = plan.first_cell, plan.setup.params.extra
    return {
        "key": str(inputs.streams[0].tolist()),
        **{"extra." * (name in extra) + name: str(value) for name, value in plan.fixed.items()},
        "grid": json.dumps({name: values.tolist() for name, values in plan.grid.items()}),
        "times": digest(plan.times),
        "n_cells": str(plan.n_cells),
        "start": digest(inputs.start_angles, inputs.start_positions),
        "burn_in": str(inputs.burn_in[0]),
        "laws": laws_digest(plan.laws, extra),
        "chemical_gradient": digest(*inputs.periods or ()),
        **_if_given(plan),
        "statistic": digest(program_digest(means.program), str(means.form)) if means else "none",
        "precision": str(inputs.gaps.dtype),
        "backend": backend,
        "versions": f"jaxprot {__version__}, engine {_ENGINE_REVISION}, jax {jax.__version__}",
    }


def _if_given(plan: Plan) -> dict[str, str]:
    """Sweeps that have none of these have no such settings."""
    found = {}
    if plan.setup.changes:
        found["changes"] = digest(json.dumps(jax.tree.map(float, plan.setup.changes)))
    if own := getattr(plan.setup.start, "_traits", None):
        found["start's additions"] = digest(*jax.tree.leaves((own, plan.setup.start._memory)))
    return found


def agree(stored: Any, wanted: str) -> bool:
    """A release's number is only recorded: the engine's revision says whether its data differ."""
    return _RELEASE.sub("", str(stored)) == _RELEASE.sub("", wanted)
