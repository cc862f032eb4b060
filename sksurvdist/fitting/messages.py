"""The warnings that a fit can call for, each with its cause and a remedy."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.exceptions import (
    BoundaryWarning,
    IdentifiabilityWarning,
    SeparationWarning,
    TimeZeroWarning,
)
from sksurvdist.families.base.parameters import POINT_MASS
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.data.summary import DataSummary
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.numerics.arrays import Floats, Mask, any_true
from sksurvdist.targets import Observations

#: A warning's category and text.
Note = tuple[type[Warning], str]


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(map(repr, distinct[:8])) + ", ..." * (len(distinct) > 8)


def coefficients(objective: Objective, undetermined: Mask, sharp: bool) -> Note | None:
    problem, layout = objective.problem, objective.layout
    spec, own = problem.spec, undetermined[: layout.n_columns]
    # Under "po" and "prh" the baseline's form can keep such a covariate's coefficient finite.
    separating = problem.data.separating & ~problem.fixed[: layout.n_columns] & (not spec.alpha)
    if sharp:
        # Where the density has a jump, the likelihood is flat in places for reasons of its own.
        undetermined = undetermined & False
    elif any_true(separating) or not any_true(undetermined[layout.n_columns :]):
        separating = separating | own
    columns = separating.nonzero()[0]
    if len(columns):
        listed = _listed(spec.label(int(column)) for column in columns)
        subject = (
            f"Column {listed} separates" if len(columns) == 1 else f"Columns {listed} separate"
        )
        return SeparationWarning, (
            f"{subject} events from survivors, so these data put no bound on the effect, and the "
            "coefficient reported means little. Set alpha > 0, such as 0.01, for a finite "
            "estimate, or merge rare categories."
        )
    if not any_true(undetermined):
        return None
    listed = _listed(map(spec.label, problem.columns[undetermined]))
    return IdentifiabilityWarning, (
        f"These data do not determine how {listed} acts on {' or '.join(layout.features)}: a "
        "coefficient is infinite, or duplicates another. "
        "Set alpha > 0, such as 0.01, or let fewer covariates act there."
    )


def no_maximum(name: str, limit: str, summary: DataSummary) -> Note:
    if limit == POINT_MASS:
        return BoundaryWarning, (
            f"The likelihood of {name} has no maximum: the model can explain every failure time "
            "exactly, so its spread shrinks to zero. Set alpha > 0, drop covariates, or fix the "
            "shape with fixed={...}."
        )
    cause = ""
    if limit.endswith(("=inf", "=-inf", "=0")) and summary.has_cutoff:
        cause = (
            " Under right truncation this happens when the data show how failures are spread before"
            " the cutoffs, but not what share of all failures they are."
        )
    elif limit.endswith(("=inf", "=-inf", "=0")) and summary.has_background:
        cause = (
            " This happens when some or all rows have no more deaths than the background explains,"
            " so that their excess hazard is zero. Check the unit of the background."
        )
    return BoundaryWarning, (
        f"The likelihood of {name} has no maximum inside the family: it rises towards the limit "
        f"{limit}. Predictions come from a distribution very near that limit; the parameters mean "
        "little, and some have no standard error. Consider a smaller family, or fixed={...}."
        f"{cause}"
    )


def unbounded(name: str, optimum: Optimum) -> Note:
    if optimum.retreated:
        return BoundaryWarning, (
            f"The likelihood of {name} is unbounded as its threshold nears the first failure, so "
            "no maximum exists. The threshold was set before that failure by the gap to the next "
            "one, and the other parameters maximise the likelihood there. If you know the "
            "threshold, give it in fixed={...}."
        )
    if optimum.status is not Status.UNBOUNDED:
        return BoundaryWarning, (
            f"The likelihood of {name} has no global maximum: it is higher on the way to a "
            "degenerate solution, such as a spike on a few failures, or a threshold at the first "
            "or last failure. The estimate is the highest local maximum away from those, and these "
            "data support it only weakly. Use a smaller family, or fixed={...}."
        )
    return BoundaryWarning, (
        f"The likelihood of {name} is unbounded as the end of its support nears the last failure, "
        "so no maximum exists, and the fit stopped just short of that. Use effect='aft', or a "
        "family without an upper end."
    )


def zero_hazard() -> Note:
    return BoundaryWarning, (
        "The likelihood would be higher if the time-varying effects made the hazard negative for "
        "some rows. The estimate is the best that keeps every row's hazard non-negative, so it is "
        "on a boundary, and its standard errors are only approximate. Give time_varying fewer "
        "degrees of freedom, or transform a covariate that has extreme values."
    )


def flat(objective: Objective, flat: Mask) -> Note:
    names = ", ".join(np.array(objective.family.names)[flat])
    return IdentifiabilityWarning, (
        f"These data do not determine {names} in {objective.family.name}: the likelihood is flat "
        "there, so no standard error exists. Use a smaller family, or fixed={...}."
    )


def common_frailty(name: str, frailties: Floats, rows: Observations) -> list[Note]:
    """Return a warning if the clusters' frailties are alike, but far from one.

    A multiple of a lognormal hazard, say, is not lognormal. So a few large clusters can gain more
    from a common frailty, which reshapes the base, than its low prior density costs them.
    """
    logs = np.log(frailties[np.bincount(rows.clusters, rows.weights) > 0])
    level, failures = logs.mean(), rows.weights @ (rows.upper < np.inf)
    least = max(
        tolerances.COMMON_FRAILTY_DEVIATIONS * logs.std(), np.log(tolerances.COMMON_FRAILTY_FACTOR)
    )
    if not abs(level) > least or failures < tolerances.COMMON_FRAILTY_FAILURES * len(logs):
        return []
    # Right truncation selects frail clusters, and delayed entry robust ones.
    starts = pd.Series(rows.entries).groupby(rows.subjects).min()
    if (level > 0 and rows.cutoff is not None) or (level < 0 and starts.any()):
        return []
    text = (
        f"In {name}, every cluster has a frailty near {np.exp(level):.3g}, where they should lie "
        "around 1. Among two or three clusters that can be chance. Otherwise the frailty is making "
        "up for a base that fits poorly, and its variance, the test of no frailty and predictions "
        "for new clusters are wrong. Compare with the base Weibull() or RoystonParmar()."
    )
    return [(IdentifiabilityWarning, text)]


def unfinished(name: str, optimum: Optimum) -> Note:
    return ConvergenceWarning, (
        f"The fit of {name} did not converge in {optimum.n_iter} steps: the likelihood is still "
        "rising, usually towards a boundary. Raise max_iter, or use a smaller family."
    )


def time_zero(data: Dataset) -> Note:
    origin, first_time = data.rule
    return TimeZeroWarning, (
        f"Row {data.summary.row_at_origin:.0f} has an event at time "
        f"{f'{origin:g}' if origin else 'zero'}. Every such event counts as a failure before the "
        f"smallest {'later' if origin else 'positive'} time, in ({origin:g}, {first_time:g}]. To "
        "choose other intervals, use make_interval_target."
    )
