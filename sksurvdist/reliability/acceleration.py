"""The acceleration factor between two operating conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import warn_if_few_failures
from sksurvdist.inference import ConfidenceBand
from sksurvdist.inference.bands import make_band
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.contrasts import compare
from sksurvdist.inference.covariance import GIVEN, read_covariance
from sksurvdist.inference.estimation import Estimates, Prediction, linearise
from sksurvdist.inference.likelihood_bands import profile_quantile_ratios
from sksurvdist.inference.quantities import KINDS
from sksurvdist.numerics.checks import check_choice, check_number, check_share
from sksurvdist.targets.conditions import read_conditions

#: The quantiles, among the units that ever fail, at which a factor must agree to be one number.
_PROBES = np.array([0.1, 0.5, 0.9])
#: Log factors this close are equal. Quantiles that need a root are good to about 1e-10.
_SAME_FACTOR = 1e-6
#: A log factor's standard error below this is none.
_NO_ERROR = 1e-8


def _check_estimated(use: Prediction, test: Prediction) -> None:
    """Refuse to change a covariate whose coefficient is zero only for want of information."""
    for (fit, _), at_use, at_test in zip(use.fits, use.columns, test.columns):
        assert at_use is not None and at_test is not None
        for j in np.flatnonzero(fit.redundant[: len(fit.mean)]).tolist():
            values = np.concatenate([X[:, [j]].sum(axis=1) for X in (at_use, at_test)])
            if j not in fit.spec.fixed_coefficients and values.min() < values.max():
                raise ValueError(
                    f"The coefficient of {fit.spec.label(j)!r} was not estimated, as that "
                    "covariate was constant or collinear, yet use and test differ in it. Give "
                    "the coefficient in the estimator's fixed, or test at more levels."
                )


def _any_share(use: Prediction, test: Prediction) -> float:
    """Return a share at which to compare lives, having checked that the choice does not matter."""
    failing = min(np.min(side.distribution.cdf(np.inf)) for side in (use, test))
    for member, (fit, _) in enumerate(use.fits):
        pair = [side.under(fit, member=member) for side in (use, test)]
        shares = _PROBES * min(np.min(d.cdf(np.inf)) for d in pair)
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = np.ptp(np.log(pair[0].ppf(shares)) - np.log(pair[1].ppf(shares)), axis=-1)
        if not np.all(spread < _SAME_FACTOR):
            raise ValueError(
                f"In this {fit.family.name} model, stress does more than rescale time, so the "
                "acceleration factor differs from one quantile to another. Choose one, such as "
                "share=0.1 for the B10 life, or fit with effect='aft' and a common shape."
            )
    return float(failing) / 2


def acceleration_factor(
    model: object,
    use: object,
    test: object,
    *,
    level: float = 0.95,
    side: str = "both",
    share: float | None = None,
    method: str = "delta",
    covariance: object = None,
    X_train: object = None,
    y_train: object = None,
    sample_weight: ArrayLike | None = None,
) -> ConfidenceBand:
    """Return how many times longer a unit lives in use than on test, with confidence limits.

    The factor is the ratio of a quantile of life at `use` to the same quantile at `test`.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    use, test : dict, number, or array-like of shape (n_rows, n_features)
        The conditions, in the units of X: rows of X, a dict such as ``{"celsius": [60, 80]}``, or
        the levels of the only stress. One row is compared with each row of the other.
    level : float, default=0.95
    side : {"both", "lower", "upper"}, default="both"
        "lower" and "upper" give a one-sided confidence bound at `level`.
    share : float, optional
        The share failed at which lives are compared: 0.1 for B10. It is needed only where stress
        does more than rescale time, as with ``shape_features``.
    method : {"delta", "profile"}, default="delta"
        Normal limits on the log scale, or likelihood-ratio limits. The latter suit few failures,
        and need the training data.
    covariance : DataFrame or array-like, optional
        For "delta": replaces ``covariance_``, for example by the result of `robust_covariance`.
    X_train, y_train, sample_weight : optional
        For "profile": the data that the model was fitted to.

    Returns
    -------
    ConfidenceBand
        Of shape (n_rows,). If every coefficient is fixed, the limits equal the estimate.

    See Also
    --------
    LifeStress : The covariates of the Arrhenius, power and other relationships.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> from sksurvdist.reliability import LifeStress
    >>> model = make_pipeline(LifeStress({"kilovolts": "power"}), Weibull())
    >>> model = model.fit(*load_insulating_fluid())
    >>> acceleration_factor(model, {"kilovolts": 20}, {"kilovolts": [26, 30]}).to_frame().round()
       row  estimate     se  lower   upper
    0    0     105.0   44.0   46.0   239.0
    1    1    1324.0  863.0  369.0  4749.0
    """
    confidence, fitted = Confidence(level, side), fitted_model(model)
    check_choice("method", method, ("delta", "profile"))
    if method == "profile" and (y_train is None or covariance is not None):
        raise ValueError(
            "method='profile' works from the data that the model was fitted to. Pass them as "
            "X_train and y_train, and no covariance."
        )
    if not fitted.estimator.n_features_in_:
        raise ValueError(
            "This model has no covariates, so its life does not depend on any stress. Fit it with "
            "the stresses as X, after LifeStress in a pipeline."
        )
    at_use = Prediction(fitted, read_conditions(use, fitted.input_names, "use"))
    at_test = Prediction(fitted, read_conditions(test, fitted.input_names, "test"))
    if len({at_use.n_rows, at_test.n_rows} - {1}) > 1:
        raise ValueError(
            f"use has {at_use.n_rows} rows and test has {at_test.n_rows}. Give one of them a "
            "single row, or both the same number."
        )
    _check_estimated(at_use, at_test)
    if share is None:
        share = _any_share(at_use, at_test)
    check_number("share", share, 0.0, 1.0)
    check_share("share", share, "0.1 for the B10 life")
    life = KINDS["quantile"](np.array(share))
    given = read_covariance(fitted, covariance)
    lives = linearise(at_use, life, given), linearise(at_test, life, given)
    found = compare(*lives, life.scale, "ratio", confidence, simultaneous=False)
    # What is left of a known factor's error is the rounding of its numerical derivatives.
    known = found.se < _NO_ERROR * found.estimate
    exact = Estimates(found.estimate, found.estimate, found.estimate, np.zeros(known.shape))
    found = Estimates(*np.where(known, exact, found))
    if method == "profile":
        with fitted.held_training(X_train, y_train, sample_weight) as training:
            found = profile_quantile_ratios(found, (at_use, at_test), share, training, confidence)
        words = "profile likelihood" + at_use.caveats(refitted=True)
    else:
        words = "delta method" + GIVEN * (given is not None) + at_use.caveats(refitted=False)
        if not known.all():
            remedy = "method='profile', passing X_train and y_train"
            warn_if_few_failures(at_use.fits[0][0], "a normal (delta-method) limit", remedy)
    return replace(make_band(found, life.scale, confidence, False, words), contrast="ratio")
