"""Draws of the parameters, for probabilistic sensitivity analysis."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.arguments import MAX_RESULT_SIZE
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.distribution.stacking import choose, stack
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import warn_if_few_failures
from sksurvdist.exceptions import BoundaryWarning, warn
from sksurvdist.fitting import Fit
from sksurvdist.inference.covariance import read_covariance
from sksurvdist.inference.estimation import Prediction
from sksurvdist.inference.normal import AsymptoticNormal, can_draw
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number
from sksurvdist.numerics.seeds import Seed, random_source
from sksurvdist.targets import gather

#: Replacing more than this share of the draws cuts into the tails that a 95% interval rests on.
_MAX_REPLACED = 0.025
#: Where this many draws in a row give no distribution, the normal approximation is of no use.
_MAX_ATTEMPTS = 100


@np.errstate(all="ignore")
def _draw(
    fit: Fit, covariance: Floats | None, count: int, rng: np.random.Generator
) -> list[Floats]:
    """Draw parameters, again wherever they give no distribution, as a falling spline does."""
    normal = AsymptoticNormal(fit, fit.covariance if covariance is None else covariance)
    draws: list[Floats] = []
    n_replaced = in_a_row = 0
    while len(draws) < count:
        try:
            draws.append(normal.draw(rng))
            in_a_row = 0
        except ValueError:
            n_replaced, in_a_row = n_replaced + 1, in_a_row + 1
        if in_a_row == _MAX_ATTEMPTS:
            raise ValueError(
                f"Hardly any draw of the parameters gives a distribution of {fit.family.name}. Fit "
                "a model with fewer parameters."
            )
    if n_replaced > max(_MAX_REPLACED * count, 2):
        warn(
            f"{n_replaced} of {count + n_replaced} draws gave no distribution of "
            f"{fit.family.name} and were replaced, so the draws are not normal and may be off "
            "centre. A model with fewer parameters, such as fewer knots, avoids this.",
            BoundaryWarning,
        )
    return draws


def sample_distributions(
    model: object,
    X: object,
    n_draws: int,
    *,
    covariance: object = None,
    random_state: Seed = None,
) -> LifetimeDistribution:
    """Draw the parameters, and return the rows' distributions under every draw.

    This is the input of a probabilistic sensitivity analysis (PSA). The draws come from the
    estimates' asymptotic normal distribution, ``N(estimates, covariance)``, on the scales on which
    the model is fitted, such as the log of a scale. All rows share each draw, so differences
    between rows have the right correlation. Fixed parameters and those on a boundary do not vary.
    A draw that gives no distribution, such as a spline that falls, is replaced.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one. For a
        ``FamilySelector`` that averages, each draw first chooses a family by its weight.
    X : array-like of shape (n_rows, n_features), or None
    n_draws : int
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    LifetimeDistribution of shape (n_draws, n_rows)
        With ``X=None`` the shape is (n_draws,). For a ``CompetingRisks`` it is a
        `CompetingLifetime`, whose causes are drawn independently.

    References
    ----------
    Mandel, M. (2013). Simulation-based confidence intervals for functions with complicated
    derivatives. The American Statistician 67, 76-81.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> model = Weibull().fit(*load_head_and_neck())
    >>> draws = sample_distributions(model, None, 500, random_state=0)
    >>> draws.sf([365, 730]).shape
    (500, 2)
    >>> np.quantile(draws.median(), [0.025, 0.975]).round(-2)
    array([200., 400.])
    """
    check_number("n_draws", n_draws, 1, np.inf, Integral)
    fitted, (X,) = fitted_model(model, competing=True), gather(X)
    given = read_covariance(fitted, covariance)
    rng = np.random.default_rng(random_source(random_state))
    draws = {
        cause: _sample(Prediction(part, X), n_draws, given, rng, cause)
        for cause, part in (fitted.causes or {None: fitted}).items()
    }
    return CompetingLifetime(draws) if fitted.causes else draws[None]


def _sample(
    prediction: Prediction,
    n_draws: int,
    given: Floats | None,
    rng: np.random.Generator,
    cause: object,
) -> LifetimeDistribution:
    """Return the draws of a model, or of one competing cause's."""
    if n_draws * prediction.n_rows > MAX_RESULT_SIZE:
        raise ValueError(
            f"{n_draws:,} draws for {prediction.n_rows:,} rows are too many: the limit is "
            f"{MAX_RESULT_SIZE:,} in all. Take the rows in batches, with the same random_state."
        )
    for fit, _ in prediction.fits:
        if not can_draw(fit):
            where = f"is on a boundary ({fit.boundary})" if fit.boundary else "is not determined"
            raise ValueError(
                f"sample_distributions does not support this fit of {fit.family.name}: it {where}, "
                "and some estimates have no normal distribution to draw from. Use a smaller model, "
                "or confidence_band with method='bootstrap', X_train and y_train."
            )
    prediction.caveats(refitted=False)
    remedy = "inference.confidence_band with method='calibrated' to check the draws' spread"
    warn_if_few_failures(prediction.fits[0][0], "an interval from normal draws", remedy, cause)

    weights = np.array([weight for _, weight in prediction.fits])
    choice = rng.choice(len(weights), n_draws, p=weights / weights.sum())
    options = []
    for member, (fit, _) in enumerate(prediction.fits):
        # Where another family is chosen, this one's estimate fills the place.
        places = np.flatnonzero(choice == member)
        parts = [prediction.under(fit, None, member)] * n_draws
        for place, x in zip(places, _draw(fit, given, len(places), rng)):
            parts[place] = prediction.under(fit, x, member)
        options.append(stack(parts))
    return choose(choice, options)
