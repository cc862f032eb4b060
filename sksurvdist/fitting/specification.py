"""Everything that defines a fit, apart from the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sksurvdist.families.base.family import Family
from sksurvdist.numerics.autodiff import value


@dataclass(frozen=True)
class Specification:
    """A model, and how closely to fit it.

    Attributes
    ----------
    family : Family
        Not yet adapted to any data.
    effect : {"aft", "ph", "po", "prh", "probit"}
    fixed : mapping
        The values of the fixed parameters, by name.
    features : mapping
        For a parameter's name, the positions of the covariates that also act on it.
    alpha, l1_ratio : float
        The elastic-net penalty.
    tol, max_iter : float, int
        Newton's method stops when a step would gain less than `tol`, or after `max_iter` steps.
    fixed_by_index : mapping
        The values of any other fixed coordinates, by their position in `Fit.x`.
    labels : sequence of str or None
        What warnings call the covariates.
    fixed_coefficients : mapping
        The values of the fixed coefficients, in the user's units, by their position in
        `coefficient_labels`.
    """

    family: Family
    effect: str = "aft"
    fixed: Mapping[str, float] = field(default_factory=dict)
    features: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    alpha: float = 0.0
    l1_ratio: float = 0.0
    tol: float = 1e-10
    max_iter: int = 200
    fixed_by_index: Mapping[int, float] = field(default_factory=dict)
    labels: tuple[str, ...] | None = None
    fixed_coefficients: Mapping[int, float] = field(default_factory=dict)

    @property
    def fails_at_origin(self) -> bool:
        """Whether a failure at the family's origin has a density: a power of F gives it none."""
        return self.family.fails_at_origin and self.effect != "prh"

    def fixed_coordinates(self, family: Family) -> dict[int, float]:
        """Return the fixed values as coordinates of `family`, which keeps them uncoupled."""
        positions = {family.index(name): np.float64(x) for name, x in self.fixed.items()}
        return {i: value(family.parameters[i].link.to_coordinate(x)) for i, x in positions.items()}

    def label(self, column: int) -> str:
        """Return a column's name."""
        return f"x{column}" if self.labels is None else self.labels[column]

    def coefficient_labels(self, n_columns: int) -> list[str]:
        """Return the names of the effect's coefficients, then of those that act on parameters."""
        names, labels = self.family.names, list(map(self.label, range(n_columns)))
        own = [f"coef:{label}" if label in names else label for label in labels]
        return [*own, *(f"{name}:{labels[j]}" for name, js in self.features.items() for j in js)]
