"""What the composite estimators share: their limits of size, and the settings of their parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.families.base.family import Family
from sksurvdist.fitting.messages import Note

T = TypeVar("T")
K = TypeVar("K", str, str | int)

#: The most components in a model, those of nested mixtures included. Real uses have two to five,
#: and a fit with ten can already take minutes.
MAX_COMPONENTS = 10
#: The most composite models around one family: enough for one of each kind.
MAX_DEPTH = 5


class Composite(LifetimeEstimator):
    """An estimator that is built from other families' estimators."""

    #: Whether its part may have time-varying effects. Its own parameters then take no covariates.
    _takes_time_varying: ClassVar[bool] = False

    def _parts(self) -> Sequence[object]:
        """Return those estimators, unchecked."""
        raise NotImplementedError

    def _check_size(self, around: tuple[Composite, ...] = ()) -> int:
        """Refuse a model whose fit would not end in reasonable time; count its components."""
        path = (*around, self)
        if len(path) > MAX_DEPTH:
            raise ValueError(
                f"Composite models can be nested at most {MAX_DEPTH} deep, and this "
                f"{type(path[0]).__name__} is deeper. Remove some of them."
            )
        count = sum(p._check_size(path) if isinstance(p, Composite) else 1 for p in self._parts())
        if count > MAX_COMPONENTS:
            raise ValueError(
                f"A Mixture can have at most {MAX_COMPONENTS} components, counting those of nested "
                f"mixtures; got {count}. Use fewer, or a flexible family such as RoystonParmar."
            )
        return count

    def _inner_family(self, inner: object) -> Family:
        """Return a part's family, having checked that it can be a part."""
        name = type(self).__name__
        if not isinstance(inner, LifetimeEstimator):
            raise TypeError(
                f"{name} takes instances of families, such as Weibull(); got {inner!r}."
            )
        if inner.alpha or inner.shape_features is not None:
            raise ValueError(
                f"alpha and shape_features belong to the whole model. Set them on {name}, not on "
                f"the {type(inner).__name__} inside it."
            )
        family = inner.make_family()
        if family.shared_frailty is not None:
            raise ValueError(
                f"{name} cannot wrap a SharedFrailty, whose frailty multiplies the whole hazard. "
                "Put SharedFrailty outermost, and use it once."
            )
        if family.varies_with_time and not self._takes_time_varying:
            raise ValueError(
                f"{name} cannot wrap a RoystonParmar with time_varying. Fit the spline alone, or "
                f"let effects vary with time through shape_features on {name}."
            )
        return family


@dataclass(kw_only=True, repr=False, eq=False)
class OnBase(Composite):
    """A composite estimator with one part, whose settings it inherits."""

    base: LifetimeEstimator = field(kw_only=False)
    effect: str | None = None

    def _parts(self) -> Sequence[object]:
        return [self.base]

    def _wrap(self, base: Family) -> Family:
        raise NotImplementedError

    def make_family(self) -> Family:
        self._check_size()
        return self._wrap(self._inner_family(self.base))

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
