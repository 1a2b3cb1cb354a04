"""An estimator of any format, behind the interface of today's: `apply` and `log_likelihood`."""

from typing import Any

from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._older_formats import format_1, format_2

# What each version's file holds in place of today's record.
STORED = {1: {Trained: format_1.Trained}} | {
    version: {Trained: format_2.Stored} for version in (2, 3)
}


def adapted(stored: Any) -> Trained | format_1.Trained:
    return stored.adapted() if isinstance(stored, format_2.Stored) else stored
