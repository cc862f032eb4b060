"""Which sub-population of a mixture or cure model a row belongs to, by Bayes' rule."""

from __future__ import annotations

import numpy as np
from scipy import special

from sksurvdist.fitting import Fit
from sksurvdist.fitting.hazards import row_hazards
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.numerics.special.elementary import log1mexp
from sksurvdist.targets import Observations


def _so_far(fit: Fit, X: Matrix, rows: Observations) -> Observations:
    """Return what each row tells of its subject, as if its covariates had always held."""
    remedy = "The model takes the rows to be independent. Build y without cluster."
    rows.check_design("predict_membership", "cutoff", "background", "subject", remedy=remedy)
    rows.check_order("the result")
    fit.pointwise(X, rows)  # It refuses covariates that this model cannot let change.
    lower, upper = row_hazards(fit, X, rows).ages(np.array([rows.lower, rows.upper]))
    # An outcome implies that the row passed its truncation, so Bayes' rule needs no term for that.
    return Observations(lower, upper, background=rows.background)


def _log_likelihoods(fit: Fit, X: Matrix, rows: Observations, last: Floats) -> Floats:
    """Return the rows' log-likelihoods in the sub-population that the `last` coordinates leave."""
    layout, x = fit.layout, fit.x.copy()
    x[layout.n_coordinates - len(last) : layout.n_coordinates] = last
    # Penalised coefficients count in units of the spread, which has just changed.
    before, after = (layout.coefficient_unit(layout.coordinates(at)) for at in (fit.x, x))
    x[layout.coefficients] += layout.split_offsets(x)[0] * (before / after - 1.0)
    return fit.row_log_likelihoods(X, rows, x)


def _posterior(priors: list[Floats], log_likelihoods: list[Floats]) -> Floats:
    joint = np.log(np.column_stack(priors)) + np.column_stack(log_likelihoods)
    if (impossible := ~(joint.max(axis=1) > -np.inf)).any():
        raise ValueError(
            f"The outcome of row {impossible.argmax()} is impossible under this model, so it "
            "belongs to no component. Check its time against the distribution's support()."
        )
    return special.softmax(joint, axis=1)


@np.errstate(all="ignore")
def mixture_membership(fit: Fit, X: Matrix, rows: Observations, count: int) -> Floats:
    """Return each row's posterior probability of each of a mixture's `count` components."""
    if fit.spec.effect != "aft" and len(fit.mean):
        raise ValueError(
            f"predict_membership does not support a Mixture with effect={fit.spec.effect!r} and "
            "covariates: that effect acts on the mixture as a whole, so a row's distribution is no "
            "mixture of the components. Use effect='aft'."
        )
    priors = [fit.row_parameter(X, name) for name in fit.family.names[1 - count :]]
    priors.append(np.maximum(1.0 - np.sum(priors, axis=0), 0.0))
    rows = _so_far(fit, X, rows)
    alone = [_log_likelihoods(fit, X, rows, shares) for shares in np.eye(count, count - 1)]
    return _posterior(priors, alone)


@np.errstate(all="ignore")
def cure_membership(fit: Fit, X: Matrix, rows: Observations) -> Floats:
    """Return each row's posterior probabilities of being cured and of being uncured."""
    cure, rows = fit.row_parameter(X, "cure"), _so_far(fit, X, rows)
    # The cured die only of the background. A death at time zero stands for a short interval.
    rate = np.zeros(len(rows)) if rows.background is None else rows.background
    width = fit.time_zero_rule.apply(rows.upper) - rows.lower
    died = np.where(width > 0, log1mexp(-rate * width), np.log(rate))
    alone = [np.where(rows.event, died, 0.0), _log_likelihoods(fit, X, rows, np.zeros(1))]
    return _posterior([cure, 1.0 - cure], alone)
