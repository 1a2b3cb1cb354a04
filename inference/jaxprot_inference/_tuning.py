"""Every value that tunes how a fit searches, samples and checks, with its reason.

docs/method.md says what each step does. Priors belong to the models, and are declared with them.
"""

import math
from typing import NamedTuple


class Plan(NamedTuple):
    """One round of simulation, at an effort of 1."""

    n_sets: int
    n_steps: float  # wanted in each set, if the data have so many
    budget: float  # steps of the engine
    hottest: float = 16.0  # a few sets come from a posterior flattened this many times more


class Tuning(NamedTuple):
    # The search. Early rounds have many small sets, which is all that a rough answer needs.
    schedule: tuple[Plan, ...] = (
        Plan(2400, 600, 0.1e9),
        Plan(1600, 700, 0.07e9),
        Plan(1300, 1800, 0.1e9),
        Plan(1200, 4000, 0.2e9),
        Plan(1200, 10_000, 0.4e9, 8),
        Plan(2000, math.inf, 1.0e9, 4),
    )
    # So many active parameters get all of a round's sets; fewer are learned from fewer.
    full_size: int = 22
    # Sets are drawn more widely than the posterior that they will give, so that it lies among them.
    proposal_spread: float = 2.5
    # Older rounds are far from the answer, and would only take up the emulator's capacity.
    rounds_remembered: int = 4
    # However low the effort, the covariance of over 100 summaries needs so many sets.
    fewest_sets: int = 500

    # The likelihood. Student's tails, since one burst of speed unsettles many summaries at once.
    degrees_of_freedom: float = 12.0
    # Added to the covariance's diagonal, as a share, so that no very fine relation is leant on.
    shrinkage: float = 2e-3
    # The covariance is that of so many sets near the data; fewer would leave it too noisy.
    nearest_sets: int = 1700
    # The networks' training for each active parameter; the regression does the rest.
    training_steps: int = 80

    # The sampler. Few long chains let R-hat see slow mixing, and many short ones explore.
    n_chains: int = 16
    n_particles: int = 128
    # Where so many dishes teach one emulator, each needs only this many until its last round.
    dishes_for_scouts: int = 4
    n_scouts: int = 64
    # Moves between draws in one stretch. Chains that disagree run more, up to so many in all.
    thinning: int = 2
    most_stretches: int = 10
    # A move's length in posterior standard deviations: a longer one would come back on itself.
    path_length: float = 3.0
    most_leaps: int = 16
    # Fewer accepted moves waste their leaps, and more need steps that are too short.
    acceptance: float = 0.75
    # Stan's limits: an error in energy that counts as a divergence, and R-hat for a warning.
    divergence: float = 1000.0
    worst_r_hat: float = 1.05
    # Quantiles of a 90% interval need about this effective sample size (Vehtari et al. 2021).
    least_ess: float = 400.0
    # Steps are jittered upwards on purpose, so a rare divergence shows no unexplored region.
    most_divergent: float = 0.01

    # The checks. Fresh sets come from a flattened posterior, so that they surround the answer.
    fresh_spread: float = 3.0
    # These set the temperature, and know it to about 5%.
    tuning_sets: int = 96
    # One parameter's own is drawn towards that, as if by so many more sets. Otherwise the worst
    # would be whichever few sets show, by its luck.
    sets_for_usual_temperature: int = 24
    # These are only checked on, and know a coverage to 2 points.
    checking_sets: int = 256
    # Moves for each of those, which is several times what most quantities take to forget a start.
    checking_moves: int = 120
    # Such a chain spreads over about half as much as the truths do; one far below that is stuck.
    least_explored: float = 0.15
    # The misfit test ranks the data among so many of the fresh sets, the nearest. Far fewer could
    # not give a p-value below its level.
    null_share: float = 0.75
    # The chance that a true model fails the misfit test, or a right posterior its calibration.
    check_level: float = 0.01
    # The last round reaches well beyond the posterior, so a few of its sets may fail harmlessly.
    most_unfinished: float = 0.05

    # The contest. A model is tuned to each half of the cells in these rounds; a small one in one.
    contest_rounds: tuple[Plan, ...] = (Plan(800, 5000, 0.15e9), Plan(800, 8000, 0.25e9))
    # Tuning is a little sharper than a half's posterior, whose draws then average out its noise.
    contest_temperature: float = 0.5
    # One split can put the few fast cells on one side, so a score is the median of several.
    contest_splits: int = 7
    # Splits share their cells, so a margin must pass twice their spread, and a score's own luck.
    least_margin: float = 0.3
    # In a ranking, a fit is worse than the best if it is behind by so many standard errors.
    errors_behind: float = 2.0

    # The verdicts. An addition is listed if it is more likely than not, and needed at 19 to 1.
    listed: float = 0.5
    needed: float = 0.95
    # An interval that holds more than this share of the prior has learned little.
    most_prior_mass: float = 0.55
    # Nor is one of use if its ends differ by these factors, or by this share of a bounded range.
    # A rate's order of magnitude is worth knowing, but a ruler gives motion's.
    widest_parameter: float = 10.0
    widest_at_edge: float = 3.0
    widest_derived: float = 4.0
    widest_share: float = 0.4
    # With more of its mass in the prior's outer twentieth than the prior has, a posterior reaches
    # that edge, and is a bound. With five times as much it presses on it, and gets a warning.
    reaches: float = 0.06
    presses: float = 0.25
    # What would move with that edge, were it this share of the prior further out, is a bound too.
    beyond_edge: float = 0.1
    # A weaker correlation with the parameter at the edge may be the chains' own luck.
    least_correlation: float = 0.2
    # Beyond so many horizons a walk keeps most of its course through all that the tracks show, and
    # below this share of a frame it keeps next to none from one step to the next.
    longest_persistence: float = 2.0
    shortest_persistence: float = 0.25

    # Measured filopodia. Their own rounds count cells in place of steps.
    filopodia_rounds: tuple[Plan, ...] = (
        Plan(1200, 24, 0.1e9),
        Plan(800, 100, 0.15e9),
        Plan(1200, math.inf, 0.4e9, 8),
    )
    # The last so many of the tracks' rounds are made again, where both kinds of data lead.
    joint_rounds: int = 2
    # How often true measurements may be said to clash with their tracks.
    clash_level: float = 0.05
    # Or they clash if heeding both costs so much log likelihood: 1 in 1,000 for five shared rates.
    most_lost: float = 8.0
    # A measurement settles a rate or the friction if its interval then spans at most this factor.
    settling_factor: float = 3.0

    # Comparisons. How often an experiment with no effect may show any at all as beyond chance.
    level: float = 0.05
    # An ordinary dish stands apart this seldom, so that a usual experiment has none that does.
    stands_apart: float = 0.005
    # A spread between dishes is within this factor of the usual one in two experiments of three.
    spread_of_spreads: float = 2.2
    # Above the usual spread the prior is this much wider for a measure, so that its test keeps its
    # level in a laboratory whose dishes vary several times as much.
    tail_for_measures: float = 3.0
    # Cultures age and reagents change, so replicates also drift slowly: this many times as much as
    # they vary from day to day, and over about so many days.
    slow_change: float = 3.0
    slow_change_days: float = 30.0
    # What tracks leave in doubt is the same in all of a condition's dishes. A treatment is taken to
    # change it by this share of its spread, a factor of 2 for a rate that tracks cannot see.
    unseen_change: float = 0.45

    # Causes. The prior that none acted, one, two or more; a treatment is usually aimed at one.
    prior_of_causes: tuple[float, ...] = (0.25, 0.6, 0.12, 0.03)
    # And that the movies differ too, in noise or tracking, by more than dishes usually do.
    movies_differ: float = 0.2
    # A cause's size is within this factor of its usual one in two treatments of three.
    spread_of_sizes: float = 2.0
    # Many causes together move each blend by between these multiples of what dishes differ by.
    many_causes: tuple[float, float] = (2.0, 12.0)
    # A predicted change is off by this share of its own size, since emulator and model both err.
    error_of_a_change: float = 0.2
    # The model's dishes hardly vary in any further blends of the summaries.
    blends_for_causes: int = 32
    # Seeds then differ by a tenth in a log evidence, and by up to 1 for a very large change.
    anchors_for_causes: int = 2048
    draws_for_a_cause: int = 16_000
    # Each anchor stands for others like it, within this share of the spread between them all.
    # Otherwise the luck of the one that suits a large change best would decide.
    blur_of_anchors: float = 0.6
    # A cause that is less probable than this is ruled out.
    ruled_out: float = 0.03

    # Kinds of cell. Two peaks need the log likelihood ratio of a test at the 5% level,
    evidence_for_peaks: float = 1.92
    # and cells that ignore a cue need a Bayes factor of 20; this is its logarithm.
    evidence_for_non_responders: float = 3.0
    # They must also be clearer than in all of so many simulated sets, a test at the 5% level.
    sets_for_kinds: int = 19
    # Fewer cells than this share are strays or a tail, and no kind.
    least_share: float = 0.15


TUNING = Tuning()
