"""The Aalen-Johansen estimate of cumulative incidence.

scikit-survival's takes no weights and no delayed entry, and needs every numbered cause to occur,
which a group of rows may not meet. Given the risk table it is one line, so that serves all data.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.nonparametric.product_limit import (
    StepEstimate,
    hazard_steps,
    log_limits,
    risk_table,
    total_by,
)
from sksurvdist.targets.competing import CompetingObservations, read_competing_target


@np.errstate(divide="ignore", invalid="ignore")
def incidence_of(rows: CompetingObservations, cause: Hashable, level: float = 0.95) -> StepEstimate:
    """Return one cause's estimate from rows that all have weight."""
    table = risk_table(rows, "The Aalen-Johansen estimate")
    failed = total_by(
        np.searchsorted(table.time, rows.lower), rows.weights * rows.failed_from(cause)
    )
    steps, own = hazard_steps(table), hazard_steps(table._replace(failed=failed))
    before = np.cumprod(np.append(1.0, 1.0 - steps[:-1]))
    incidence = np.minimum(np.cumsum(before * own), 1.0)

    # The delta method. The step at s adds a * d**2 - 2 * b * d + c, where d = F(t) - F(s).
    inverse = np.where(steps > 0, 1.0 / table.at_risk, 0.0)
    a = np.where(steps < 1, inverse * steps / (1.0 - steps), 0.0)
    b, c = inverse * before * own, inverse * before**2 * own * (1.0 - own)
    variance = (
        incidence**2 * np.cumsum(a)
        - 2.0 * incidence * np.cumsum(a * incidence + b)
        + np.cumsum((a * incidence + 2.0 * b) * incidence + c)
    )
    # Those sums may cancel to a little below a variance of zero.
    least, most = log_limits(-np.log(incidence), np.maximum(variance, 0.0) / incidence**2, level)
    lower, upper = np.where(incidence > 0, np.exp([-most, -least]), 0.0)
    return StepEstimate(
        table.time, incidence, lower, upper, table.at_risk, failed, table.censored, 0.0
    )


def aalen_johansen(
    y: object, sample_weight: ArrayLike | None = None, *, level: float = 0.95
) -> dict[Hashable, StepEstimate]:
    """Estimate each competing cause's cumulative incidence, with log-log limits.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        A target as `CompetingRisks` takes it. With delayed entry, the estimate is conditional on
        survival to the earliest entry.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.
    level : float, default=0.95

    Returns
    -------
    dict of StepEstimate
        One for each cause, whose ``failed`` counts that cause alone.

    References
    ----------
    Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous Markov
    chains based on censored observations. Scandinavian Journal of Statistics 5, 141-150.

    Examples
    --------
    >>> from sksurvdist import make_competing_target
    >>> y = make_competing_target([1, 2, 3, 4], ["surge", 0, "wear", "surge"])
    >>> aalen_johansen(y)["surge"]([1, 3, 4])
    array([0.25 , 0.25 , 0.625])
    """
    rows = read_competing_target(y, sample_weight)
    rows = rows[rows.weights > 0]
    return {cause: incidence_of(rows, cause, level) for cause in rows.causes}
