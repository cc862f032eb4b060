"""The estimators that take other families' estimators."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.membership import cure_membership, mixture_membership
from sksurvdist.exceptions import IdentifiabilityWarning
from sksurvdist.families import cure, exponentiated, mixture, power_law, shifted
from sksurvdist.families.base.family import Family
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Floats

T = TypeVar("T")
K = TypeVar("K", str, str | int)

#: The most components in a model, those of nested mixtures included. Real uses have two to five,
#: and a fit with ten can already take minutes.
MAX_COMPONENTS = 10
#: The most composite models around one family: enough for one of each kind.
MAX_DEPTH = 5


def _check_size(model: object, around: tuple[LifetimeEstimator, ...] = ()) -> int:
    """Refuse a model whose fit would not end in reasonable time; return its components' number."""
    if not isinstance(model, _OnBase | Mixture):
        return 1
    path = (*around, model)
    if len(path) > MAX_DEPTH:
        raise ValueError(
            f"Composite models can be nested at most {MAX_DEPTH} deep, and this "
            f"{type(path[0]).__name__} is deeper. Remove some of them."
        )
    if isinstance(model, PowerLawAdjusted) and any(
        isinstance(outer, PowerLawAdjusted) for outer in around[:-1]
    ):
        raise ValueError(
            "PowerLawAdjusted can be nested at most 2 deep, one directly around the other, since "
            "each further one puts a numerical integral inside another. Remove an adjustment."
        )
    parts = [model.base] if isinstance(model, _OnBase) else model.components
    count = sum(_check_size(part, path) for part in parts) if isinstance(parts, list | tuple) else 1
    if count > MAX_COMPONENTS:
        raise ValueError(
            f"A Mixture can have at most {MAX_COMPONENTS} components, counting those of nested "
            f"mixtures; got {count}. Use fewer, or a flexible family such as RoystonParmar."
        )
    return count


def _inner_family(inner: object, owner: LifetimeEstimator) -> Family:
    name = type(owner).__name__
    if not isinstance(inner, LifetimeEstimator):
        raise TypeError(f"{name} takes instances of families, such as Weibull(); got {inner!r}.")
    if inner.alpha or inner.shape_features is not None:
        raise ValueError(
            f"alpha and shape_features belong to the whole model. Set them on {name}, not on the "
            f"{type(inner).__name__} inside it."
        )
    family = inner.make_family()
    if family.varies_with_time:
        raise ValueError(
            f"{name} cannot wrap a RoystonParmar with time_varying. Fit the spline alone, or let "
            f"effects vary with time through shape_features on {name}."
        )
    return family


def _starts_late(family: Family) -> bool:
    return family.has_threshold or any(p.role == "threshold" for p in family.parameters)


@dataclass(kw_only=True, repr=False, eq=False)
class _OnBase(LifetimeEstimator):
    base: LifetimeEstimator = field(kw_only=False)
    effect: str | None = None

    def _wrap(self, base: Family) -> Family:
        raise NotImplementedError

    def make_family(self) -> Family:
        _check_size(self)
        return self._wrap(_inner_family(self.base, self))

    def _given_family(self) -> Family:
        self.make_family()
        return self._wrap(self.base._given_family())

    def _effect(self) -> str:
        return self.base._effect() if self.effect is None else self.effect

    def _effects(self) -> tuple[str, ...]:
        return self.base._effects()

    def _renamed(self, settings: Mapping[K, T]) -> dict[K, T]:
        """Return the base's settings by parameter, under the names that those have here."""
        names: dict[K, K] = dict(zip(self.base.make_family().names, self.make_family().names))
        return {names.get(name, name): setting for name, setting in settings.items()}

    def _fixed(self) -> dict[str | int, float]:
        return self._renamed(self.base._fixed()) | super()._fixed()

    def _features(self, family: Family) -> dict[str, object]:
        inherited = self.base._features(self.base.make_family())
        return self._renamed(inherited) | super()._features(family)

    def _featureless(self) -> dict[str, str]:
        return self._renamed(self.base._featureless())

    def _notes(self) -> list[Note]:
        return self.base._notes()


@dataclass(kw_only=True, repr=False, eq=False)
class Exponentiated(_OnBase):
    """A family raised to a power: ``F(t) = F0(t) ** power``.

    Choose it to change the early hazard of a base family and keep its late one. This is the
    proportional reversed hazards model; with a whole power, it is the last of that many failures.

    A power of a Frechet, Burr III, Burr X or exponentiated distribution is in the same family.
    There the power is not identifiable: it is fixed at 1, with a warning.

    Parameters
    ----------
    base : estimator
        The family of F0. Its `fixed` applies, and so does its effect unless one is given here.
    frailty : {None, "gamma"}, default=None
        With "gamma" the power is random, and
        ``F = (1 - variance * power * log F0) ** (-1 / variance)``.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Gupta, R. C., Gupta, P. L. and Gupta, R. D. (1998). Modeling failure time data by Lehman
    alternatives. Communications in Statistics: Theory and Methods 27, 887-904.

    Gupta, R. C. and Wu, H. Analyzing survival data by proportional reversed hazard model.
    University of Maine.

    Examples
    --------
    >>> from sksurvdist import Exponentiated, Weibull, datasets
    >>> model = Exponentiated(Weibull()).fit(*datasets.load_head_and_neck())
    >>> round(model.params_["power"], 1)
    18.0
    """

    frailty: str | None = field(default=None, kw_only=False)

    def _wrap(self, base: Family) -> Family:
        if self.frailty not in (None, "gamma"):
            raise ValueError(f"frailty must be None or 'gamma', got {self.frailty!r}.")
        return exponentiated.Exponentiated(base=base, frailty=self.frailty is not None).named()

    def _absorber(self) -> str | None:
        """Return the free parameter of the base that a free power would merely change."""
        name = self.base.make_family().absorbs_power
        if name is None:
            return None
        (name,) = self._renamed({name: None})
        return None if {name, "power"} & super()._fixed().keys() else name

    def _fixed(self) -> dict[str | int, float]:
        return super()._fixed() | ({"power": 1.0} if self._absorber() else {})

    def _notes(self) -> list[Note]:
        if (name := self._absorber()) is None:
            return super()._notes()
        text = (
            f"The power is not identifiable on a {type(self.base).__name__} base: it only changes "
            f"{name}. It was fixed at 1. Fit the base itself, or set {name} with fixed={{...}}."
        )
        return [*super()._notes(), (IdentifiabilityWarning, text)]


class PowerLawAdjusted(_OnBase):
    """Reed's adjustment: ``T = T0 * U``, where U has density ``lam * u ** (lam - 1)`` on (0, 1).

    Choose it to add early failures to a base family. With ``lam < 1`` the hazard starts by falling,
    so it can be a bathtub. As ``lam`` grows the model tends to the base. Bases without a closed
    form are integrated numerically, which is slower.

    Parameters
    ----------
    base : estimator
        The family of T0. Its `fixed` applies, and so does its effect unless one is given here;
        but on a base that starts at a threshold the default is "aft".
    %(parameters)s

    %(attributes)s

    References
    ----------
    Reed, W. J. Power-law adjusted survival models. University of Victoria.

    Examples
    --------
    >>> from sksurvdist import LogNormal, PowerLawAdjusted, datasets
    >>> model = PowerLawAdjusted(LogNormal()).fit(*datasets.load_appliances())
    >>> round(model.params_["lam"], 2)
    0.68
    """

    def _wrap(self, base: Family) -> Family:
        return power_law.PowerLawAdjusted(base=base)

    def _effect(self) -> str:
        forced = self.base.make_family().has_threshold and self.base._effect() == "ph"
        return "aft" if self.effect is None and forced else super()._effect()


@dataclass(kw_only=True, repr=False, eq=False)
class MixtureCure(_OnBase):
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
        """
        values = self._read_features(X)
        return self._fit.row_parameter(values, "cure")

    def predict_membership(self, X: object, y: object) -> Floats:
        """Predict whether each row is cured, given what was observed of it.

        A row that is event-free at time t is cured with probability ``cure / S(t)``. A row that
        has had the event is not cured.

        Parameters
        ----------
        X, y
            As for `fit`.

        Returns
        -------
        ndarray of shape (n_rows, 2)
            The probabilities of being cured and of being uncured, in that order.
        """
        return cure_membership(self._fitted(), *self._read_data(X, y, None))


class Shifted(_OnBase):
    """A guarantee (failure-free) time before which nothing fails: ``T = shift + T0``.

    Choose it when failures cannot begin until some unknown age. On a Weibull base this is the
    three-parameter Weibull. The effect acts on T0, so all rows share the shift.

    The likelihood can be unbounded as the shift nears the first failure t1, so the estimate is its
    highest regular local maximum. If there is none, the shift is set to ``t1 - (t2 - t1)``, or to
    zero if that is negative. In that case, or if the likelihood is found to be higher nearer t1,
    ``boundary_`` is "Unbounded" and there is a warning.

    Parameters
    ----------
    base : estimator
        The family of T0. Its `fixed` applies, and so does its effect unless one is given here.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Smith, R. L. (1985). Maximum likelihood estimation in a class of nonregular cases. Biometrika
    72, 67-90.

    Examples
    --------
    >>> from sksurvdist import Shifted, Weibull
    >>> times = Shifted(Weibull()).distribution(shape=2, scale=5, shift=10).rvs(2000, 0)
    >>> round(Shifted(Weibull()).fit(None, times).params_["shift"])
    10
    """

    def _wrap(self, base: Family) -> Family:
        if _starts_late(base):
            raise ValueError(
                f"{base.name} already starts at a threshold, so it cannot be shifted. Use it as it "
                "is, or shift a family that starts at zero."
            )
        return shifted.Shifted(base=base)


@dataclass(kw_only=True, repr=False, eq=False)
class Mixture(LifetimeEstimator):
    """A mixture of sub-populations: ``S(t) = weight_1 * S_1(t) + weight_2 * S_2(t) + ...``.

    Choose it when each unit belongs to one of several unobserved groups, such as a weak batch among
    sound units. It does not model competing failure modes, to all of which every unit is exposed.

    Each component's parameters end in its number, as ``shape_1`` does. The last weight is what the
    others leave; `weights_` has them all. The effect acts on the mixture as a whole.

    The likelihood is unbounded as a component collapses on one point. So the fit is the highest
    local maximum at which no component is under a thousandth as wide as the widest, and none that
    accounts for fewer than five failures is under a tenth as wide. If the likelihood is higher on
    the way to a collapse, ``boundary_`` is "Unbounded" and there is a warning.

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

    def make_family(self) -> Family:
        if not isinstance(self.components, list | tuple) or len(self.components) < 2:
            raise ValueError(
                "Mixture needs a list of two or more families, such as [Weibull(), Weibull()]; got "
                f"{self.components!r}."
            )
        _check_size(self)
        families = tuple(_inner_family(component, self) for component in self.components)
        for family in families:
            if _starts_late(family):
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
        """
        fit = self._fitted()
        return mixture_membership(fit, *self._read_data(X, y, None), len(self.components))
