"""Fitting the filopodial model to cell tracks, by simulation-based inference."""

from typing import TYPE_CHECKING

from jaxprot._plumbing import lazy_names

if TYPE_CHECKING:
    from jaxprot_inference._checks.estimates import Estimate
    from jaxprot_inference._experiment.compare import compare
    from jaxprot_inference._experiment.comparison import Comparison
    from jaxprot_inference._experiment.planning import power
    from jaxprot_inference._fit.estimator import Estimator
    from jaxprot_inference._fit.filopodia_alone import FilopodiaFit
    from jaxprot_inference._fit.fit import fit
    from jaxprot_inference._fit.rank import rank
    from jaxprot_inference._fit.result import Result
    from jaxprot_inference._models.path_model import PathModel
    from jaxprot_inference._moments.fit import fit_moments
    from jaxprot_inference._moments.result import MomentFit
    from jaxprot_inference._results.posterior import Posterior
    from jaxprot_inference._results.records import Change

__all__ = [
    "Change",
    "Comparison",
    "Estimate",
    "Estimator",
    "FilopodiaFit",
    "MomentFit",
    "PathModel",
    "Posterior",
    "Result",
    "compare",
    "fit",
    "fit_moments",
    "power",
    "rank",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Change": "_results.records",
        "Comparison": "_experiment.comparison",
        "Estimate": "_checks.estimates",
        "Estimator": "_fit.estimator",
        "FilopodiaFit": "_fit.filopodia_alone",
        "MomentFit": "_moments.result",
        "PathModel": "_models.path_model",
        "Posterior": "_results.posterior",
        "Result": "_fit.result",
        "compare": "_experiment.compare",
        "fit": "_fit.fit",
        "fit_moments": "_moments.fit",
        "power": "_experiment.planning",
        "rank": "_fit.rank",
    },
)
