"""A user's covariance of the estimates, checked and converted to the fit's coordinates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sksurvdist.estimators.fitted import FittedModel
from sksurvdist.estimators.tables import covariance_table, in_order
from sksurvdist.exceptions import BoundaryWarning, warn
from sksurvdist.fitting import Fit
from sksurvdist.inference.normal import AsymptoticNormal, can_draw, is_normal
from sksurvdist.numerics.arrays import Floats

#: How far from symmetric, or from positive, a correlation matrix may be: it allows for a
#: covariance that was saved with six digits.
_ROUNDING = 1e-5
#: A singular value below this share of the largest is rounding: its square is lost beside 1.
_RANK = 1e-8

#: The key, in a table's ``attrs``, of what its NaN entries stand for.
_WHOLE = "sksurvdist_coordinates"

#: What a result's ``method`` says of it.
GIVEN = " with the given covariance"


def labelled(fit: Fit, covariance: Floats) -> pd.DataFrame:
    """Return a covariance of `Fit.x` as a table that `read_covariance` can convert back.

    On a boundary an estimate may be infinite, and have no entries, while predictions still vary in
    its direction. So there the table also carries the covariance that it came from.
    """
    table = covariance_table(fit, covariance)
    if fit.boundary or not can_draw(fit):
        # As text, pandas can compare it and save it, and need not copy it in every operation.
        table.attrs[_WHOLE] = (fit.x.tobytes().hex(), covariance.tobytes().hex())
    return table


def _carried(fit: Fit, table: object, matrix: Floats, jacobian: Floats) -> Floats | None:
    """Return what `labelled` left with a table, if the table is still a multiple of it."""
    x, text = getattr(table, "attrs", {}).get(_WHOLE, ("", ""))
    if x != fit.x.tobytes().hex() or not np.trace(matrix) > 0:
        return None
    whole = np.frombuffer(bytes.fromhex(text)).reshape(fit.covariance.shape)
    original = jacobian @ whole @ jacobian.T
    factor = np.trace(matrix) / np.trace(original)
    return factor * whole if np.allclose(matrix, factor * original) else None


def _check_entries(matrix: Floats, labels: list[str]) -> None:
    if not (finite := np.isfinite(matrix)).all():
        worst = labels[finite.sum(axis=1).argmin()]
        raise ValueError(
            f"covariance has a missing or infinite entry for {worst!r}. It may be NaN only where "
            "the model's covariance_ is."
        )
    slack = _ROUNDING * abs(matrix).max(initial=0.0)
    if (abs(matrix - matrix.T) > slack).any() or (np.linalg.eigvalsh(matrix) < -slack).any():
        raise ValueError(
            "covariance must be symmetric and positive semi-definite, as the result of "
            "robust_covariance is."
        )


def read_covariance(
    model: FittedModel, covariance: object, *, predicts: bool = True
) -> Floats | None:
    """Return the covariance of `Fit.x` that gives the estimates this one. None stays None.

    A direction of which the table says nothing keeps the model's variance, with a warning if the
    caller `predicts`.
    """
    if covariance is None:
        return None
    if model.causes:
        raise ValueError(
            "covariance= does not support CompetingRisks, whose causes each have parameters of "
            "their own. Leave it out, or pass estimators_[cause] for one cause's own curves."
        )
    if model.is_average:
        raise ValueError(
            "covariance= does not support a FamilySelector that averages, since each family has "
            "parameters of its own. Pass its best_estimator_, or leave covariance out."
        )
    fit, matrix = model.fit, in_order(covariance, model.fit.labels, model.own_labels)
    axes = AsymptoticNormal(fit, fit.covariance).axes
    with np.errstate(all="ignore"):
        jacobian = fit.jacobian()
        slopes = jacobian @ axes.T
        errors = np.hypot.reduce(slopes, axis=1, initial=0.0)
        known = (errors**2 > 0) & (errors**2 < np.inf)
    # In units of the model's standard errors, no estimate's size swamps another's.
    slopes, errors = slopes[known] / errors[known, None], errors[known]
    matrix = matrix[np.ix_(known, known)] / errors / errors[:, None]
    _check_entries(matrix, [label for label, kept in zip(fit.labels, known) if kept])
    whole = _carried(fit, covariance, matrix, jacobian[known] / errors[:, None])
    if whole is not None:
        return whole
    inverse = np.linalg.pinv(slopes, rcond=_RANK)
    unseen = np.eye(len(axes)) - inverse @ slopes
    # The trace of a projection counts its dimensions.
    incomplete = round(np.trace(unseen)) and not np.allclose(matrix, slopes @ slopes.T)
    if predicts and incomplete and is_normal(fit):
        missing = [label for label, lost in zip(fit.labels, fit.free & ~known) if lost]
        warn(
            f"The estimates of {missing} have no variance in this fit of {fit.family.name}, so "
            "covariance= cannot describe all of its uncertainty, and the model's own variance "
            "stands in for the rest. Fit the limiting family, or a smaller model.",
            BoundaryWarning,
        )
    converted = axes.T @ (inverse @ matrix @ inverse.T + unseen) @ axes
    return (converted + converted.T) / 2
