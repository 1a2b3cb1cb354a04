"""From finished searches to each dish's chains, and their calibration."""

from typing import Any, NamedTuple

import numpy as np

from jaxprot_inference._checks.calibration import Coverage, coverage_of
from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._checks.long_chains import Drawn
from jaxprot_inference._checks.trained import Trained, train
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._threads import in_parallel_with


class Sampled(NamedTuple):
    """Of one dish."""

    tested: Tested
    trained: Trained
    drawn: Drawn


class Work(NamedTuple):
    """What all the steps of one fit share."""

    rng: np.random.Generator
    simulator: Simulator
    model: WithPrior
    horizon: int | None  # as in `train`

    def sampled(
        self, tested: list[Tested], calibrated: bool = True
    ) -> tuple[list[Sampled], dict[str, Coverage]]:
        model, effort = self.model, self.simulator.effort
        with self.simulator.stage("estimates and intervals") as advance:
            trained = train(self.rng, model, tested, self.simulator, self.horizon)

            def finish(rng: np.random.Generator, dish: int | None) -> Any:
                """The calibration runs beside the dishes' chains, which use one core each."""
                if dish is None:
                    return coverage_of(rng, model, trained, tested, effort) if calibrated else {}
                search = tested[dish].search
                drawn = trained[dish].draw(rng, model, search.goal, effort, search.measured)
                advance(1 / len(tested))
                return Sampled(tested[dish], trained[dish], drawn)

            coverage, *found = in_parallel_with(self.rng, finish, [None, *range(len(tested))])
        return found, coverage
