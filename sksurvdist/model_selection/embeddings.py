"""The ways in which one family's laws may be written as another's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sksurvdist.families.base.family import Family, SubModel, Theta, unchanged
from sksurvdist.families.base.wrapper import Wrapper
from sksurvdist.families.burr_x import BurrX
from sksurvdist.families.exponentiated import Exponentiated
from sksurvdist.families.exponentiated_weibull import ExponentiatedWeibull
from sksurvdist.families.linear_hazard import LinearHazard
from sksurvdist.families.piecewise import PiecewiseExponential
from sksurvdist.families.royston_parmar import RoystonParmar
from sksurvdist.families.weibull import Weibull


def _by_name(family: Family, twin: Family) -> SubModel:
    def embed(*theta: Any) -> Theta:
        values = dict(zip(twin.names, twin.values(theta)))
        return family.coordinates([values[name] for name in family.names])

    return SubModel(twin, embed)


def _finer_spline(family: RoystonParmar, coarse: RoystonParmar) -> SubModel:
    def embed(*theta: Any) -> Theta:
        curve = coarse.curve(np.array(family.knots), *theta)
        return list(curve.log_cdf - curve.log_sf if family.odds else curve.log_cumulative_hazard)

    return SubModel(coarse, embed)


def _finer_pieces(family: PiecewiseExponential, coarse: PiecewiseExponential) -> SubModel:
    # Breakpoints that should be equal may differ by a rounding.
    ends = np.append(family.breaks or (), np.inf) - 1e-11
    pieces = np.searchsorted(coarse.breaks or (), ends)
    return SubModel(coarse, lambda *theta: [theta[k] for k in pieces])


def _guesses(family: Family, target: Family) -> Iterator[SubModel]:
    """Yield relations that no family declares, since they hold for some knots or shapes only."""
    weibull = family.relative(Weibull)
    powered = Exponentiated(base=weibull, centre=family.centre, spread=family.spread)
    if type(family) is ExponentiatedWeibull:
        yield _by_name(family, powered)
    elif family == powered:
        yield _by_name(family, family.relative(ExponentiatedWeibull))
    elif type(family) is BurrX:
        yield SubModel(weibull, lambda _, mu: family.coordinates([1.0, np.exp(mu)]))
    elif type(family) is LinearHazard:
        yield SubModel(weibull, lambda _, mu: (0.0, np.log1p(2 * np.exp(2 * (family.centre - mu)))))
    elif isinstance(family, RoystonParmar) and isinstance(target, RoystonParmar):
        yield _finer_spline(family, target)
    elif isinstance(family, PiecewiseExponential) and isinstance(target, PiecewiseExponential):
        yield _finer_pieces(family, target)
    elif isinstance(family, Wrapper):
        inner = target.base if isinstance(target, Wrapper) else target
        yield from map(family.wrap, _guesses(family.base, inner))


def _through(outer: SubModel, inner: SubModel) -> SubModel:
    kind = "singular" if "singular" in (outer.kind, inner.kind) else "interior"
    return SubModel(inner.family, lambda *theta: outer.embed(*inner.embed(*theta)), kind=kind)


def embeddings(family: Family, target: Family) -> Iterator[SubModel]:
    """Yield a family itself, and all that it may contain by any chain of sub-models.

    Each is only a proposal, to be checked by comparing laws. Its `kind` tells whether the chain is
    singular, and no more. `target` is the family sought, which supplies knots and breakpoints.
    """
    level = [SubModel(family, unchanged)]
    seen: set[Family] = set()
    while level:
        yield from level
        # A family that is reached twice is reported twice, since fixed values may suit one way.
        fresh = [outer for outer in level if outer.family not in seen]
        seen.update(outer.family for outer in level)
        level = [
            _through(outer, inner)
            for outer in fresh
            for inner in (*outer.family.sub_models(), *_guesses(outer.family, target))
        ]
