"""A comparison's answers on real experiments, beside those of R's lmerTest.

python benchmarks/mixed_models.py

It needs Rscript with lmerTest, pbkrtest and emmeans, and JAXPROT_EXPERIMENTS. R is given each
dish's mean, unweighted, and Kenward and Roger's degrees of freedom. Every pair of conditions is
compared, and ratios are in the logarithm.
"""

import io
import os
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jaxprot
from jaxprot_inference import Comparison, compare

EXPERIMENTS = {"hl60_galvanotaxis": 0.0, "hl60_crispri_3d": None, "leukocytes_ghent": None}
IN_R = """
suppressMessages({library(lmerTest); library(emmeans)})
d <- read.csv(file("stdin"), colClasses = c("factor", "factor", "numeric"))
nested <- anyDuplicated(d[1:2]) > 0
fit <- suppressMessages(
  if (nested) lmer(y ~ condition + (1 | day) + (1 | day:condition), d)
  else lmer(y ~ condition + (1 | day), d))
found <- summary(pairs(emmeans(fit, "condition"), reverse = TRUE, adjust = "none"))
write.csv(found[c("estimate", "SE", "p.value")], stdout(), row.names = FALSE)
"""


def both(comparison: Comparison, name: str) -> pd.DataFrame:
    names, ours = list(comparison.summary["conditions"]), comparison.ask("all", quantities=name)
    scale = np.log if ours.kind[0] == "ratio" else np.asarray
    rows = [
        (f"c{names.index(condition):03}", dish.paired_by, scale(dish.values[name].median))
        for condition, _, dish in comparison._findings.dishes
    ]
    table = pd.DataFrame(rows, columns=["condition", "day", "y"]).to_csv(index=False)
    said = subprocess.check_output(["Rscript", "-e", IN_R], input=table, text=True)
    order = [f"{one} against {other}" for at, one in enumerate(names) for other in names[:at]]
    ours = ours.set_index("question").loc[order].reset_index()
    return pd.read_csv(io.StringIO(said)).assign(ours=scale(ours.estimate), p=ours.p_value)


def main() -> None:
    warnings.simplefilter("ignore")
    print("experiment | tests | estimates apart, in R's errors: median, most | p < 0.05: both,")
    print("jaxprot alone, R alone")
    for name, cue in EXPERIMENTS.items():
        file = Path(os.environ["JAXPROT_EXPERIMENTS"], f"{name}.csv.gz")
        comparison = compare(None, jaxprot.read_experiment(file), model="none", cue=cue)
        measures = next(iter(comparison.measured_changes.values()))
        found = pd.concat([both(comparison, one) for one in measures if "_3d" not in one])
        apart, ours = abs(found.ours - found.estimate) / found.SE, found.p < 0.05
        theirs = found["p.value"] < 0.05
        counts = (ours & theirs).sum(), (ours & ~theirs).sum(), (theirs & ~ours).sum()
        print(name, len(found), f"{apart.median():.2f}, {apart.max():.2f}", *counts, sep=" | ")


if __name__ == "__main__":
    main()
