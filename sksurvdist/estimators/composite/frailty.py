"""The estimator for rows that share a frailty."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.composite.base import OnBase
from sksurvdist.families import shared_frailty
from sksurvdist.families.base.family import Family
from sksurvdist.families.base.frailty import FRAILTIES
from sksurvdist.numerics.checks import check_choice
from sksurvdist.targets import Features
from sksurvdist.targets.observations import Observations


@dataclass(kw_only=True, repr=False, eq=False)
class SharedFrailty(OnBase):
    """A random factor z on the hazards of each cluster's rows: ``h(t | z) = z * h0(t)``.

    Choose it when rows come in clusters, such as patients in a hospital, units in a batch, or
    repeated failures of one machine. Give them in `y`, as ``make_target(..., cluster=...)``.

    The parameters and coefficients are conditional: they compare rows of the same cluster.
    Predictions are marginal: they are for a row of a new cluster, averaged over its frailty. Under
    truncation, each cluster's likelihood is conditional on all its subjects being seen.

    Besides the attributes below, a fit has `frailty_variance_` and `frailties_`. The variance's
    interval in ``summary()`` is symmetric in ``log(variance + clusters / failures)``, so it can
    reach zero and exists there. With few clusters, use `confidence_intervals` with
    ``method="calibrated"``. For the test of no frailty, give `base` and this model to
    `likelihood_ratio_test`.

    Parameters
    ----------
    base : estimator
        The family of h0, the hazard at a frailty of one. Its `fixed` applies, and so does its
        effect unless one is given here.
    distribution : {"gamma", "lognormal"}, default="gamma"
        A gamma frailty has mean one and the given ``variance``. The log of a lognormal one has
        mean zero and that variance.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Duchateau, L. and Janssen, P. (2008). The Frailty Model. Springer.

    Examples
    --------
    >>> from sksurv.datasets import load_veterans_lung_cancer
    >>> from sksurvdist import SharedFrailty, Weibull, make_target
    >>> X, y = load_veterans_lung_cancer()
    >>> y = make_target(y["Survival_in_days"], y["Status"], cluster=X["Celltype"])
    >>> model = SharedFrailty(Weibull(effect="ph")).fit(X[["Karnofsky_score"]], y)
    >>> round(model.frailty_variance_, 2)
    0.14
    >>> model.frailties_.idxmax()
    'adeno'
    """

    # The setting hides the method of this name, which `marginal_distribution` stands in for.
    distribution: str = field(default="gamma", kw_only=False)  # type: ignore[assignment]

    _takes_time_varying = True

    def _wrap(self, base: Family) -> Family:
        check_choice("distribution", self.distribution, FRAILTIES)
        return shared_frailty.SharedFrailty(base=base, distribution=self.distribution)

    def _check_clusters(self, rows: Observations) -> None:
        """Accept clusters."""

    def _feature_positions(self, family: Family, features: Features) -> dict[str, tuple[int, ...]]:
        own = super()._feature_positions(family, features)
        if not family.varies_with_time:
            return own
        if own or self._effect() != self.base._effect():
            raise ValueError(
                "SharedFrailty cannot add shape_features or another effect to a base with "
                "time_varying. Leave them unset, and give the effect to the base."
            )
        return self.base._feature_positions(self.base.make_family(), features)

    def _featureless(self) -> dict[str, str]:
        return super()._featureless() | {"variance": "it belongs to clusters, and not to rows."}

    @property
    def frailty_variance_(self) -> float:
        """The variance of the frailty; of its log, if it is lognormal."""
        return self._fitted().frailty_variance()

    @property
    def frailties_(self) -> pd.Series:
        """Each training cluster's posterior mean frailty, indexed by its label."""
        fit = self._fitted()
        means = pd.Series(fit.frailties, pd.Index(fit.cluster_labels, name="cluster"), copy=True)
        # A categorical sorts its labels if they can be compared, and otherwise keeps their order.
        return means.loc[pd.Categorical(means.index).categories.rename("cluster")].rename("frailty")

    def marginal_distribution(self, **params: ArrayLike) -> LifetimeDistribution:
        """Return the distribution of a row of a new cluster, at given parameters. It needs no fit.

        Other estimators call this method ``distribution``, which here is a setting.

        Parameters
        ----------
        **params : float or array-like
            Every parameter that is not in `fixed`, ``variance`` included.

        Returns
        -------
        LifetimeDistribution
        """
        return LifetimeEstimator.distribution(self, **params)
