"""The estimators that modify one base family."""

from __future__ import annotations

from dataclasses import dataclass, field

from sksurvdist.estimators.composite.base import Composite, OnBase
from sksurvdist.exceptions import IdentifiabilityWarning
from sksurvdist.families import exponentiated, power_law, shifted
from sksurvdist.families.base.family import Family
from sksurvdist.fitting.messages import Note


@dataclass(kw_only=True, repr=False, eq=False)
class Exponentiated(OnBase):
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


class PowerLawAdjusted(OnBase):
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

    def _check_size(self, around: tuple[Composite, ...] = ()) -> int:
        if any(isinstance(outer, PowerLawAdjusted) for outer in around[:-1]):
            raise ValueError(
                "PowerLawAdjusted can be nested at most 2 deep, one directly around the other, "
                "since each further one puts a numerical integral inside another. Remove an "
                "adjustment."
            )
        return super()._check_size(around)

    def _effect(self) -> str:
        forced = self.base.make_family().has_threshold and self.base._effect() == "ph"
        return "aft" if self.effect is None and forced else super()._effect()


class Shifted(OnBase):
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
        if base.starts_late:
            raise ValueError(
                f"{base.name} already starts at a threshold, so it cannot be shifted. Use it as it "
                "is, or shift a family that starts at zero."
            )
        return shifted.Shifted(base=base)
