"""Fitting the filopodial model to cell tracks, by simulation-based inference."""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names

if TYPE_CHECKING:
    from jaxprot_inference._compare import Change, Comparison, compare
    from jaxprot_inference._estimates import Estimate
    from jaxprot_inference._estimator import Estimator, Posterior
    from jaxprot_inference._fit import fit
    from jaxprot_inference._moments.fit import fit_moments
    from jaxprot_inference._moments.result import MomentFit
    from jaxprot_inference._result import Result

__all__ = [
    "Change",
    "Comparison",
    "Estimate",
    "Estimator",
    "MomentFit",
    "Posterior",
    "Result",
    "compare",
    "fit",
    "fit_moments",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Change": "_compare",
        "Comparison": "_compare",
        "Estimate": "_estimates",
        "Estimator": "_estimator",
        "MomentFit": "_moments.result",
        "Posterior": "_estimator",
        "Result": "_result",
        "compare": "_compare",
        "fit": "_fit",
        "fit_moments": "_moments.fit",
    },
)
