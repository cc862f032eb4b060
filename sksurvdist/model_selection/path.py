"""The regularisation path: a penalised model's coefficients as the penalty weakens."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.notes import issue
from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.model_selection.candidates import check_frailty, held_candidates
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number
from sksurvdist.targets import read_numbers

#: Ridge sets no coefficient to zero. Its path starts where it would with this share of the lasso,
#: and there the coefficients are about a thousandth of their unpenalised size.
_MIN_L1_RATIO = 1e-3
#: The last alpha, as a share of that at which the lasso keeps nothing. It is larger where there
#: are no more failures than coefficients, since a weak penalty then gives no stable fit.
_LAST_SHARE, _LAST_SHARE_WIDE = 1e-3, 1e-2
#: The first alpha is this much above its formula, so that rounding lets no covariate in.
_MARGIN = 1.0001
#: The formula holds for a smooth, concave likelihood. For another it is doubled up to this often.
_MAX_DOUBLINGS = 10
#: Two fits of one maximum differ by less than this in penalised log-likelihood.
_SAME_MAXIMUM = 1e-4


@dataclass(frozen=True, eq=False)
class PenaltyPath:
    """A penalised model at each of several strengths of its penalty.

    Attributes
    ----------
    alphas : ndarray of shape (n_alphas,)
        In falling order.
    coefs : ndarray of shape (n_alphas, n_features)
        Each fit's ``coef_``, in the units of the columns that the estimator receives.
    feature_names : list of str
    feature_stds : ndarray of shape (n_features,)
        The covariates' weighted standard deviations.
    log_likelihoods, n_parameters, aic, bic : ndarray of shape (n_alphas,)
        Each fit's ``log_likelihood_``, effective degrees of freedom, ``aic_`` and ``bic_``.
    effect : str
    designs : tuple of str
        The fields of `y` that shaped the fits, such as ``background``.
    """

    alphas: Floats
    coefs: Floats
    feature_names: list[str]
    feature_stds: Floats
    log_likelihoods: Floats
    n_parameters: Floats
    aic: Floats
    bic: Floats
    effect: str
    designs: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients, with a row for each alpha and a column for each covariate."""
        return pd.DataFrame(self.coefs, pd.Index(self.alphas, name="alpha"), self.feature_names)


def _objective(fit: Fit, data: Dataset, spec: Specification) -> Objective:
    return Objective(Problem(spec, data), fit.family, spec.features, {})


def _fit_at(spec: Specification, data: Dataset, alpha: float, near: Fit | None = None) -> Fit:
    """Fit the model from a neighbour on the path, or afresh if that start is of no use."""
    spec = replace(spec, alpha=float(alpha))
    # Without a penalty, the coordinates of "aft" and the set of collinear covariates change.
    if near is not None and near.regular and alpha and near.spec.alpha:
        with suppress(ValueError):  # The run may end in a degenerate solution.
            fit = fit_dataset(spec, data, near)
            if fit.converged and fit.regular:
                return fit
    return fit_dataset(spec, data)


def _default_alphas(spec: Specification, data: Dataset, count: int) -> tuple[Floats, Fit]:
    """Return alphas that fall from the least at which all coefficients are zero, and that fit."""
    spec = replace(spec, alpha=1.0)
    problem = Problem(spec, data)
    free = np.flatnonzero(problem.free)
    zeros = {**dict.fromkeys(free.tolist(), 0.0), **spec.fixed_coefficients}
    null = fit_dataset(replace(spec, fixed_coefficients=zeros), data)
    objective, positions = _objective(null, data, spec), free + null.layout.n_coordinates
    with np.errstate(all="ignore"):
        point = objective.evaluate(null.x, objective.bounds.free)
    # A coefficient stays at zero while the log-likelihood's slope is less than the penalty's.
    slopes = np.zeros(len(free)) if point is None else abs(point.gradient[positions])
    lasso = np.max(slopes / data.deviations[problem.columns[free]], initial=0.0) / null.weight
    if not lasso > 0:
        raise ValueError(
            "No coefficient leaves zero under any penalty, so there is no path. Check that X has "
            "covariates that vary and are not in fixed, or give alphas."
        )
    alpha = _MARGIN * lasso / max(spec.l1_ratio, _MIN_L1_RATIO)
    first = _fit_at(spec, data, alpha, null)
    for _ in range(_MAX_DOUBLINGS if spec.l1_ratio >= _MIN_L1_RATIO else 0):
        if first.x[positions].any():
            first = _fit_at(spec, data, 2.0 * first.spec.alpha, null)
    share = _LAST_SHARE if data.summary.failure_weight > len(free) else _LAST_SHARE_WIDE
    return np.geomspace(first.spec.alpha, share * lasso, count), first


def _falling(alphas: ArrayLike) -> Floats:
    values = read_numbers(np.atleast_1d(alphas), "alphas")
    if not (len(values) and np.all((values >= 0) & (values < np.inf))):
        raise ValueError(
            f"alphas must be one or more finite numbers of at least 0, got {alphas!r}."
        )
    return np.sort(values)[::-1]


def _follow(spec: Specification, data: Dataset, alphas: Floats, first: Fit) -> list[Fit]:
    """Follow the maximum down the path, and back up if a full search at its end finds a higher."""

    def height(fit: Fit) -> float:
        return fit.log_likelihood - _objective(fit, data, fit.spec).penalty(fit.x)

    fits = [first]
    for alpha in alphas[1:]:
        fits.append(_fit_at(spec, data, alpha, fits[-1]))
    rival = None
    for k in range(len(fits) - 1, 0, -1):
        rival = _fit_at(spec, data, alphas[k], rival)
        if height(rival) < height(fits[k]) + _SAME_MAXIMUM:
            break
        fits[k] = rival
    return fits


def penalty_path(
    estimator: object,
    X: object,
    y: object,
    *,
    alphas: ArrayLike | None = None,
    n_alphas: int = 50,
    sample_weight: ArrayLike | None = None,
) -> PenaltyPath:
    """Fit a lasso, ridge or elastic-net model at each strength of its penalty.

    Each fit starts from the one before (a warm start), and so takes only a few Newton steps. Where
    the likelihood has several local maxima, the path follows those that are highest at its two
    ends; between them, a separate fit may find a higher one.

    Parameters
    ----------
    estimator : estimator or Pipeline
        Its ``l1_ratio`` chooses the penalty, and its ``alpha`` is ignored. It is left as it is.
    X, y
        As for ``fit``.
    alphas : array-like, optional
        By default they fall, in even steps of their log, from the least at which every coefficient
        is zero. Ridge (``l1_ratio=0``) has no such value, and starts where they are nearly zero.
    n_alphas : int, default=50
        Their number, if `alphas` is None.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.

    Returns
    -------
    PenaltyPath

    See Also
    --------
    sksurvdist.plotting.PenaltyPathDisplay : Draws it.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> path = penalty_path(Weibull(l1_ratio=1), *load_insulating_fluid(), n_alphas=3)
    >>> path.coefs.round(2).tolist()
    [[0.0], [-0.54], [-0.55]]
    """
    check_number("n_alphas", n_alphas, 1, np.inf, Integral)
    with held_candidates([estimator], X, y, sample_weight) as ((model,), rows):
        check_frailty("penalty_path", rows, model)
        spec, data = model.spec, model.prepare(rows)
        if not data.n_columns:
            raise ValueError(
                "A penalty acts on coefficients, and X has no columns. Pass covariates."
            )
        if alphas is None:
            strengths, first = _default_alphas(spec, data, n_alphas)
        else:
            strengths = _falling(alphas)
            first = _fit_at(spec, data, strengths[0])
        fits = _follow(spec, data, strengths, first)
    issue([*model.notes, *(note for fit in fits for note in fit.notes)])
    log_likelihoods, counts = np.array([(fit.log_likelihood, fit.n_parameters) for fit in fits]).T
    return PenaltyPath(
        alphas=strengths,
        coefs=np.array([fit.estimates()[fit.layout.coefficients] for fit in fits]),
        feature_names=list(map(spec.label, range(data.n_columns))),
        feature_stds=np.sqrt(data.moments.diagonal()[:-1]) * data.scaling.span[1:-1],
        log_likelihoods=log_likelihoods,
        n_parameters=counts,
        aic=2.0 * (counts - log_likelihoods),
        bic=np.log(first.weight) * counts - 2.0 * log_likelihoods,
        effect=spec.effect,
        designs=first.designs,
    )
