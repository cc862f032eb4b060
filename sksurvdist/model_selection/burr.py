"""Lewis's tests of the Weibull, exponential and Frechet distributions within Burr's families."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from sksurvdist.estimators.classical import Frechet, Weibull
from sksurvdist.estimators.generalized import BurrIII, BurrXII
from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.partitioned import Outcomes
from sksurvdist.fitting import Fit, fit_dataset
from sksurvdist.model_selection.candidates import ALL_ROWS, Pair, held_candidates, refuse_clusters
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.likelihood_ratio import (
    METHODS,
    LikelihoodRatioResult,
    compare_nested,
    nested_statistic,
    simulated_result,
)
from sksurvdist.numerics.arrays import Integers
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation
from sksurvdist.targets import Observations

_FAMILIES = {
    "weibull": (Weibull, BurrXII),
    "exponential": (Weibull, BurrXII),
    "frechet": (Frechet, BurrIII),
}


def _restricted_fits(
    pair: Pair, rows: Observations, numbers: Integers | slice
) -> tuple[Fit, Fit, Fit]:
    """Return the null's fit, Burr's with the null's scale and any known shape, and Burr's own."""
    data, burr = pair.null.prepare(rows, numbers), pair.alternative.spec
    null = fit_dataset(pair.null.spec, data)
    # Burr's location coordinate is the log scale of the distribution that it tends to as k grows.
    location = {burr.family.index("scale"): null.x[null.family.index("scale")]}
    fixed = {"c": null.spec.fixed["shape"]} if null.spec.fixed else {}
    restricted = fit_dataset(replace(burr, fixed=fixed, fixed_by_index=location), data)
    return null, restricted, fit_dataset(burr, data)


def _restricted_test(pair: Pair, rows: Outcomes, simulation: Simulation) -> LikelihoodRatioResult:
    pair, rows = pair.in_memory(rows)

    def replicate(sample: Observations, numbers: Integers) -> float:
        return nested_statistic(*_restricted_fits(pair, sample, numbers)[1:])

    null, restricted, burr = _restricted_fits(pair, rows, ALL_ROWS)
    issue(pair.notes((null, burr)))
    pair = pair.centred_as((null, burr))
    return simulated_result(
        "restricted likelihood ratio",
        replicate,
        (restricted, burr),
        nested_statistic(restricted, burr),
        1 + len(null.spec.fixed),
        (null, pair.null.X, rows),
        simulation,
    )


@documented
def burr_test(
    X: object,
    y: object,
    *,
    null: str = "weibull",
    shape: float | None = None,
    effect: str = "aft",
    restricted: bool = False,
    method: str = "auto",
    sample_weight: ArrayLike | None = None,
    inspection_times: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> LikelihoodRatioResult:
    """Test the Weibull or exponential against Burr XII, or the Frechet against Burr III.

    These are Lewis's tests for a heavier tail than the null family allows.

    Parameters
    ----------
    %(data)s
    null : {"weibull", "exponential", "frechet"}, default="weibull"
    shape : float, default=None
        The null's shape, if it is known.
    effect : {"aft", "ph", "po", "prh"}, default="aft"
        How the covariates act, in both models.
    restricted : bool, default=False
        Lewis's second form. In place of the null it fits a Burr distribution with k free, whose
        limit as k grows has the null's estimated scale (at the mean covariates) and any known
        shape.
    method : {"auto", "asymptotic", "bootstrap"}, default="auto"
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    LikelihoodRatioResult

    Notes
    -----
    Null hypothesis
        The data follow the `null` family, which is the limit of Burr's as k grows.
    Statistic
        Twice the gain in log-likelihood of Burr's family.
    Reference distribution
        The even mixture of chi-square(r - 1) and chi-square(r), where r is 1, or 2 if the shape is
        known. The null lies on a boundary, so the plain chi-square that Lewis proposed rejects too
        seldom. The restricted form is simulated.

    References
    ----------
    Lewis, A. W. The Burr distribution as a general parametric family in survivorship and
    reliability theory applications. Thesis, directed by M. J. Symons.

    Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of maximum likelihood estimators and
    likelihood ratio tests under nonstandard conditions. Journal of the American Statistical
    Association 82, 605-610.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> X, y = load_insulating_fluid()
    >>> result = burr_test(np.log(X), y, null="exponential")
    >>> round(result.statistic, 3), round(result.pvalue, 4)
    (9.797, 0.0046)
    """
    check_choice("null", null, _FAMILIES)
    check_choice("method", method, METHODS)
    if null == "exponential":
        if shape not in (None, 1):
            raise ValueError(
                f"The exponential distribution has shape 1. Use null='weibull' for {shape!r}."
            )
        shape = 1.0
    if restricted and method == "asymptotic":
        raise ValueError(
            "The restricted statistic has no known distribution. Use method='bootstrap'."
        )
    small, large = _FAMILIES[null]
    limit = small(effect=effect, fixed=None if shape is None else {"shape": shape})
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    remedy = "Give likelihood_ratio_test the two families, each wrapped in SharedFrailty."
    with held_candidates((limit, large(effect=effect)), X, y, sample_weight) as (models, rows):
        refuse_clusters("burr_test", rows, remedy)
        if restricted:
            return _restricted_test(Pair(*models), rows, simulation)
        return compare_nested(Pair(*models), rows, method, simulation)
