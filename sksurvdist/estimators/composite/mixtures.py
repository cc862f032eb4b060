"""The estimators of populations that consist of unobserved groups."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.composite.base import Composite, OnBase
from sksurvdist.estimators.composite.membership import cure_membership, mixture_membership
from sksurvdist.estimators.meta_estimators import Transformer
from sksurvdist.families import cure, mixture
from sksurvdist.families.base.family import Family
from sksurvdist.fitting.data.distributed import check_independent
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.targets import Observations
from sksurvdist.targets.partitions import can_partition

T = TypeVar("T")


def _read_memberships(
    partitioned: bool, model: Mixture | MixtureCure, X: object, y: object
) -> Floats:
    values, rows = model._read_data(X, y, None)
    if partitioned:
        check_independent(rows, "predict_membership")
    return model._membership(values, rows)


def memberships(
    model: Mixture | MixtureCure, X: object, y: object, transformers: Sequence[Transformer] = ()
) -> Floats:
    """Return a model's membership probabilities, behind any transformers; lazily, for Dask's."""
    function = partial(_read_memberships, can_partition({"X": X, "y": y}))
    return model._predict_rows(function, (model._n_groups(),), transformers, X=X, y=y)


@dataclass(kw_only=True, repr=False, eq=False)
class MixtureCure(OnBase):
    """The mixture cure model: ``S(t) = cure + (1 - cure) * S0(t)``.

    Choose it when the survival curve levels off, because a fraction ``cure`` never fails. Engineers
    call this a limited failure population.

    The effect acts on S0. Means, and quantiles past ``1 - cure``, are ``inf``. If the data favour
    no cure, the fit is on a boundary, and ``boundary_`` names the base.

    Parameters
    ----------
    base : estimator
        The family of S0. Its `fixed` applies, and so does its effect unless one is given here.
    cure_features : list or slice, default=None
        Covariates, by name or position, that act on the log odds of cure; ``slice(None)`` for all.
        Their coefficients are in `cure_coef_`.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Berkson, J. and Gage, R. P. (1952). Survival curve for cancer patients following treatment.
    Journal of the American Statistical Association 47, 501-515.

    Examples
    --------
    >>> from sksurvdist import LogNormal, MixtureCure, datasets
    >>> model = MixtureCure(LogNormal()).fit(*datasets.load_head_and_neck())
    >>> model.predict_cure_fraction(None).round(2)
    array([0.05])
    """

    cure_features: Sequence[str | int] | slice | None = field(default=None, kw_only=False)

    def _wrap(self, base: Family) -> Family:
        return cure.MixtureCure(base=base)

    def _features(self, family: Family) -> dict[str, object]:
        own = {} if self.cure_features is None else {"cure": self.cure_features}
        return super()._features(family) | own

    @property
    def cure_coef_(self) -> Floats:
        """The coefficients of `cure_features` on the log odds of cure."""
        self._fitted()
        return self.shape_coef_.get("cure", np.empty(0))

    def predict_cure_fraction(self, X: object = None) -> Floats:
        """Predict each row's probability of being cured.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None

        Returns
        -------
        ndarray of shape (n_rows,)
            For a Dask collection, a lazy Dask array.
        """
        return self._predict_rows(MixtureCure._cure_fractions, (), X=X)

    def _cure_fractions(self, X: object) -> Floats:
        return self._fitted().row_parameter(self._read_features(X), "cure")

    def predict_membership(self, X: object, y: object) -> Floats:
        """Predict whether each row is cured, given what was observed of it.

        A row that is event-free at time t is cured with probability ``cure / S(t)``. A row that
        has had the event is not cured, unless `y` has a ``background`` that it may have died of.

        Parameters
        ----------
        X, y
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_rows, 2)
            The probabilities of being cured and of being uncured, in that order. For Dask
            collections, a lazy Dask array.
        """
        return memberships(self, X, y)

    def _n_groups(self) -> int:
        return 2

    def _membership(self, X: Matrix, rows: Observations) -> Floats:
        return cure_membership(self._fit, X, rows)


@dataclass(kw_only=True, repr=False, eq=False)
class Mixture(Composite):
    """A mixture of sub-populations: ``S(t) = weight_1 * S_1(t) + weight_2 * S_2(t) + ...``.

    Choose it when each unit belongs to one of several unobserved groups, such as a weak batch among
    sound units. It does not model competing failure modes, to all of which every unit is exposed.

    Each component's parameters end in its number, as ``shape_1`` does. The last weight is what the
    others leave; `weights_` has them all. The effect acts on the mixture as a whole.

    The likelihood is unbounded as a component collapses on one point. So the fit is the highest
    local maximum at which no component is under a thousandth as wide as the widest, and none that
    accounts for fewer than five failures is under a tenth as wide. A narrower component needs more:
    five failures for each factor of ten. If the likelihood is higher on the way to a collapse,
    ``boundary_`` is "Unbounded" and there is a warning.

    Parameters
    ----------
    components : list of estimators
        From two to ten families, counting those of nested mixtures. Their `fixed` applies.
    %(parameters)s

    %(attributes)s

    References
    ----------
    McLachlan, G. J. and Peel, D. (2000). Finite Mixture Models. Wiley.

    Examples
    --------
    >>> from sksurvdist import Mixture, Weibull, datasets
    >>> model = Mixture([Weibull(), Weibull()]).fit(*datasets.load_appliances())
    >>> round(float(model.weights_.sum()), 6)
    1.0
    """

    components: Sequence[LifetimeEstimator] = field(kw_only=False)

    def _parts(self) -> Sequence[object]:
        return self.components if isinstance(self.components, list | tuple) else [self.components]

    def make_family(self) -> Family:
        if not isinstance(self.components, list | tuple) or len(self.components) < 2:
            raise ValueError(
                "Mixture needs a list of two or more families, such as [Weibull(), Weibull()]; got "
                f"{self.components!r}."
            )
        self._check_size()
        families = tuple(self._inner_family(component) for component in self.components)
        for family in families:
            if family.starts_late:
                raise ValueError(
                    f"{family.name} starts at a threshold, and in a mixture every failure would "
                    "give that a local maximum. Use families that start at zero, or "
                    "Shifted(Mixture([...]))."
                )
        return mixture.Mixture(components=families)

    def _given_family(self) -> Family:
        self.make_family()
        return mixture.Mixture(components=tuple(c._given_family() for c in self.components))

    def _numbered(self, settings: Callable[[LifetimeEstimator], dict[Any, T]]) -> dict[str, T]:
        """Return the components' settings by parameter, under the names that those have here."""
        numbered = enumerate(map(settings, self.components), 1)
        return {f"{name}_{k}": x for k, own in numbered for name, x in own.items()}

    def _fixed(self) -> dict[str | int, float]:
        for component in self.components:
            family = component.make_family()
            if unknown := [key for key in component._fixed() if key not in family.names]:
                raise ValueError(
                    f"Unknown parameter {unknown[0]!r} in fixed. Those of {family.name} are "
                    f"{', '.join(family.names)}. Coefficients belong to the whole model, so fix "
                    "them on the Mixture."
                )
        return self._numbered(lambda c: c._fixed()) | super()._fixed()

    def _features(self, family: Family) -> dict[str, object]:
        return self._numbered(lambda c: c._features(c.make_family())) | super()._features(family)

    def _featureless(self) -> dict[str, str]:
        return self._numbered(lambda c: c._featureless())

    def _notes(self) -> list[Note]:
        return [note for component in self.components for note in component._notes()]

    @property
    def weights_(self) -> Floats:
        """Every component's weight."""
        names = self._fitted().family.names
        given = [self.params_[name] for name in names[len(names) + 1 - len(self.components) :]]
        return np.array([*given, 1.0 - sum(given)])

    def predict_membership(self, X: object, y: object) -> Floats:
        """Predict which component each row belongs to, given what was observed of it.

        The probability of component k is proportional to ``weight_k * f_k(t)`` for a failure at
        t, to ``weight_k * S_k(t)`` for a survivor, and to ``weight_k`` times the probability of
        the interval for an interval-censored row. With covariates it needs ``effect="aft"``.

        Parameters
        ----------
        X, y
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_rows, n_components)
            For Dask collections, a lazy Dask array.
        """
        return memberships(self, X, y)

    def _n_groups(self) -> int:
        return len(self.components)

    def _membership(self, X: Matrix, rows: Observations) -> Floats:
        return mixture_membership(self._fit, X, rows, self._n_groups())
