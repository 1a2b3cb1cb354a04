"""Fitting the filopodial model to cell tracks, by simulation-based inference."""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names

if TYPE_CHECKING:
    from jaxprot_inference._checks.estimates import Estimate
    from jaxprot_inference._experiment.compare import Change, Comparison, compare
    from jaxprot_inference._fit.fit import fit
    from jaxprot_inference._fit.result import Result
    from jaxprot_inference._moments.fit import fit_moments
    from jaxprot_inference._moments.result import MomentFit
    from jaxprot_inference._results.estimator import Estimator, Posterior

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
        "Change": "_experiment.compare",
        "Comparison": "_experiment.compare",
        "Estimate": "_checks.estimates",
        "Estimator": "_results.estimator",
        "MomentFit": "_moments.result",
        "Posterior": "_results.estimator",
        "Result": "_fit.result",
        "compare": "_experiment.compare",
        "fit": "_fit.fit",
        "fit_moments": "_moments.fit",
    },
)
