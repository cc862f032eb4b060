"""Wald's test of given values of a fitted model's parameters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.tables import in_order, warn_if_few_failures
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection.null_distributions import ChiSquare
from sksurvdist.numerics.checks import check_number
from sksurvdist.numerics.durations import parameter_in_days


def _position(fitted: FittedModel, name: str, value: float) -> int:
    fit, i = fitted.fit, fitted.position(name)
    check_number(f"The value of {name}", value, -np.inf, np.inf)
    if i < len(fit.family.parameters):
        low, high = fit.family.parameters[i].link.domain
        if not low < value < high:
            raise ValueError(
                f"Wald's test needs a value of {name} strictly between {low:g} and {high:g}, got "
                f"{value!r}. For a value on a boundary, use likelihood_ratio_test."
            )
    return i


def wald_test(
    model: object, values: Mapping[str, float], *, covariance: object = None
) -> HypothesisTestResult:
    """Test jointly that parameters or coefficients have given values, by Wald's test.

    It suits coefficients. For a shape parameter the log-likelihood is often far from quadratic, and
    `likelihood_ratio_test` is the one to trust.

    Parameters
    ----------
    model : estimator
        Fitted without a penalty; or a fitted pipeline or search that ends in one.
    values : dict
        The null hypothesis, with names as in ``summary()``.
    covariance : DataFrame or array-like, optional
        To replace ``covariance_``, as from `sksurvdist.inference.robust_covariance`. An array
        follows the order of ``summary()``. A DataFrame needs only the tested parameters.

    Returns
    -------
    HypothesisTestResult

    Notes
    -----
    Null hypothesis
        The named parameters and coefficients equal `values`.
    Statistic
        ``d' V^-1 d``, where d holds the estimates less the values, on the parameters' own scale,
        and V is their covariance.
    Reference distribution
        Chi-square, with one degree of freedom for each value.

    References
    ----------
    Wald, A. (1943). Tests of statistical hypotheses concerning several parameters when the number
    of observations is large. Transactions of the American Mathematical Society 54, 426-482.

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> model = ExponentiatedWeibull().fit(*load_head_and_neck())
    >>> round(wald_test(model, {"power": 1}).statistic, 3)
    0.386
    """
    fitted = fitted_model(model)
    if fitted.is_average:
        raise TypeError("Wald's test needs a model of one family, such as best_estimator_.")
    fit = fitted.fit
    if not isinstance(values, Mapping) or not values:
        raise TypeError(f"values must map names to numbers, as {{'shape': 1}} does: {values!r}.")
    values = {name: parameter_in_days(name, value) for name, value in values.items()}
    if fit.spec.alpha and len(fit.mean):
        raise ValueError(
            "Penalised estimates are biased, so Wald's test does not apply. Set alpha=0, or "
            "compare models with compare_families(..., cv=5)."
        )
    positions = [_position(fitted, *item) for item in values.items()]
    names = [fit.labels[i] for i in positions]
    if isinstance(covariance, pd.DataFrame) and (
        list(covariance.index) == fitted.own_labels or not set(names) <= set(covariance.index)
    ):
        # The last step's own covariance_ knows a pipeline's covariates only by number.
        labels = dict(zip(fitted.own_labels, fit.labels))
        covariance = covariance.rename(index=labels, columns=labels)
    if covariance is None:
        rows = fit.jacobian()[positions]
        # A scale of 1e200 has a standard error, although its variance overflows.
        units = np.maximum(abs(rows).max(axis=1), 1e-300)
        rows = rows / units[:, None]
        matrix = rows @ fit.covariance @ rows.T
    elif isinstance(covariance, pd.DataFrame) and set(names) <= set(covariance.index):
        units, matrix = np.ones(len(names)), covariance.loc[names, names].to_numpy(float)
    else:
        whole = in_order(covariance, fit.labels, fitted.own_labels)
        units, matrix = np.ones(len(names)), whole[np.ix_(positions, positions)]
    for name, variance in zip(names, matrix.diagonal()):
        if not 0 < variance < np.inf:
            raise ValueError(
                f"{name} has no standard error: it is fixed, on a boundary, or not identified. Use "
                "likelihood_ratio_test."
            )
    errors = np.sqrt(matrix.diagonal())
    z = (fit.estimates()[positions] - np.array(list(values.values()))) / units / errors
    correlation = matrix / errors / errors[:, None]
    if np.linalg.eigvalsh(correlation)[0] < 1e-13:
        raise ValueError(f"The covariance of {', '.join(names)} is singular. Test fewer at once.")
    warn_if_few_failures(fit, "Wald's test", "likelihood_ratio_test, which simulates its p-value")
    statistic, reference = float(z @ np.linalg.solve(correlation, z)), ChiSquare(len(names))
    return HypothesisTestResult(
        statistic, float(reference.pvalue(statistic)), reference.df, f"Wald, {reference.name}"
    )
