"""The filopodial model's parameters, with their default priors, units and meanings."""

import math

from jaxprot._plumbing import Fields
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._models.parameter import (
    LEAST_MARGIN,
    NOISE,
    OF_THE_MICROSCOPE,
    BelowOne,
    LogUniform,
    Parameter,
    Uniform,
    by_name,
)

# With a carrying capacity nothing runs away, so the rate may pass that value.
REPRODUCTION_WITH_CAPACITY = LogUniform(0.2, 6.0)
# Over death_rate, for a law whose rate is not in proportion to reproduction_rate.
REPRODUCTION_OF_ANY_FORM = LogUniform(0.03, 30.0)

# At twice the usual kappa_max the cue alone steers reproduction.
CUE = Parameter(
    "cue_kappa",
    "κ g",
    "how sharply the cue steers offspring toward itself; below 0, away",
    Uniform(-2 * Fields.kappa_max, 2 * Fields.kappa_max),
    held_at=0.0,
    compared_by_ratio=False,
)
# The paper's cue alone could steer real cells only by giving them crowds of filopodia.
STEERING = Parameter(
    "steering",
    "g",
    "share of new filopodia that are created towards the cue; below 0, away",
    Uniform(-1.0, 1.0),
    held_at=0.0,
    compared_by_ratio=False,
    ceiling=1.0,
)
OF_A_CUE = by_name(CUE, STEERING)

# In the order of the latents: each comes after any that it is a multiple of.
DECLARED = by_name(
    *OF_A_CUE.values(),
    Parameter(
        "mu",
        "μ",
        "chance that an offspring points away from its parent",
        Uniform(0.0, 1.0),
        compared_by_ratio=False,
        negligible=0.0,
        ceiling=1.0,
    ),
    Parameter(
        "mutation_kappa",
        "k",
        "how close to its parent a stray offspring stays",
        LogUniform(1.0, 100.0),
        held_at=Fields.mutation_kappa,
    ),
    Parameter(
        "kappa_max",
        "κ max",
        "the sharpest that polarisation can be",
        LogUniform(2.0, 32.0),
        held_at=Fields.kappa_max,
    ),
    Parameter(
        "carrying_capacity",
        "λ",
        "number of filopodia at which births stop",
        LogUniform(3.0, 300.0),
        held_at=math.inf,
    ),
    Parameter(
        "death_rate",
        "d",
        "rate at which each retracts; 1/d is its lifetime",
        LogUniform(0.02, 6.0),
        time_power=-1,
    ),
    Parameter(
        "creation_rate",
        "c",
        "rate at which filopodia appear in random directions",
        LogUniform(0.1, 20.0),
        multiple_of="death_rate",
        time_power=-1,
    ),
    Parameter(
        "reproduction_rate",
        "r*",
        "rate at which each gives rise to another",
        BelowOne(LEAST_MARGIN),
        multiple_of="critical",
        time_power=-1,
        negligible=0.0,
    ),
    Parameter(
        "friction",
        "γ",
        "drag; one filopodium alone gives speed 1/γ",
        LogUniform(0.04, 800.0),
        time_power=1,
        length_power=-1,
    ),
    Parameter(
        "alpha",
        "α",
        "how strongly motion steers new filopodia forward",
        LogUniform(0.001, 10.0),
        multiple_of="friction",
        time_power=1,
        length_power=-1,
    ),
    NOISE,
    *ADDED.values(),
    *OF_THE_MICROSCOPE.values(),
)
_SHOWN_FIRST = ("alpha", "mu", "creation_rate", "death_rate", "reproduction_rate", "friction")
PARAMETERS = {name: DECLARED[name] for name in (*_SHOWN_FIRST, *DECLARED)}
# All that changes filopodia, or what is seen of them. The friction only scales the motion.
ON_FILOPODIA = {
    *(DECLARED.keys() - {"friction", NOISE.name, *ADDED}),
    *("rate_variation", "polarity", "polarity_time"),
}
