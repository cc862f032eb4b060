"""Wald intervals and tests, on scales that respect each parameter's bounds."""

from __future__ import annotations

from typing import cast

import numpy as np
import pandas as pd
from scipy import special

from sksurvdist.exceptions import FewFailuresWarning, warn
from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.checks import check_level
from sksurvdist.numerics.scales import scale_of

#: From 20 failures down to 5, one tail of a 95% delta-method interval errs 7% to 20% of the time,
#: where it should err 2.5%. docs/few_failures.md has the simulation.
FEW_FAILURES = 30


def has_few_failures(fit: Fit) -> bool:
    """Return whether a fit rests on too few failures for large-sample methods."""
    # Weights that stand for 30 failures may sum to a hair less.
    return fit.n_failures is not None and round(fit.n_failures, 6) < FEW_FAILURES


def warn_if_few_failures(fit: Fit, result: str, remedy: str, cause: object = None) -> None:
    """Warn that a large-sample `result` is unreliable, and name the method to use instead."""
    if has_few_failures(fit) and fit.free.any():
        subject = "The data have" if cause is None else f"Cause {cause!r} has"
        warn(
            f"{subject} only {fit.n_failures:g} failure{'s' * (fit.n_failures != 1)}. With "
            f"fewer than {FEW_FAILURES}, {result} can be wrong far more often than its level says. "
            f"Use {remedy}.",
            FewFailuresWarning,
        )


def warn_of_wald_intervals(fit: Fit, cause: object = None) -> None:
    """Warn if Wald intervals for the parameters rest on few failures."""
    remedy = "inference.confidence_intervals with method='calibrated' or method='profile'"
    warn_if_few_failures(fit, "a Wald interval or test", remedy, cause)


def normal_quantile(level: float) -> float:
    """Return the half-width, in standard errors, of a two-sided interval."""
    check_level(level)
    return float(special.ndtri((1.0 + level) / 2.0))


def covariance_table(fit: Fit, covariance: Floats) -> pd.DataFrame:
    """Return a covariance of the fit's coordinates as that of its estimates."""
    jacobian = fit.jacobian()
    with np.errstate(over="ignore", invalid="ignore"):
        converted = jacobian @ covariance @ jacobian.T
        return pd.DataFrame(converted / 2 + converted.T / 2, index=fit.labels, columns=fit.labels)


def varying_covariates(fit: Fit) -> list[int]:
    """Return the covariates that also change the distribution's shape, so have no single ratio."""
    # The share that is cured changes nothing in the effect on those who are not.
    features, cure = fit.spec.features, fit.family.cured_share
    return sorted({j for name, own in features.items() if name != cure for j in own})


def _testable(fit: Fit) -> Mask:
    """Return which estimates have a null value that does not depend on the unit of time."""
    family = fit.family
    own = np.array([p.testable and p.role != "location" for p in family.parameters])
    if own.all() and not family.origin:
        # Some parameter carries the unit of time, and this family does not say which.
        own[:] = False
    coefficients = np.ones(len(fit.redundant), dtype=bool)
    # The constant term of an effect that varies with time is that effect at time 1.
    coefficients[fit.time_varying] = False
    return np.append(own, coefficients)


def _frailty_limits(fit: Fit, variance: float, error: float, quantile: float) -> Floats:
    """Return the limits of a shared frailty's variance, on the scale that steadies its error.

    As in the analysis of variance, the clusters differ by the variance plus their sampling noise,
    here one over the failures in each, and the error is in proportion to that sum. On the log
    scale of the variance alone, the interval of a small estimate would be (0, inf).
    """
    noise = cast(int, fit.n_clusters) / cast(float, fit.n_failures)
    width = quantile * (fit.zero_variance_error or error) / (variance + noise)
    return np.maximum(variance + (variance + noise) * np.expm1([-width, width]), 0.0)


def wald_table(fit: Fit, covariance: Floats, level: float) -> pd.DataFrame:
    """Return the table of ``summary()``, given a covariance of the fit's coordinates."""
    quantile, estimates, jacobian = normal_quantile(level), fit.estimates(), fit.jacobian()
    domains = [parameter.link.domain for parameter in fit.family.parameters]
    estimates[len(domains) :][fit.redundant] = np.nan
    domains += [(-np.inf, np.inf)] * len(fit.redundant)
    rows = []
    with np.errstate(all="ignore"):
        # A scale of 1e200 has a standard error, although its variance overflows.
        sizes = abs(jacobian).max(axis=1)
        jacobian /= sizes[:, None]
        errors = sizes * np.sqrt(((jacobian @ covariance) * jacobian).sum(axis=1))
        for estimate, error, domain, testable in zip(estimates, errors, domains, _testable(fit)):
            scale = scale_of(domain)
            centre = scale.forward(estimate)
            width = error / scale.slope(centre)
            lower, upper = scale.back(centre + np.array([-quantile, quantile]) * width)
            z = centre / width if testable else np.nan
            rows.append((estimate, error, lower, upper, z, 2.0 * special.ndtr(-abs(z))))
        table = np.array(rows)
        if fit.n_clusters:
            own = table[fit.layout.n_coordinates - 1]
            own[2:4] = _frailty_limits(fit, own[0], own[1], quantile)
    columns = ["estimate", "se", "lower", "upper", "z", "pvalue"]
    return pd.DataFrame(table, index=fit.labels, columns=columns)


def in_order(covariance: object, labels: list[str], own_labels: list[str]) -> Floats:
    """Return a user's covariance in the order of the estimates, which have two sets of labels."""
    valid = (
        f"It needs a row and a column for each of {labels}, as in covariance_ and the result of "
        "robust_covariance."
    )
    try:
        matrix = np.asarray(covariance, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"covariance must be a matrix of numbers. {valid}") from None
    if matrix.shape != (expected := (len(labels), len(labels))):
        raise ValueError(f"covariance has the shape {matrix.shape}, not {expected}. {valid}")
    if not isinstance(covariance, pd.DataFrame):
        return matrix

    def order(axis: pd.Index) -> list[int]:
        given = axis.tolist()
        for names in (labels, own_labels, list(range(len(labels)))):
            if set(given) == set(names):
                return list(range(len(names))) if given == names else [*map(given.index, names)]
        raise ValueError(f"covariance is labelled {given}. {valid}")

    return matrix[np.ix_(order(covariance.index), order(covariance.columns))]
