"""Life-stress relationships, as a transformer that makes log life linear in its output."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import constants
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sksurvdist.estimators.fixed import find_offsets
from sksurvdist.estimators.partitioned import map_rows
from sksurvdist.exceptions import warn
from sksurvdist.fitting.data.chunks import dense
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice
from sksurvdist.targets import Features, column_positions, gather, read_features, read_new_features
from sksurvdist.targets.columns import read_new_header
from sksurvdist.targets.lazy import is_lazy
from sksurvdist.targets.lazy_rows import lazy_columns
from sksurvdist.targets.outcomes import check_some_weight, read_weights

#: The reciprocal of Boltzmann's constant, in kelvin per electronvolt.
KELVIN_PER_EV = 11604.518
_UNITS = ("celsius", "kelvin", "fahrenheit")


class Relationship(NamedTuple):
    """How log life depends on one stress.

    Attributes
    ----------
    terms : mapping
        The covariates as functions of the stress, by the names of their coefficients, in which
        ``{}`` stands for the stress.
    axis : {"linear", "log", "reciprocal"}
        The scale of stress against which log life is straight, or nearly so.
    requirement : str
        In words, the possible stresses: those above `low` and up to `high`.
    low, high : float
    """

    terms: Mapping[str, Callable[[Floats], Floats]]
    axis: str = "linear"
    requirement: str = "finite"
    low: float = -math.inf
    high: float = math.inf

    @property
    def thermal(self) -> bool:
        """Whether the stress is a temperature, which the terms and the bounds take in kelvin."""
        return self.axis == "reciprocal"


_ENERGY = {"{}_activation_energy_eV": lambda kelvin: KELVIN_PER_EV / kelvin}
_EXPONENT = {"{}_exponent": np.log}
# Over any practical range, log T is so nearly collinear with 1 / T that data cannot fit both.
_OVER_T = {"offset(-log({} in K))": lambda kelvin: -np.log(kelvin)}
_HUMIDITY = Relationship(
    _EXPONENT, "log", "a relative humidity above 0 and at most 100", 0.0, 100.0
)
_EXPONENTIAL = Relationship({"{}_slope": np.positive})
RELATIONSHIPS = {
    "arrhenius": Relationship(_ENERGY, "reciprocal", "above absolute zero", 0.0),
    "eyring": Relationship(_ENERGY | _OVER_T, "reciprocal", "above absolute zero", 0.0),
    "power": Relationship(_EXPONENT, "log", "positive", 0.0),
    "exponential": _EXPONENTIAL,
    "linear": _EXPONENTIAL,
    "humidity": _HUMIDITY,
    "peck": _HUMIDITY,
}


def _dense(features: Features) -> Floats:
    return np.asarray(dense(features.values), dtype=float)


class _Survey(NamedTuple):
    """X without its rows, and the number and extremes of the rows that have weight."""

    header: Features
    n_rows: int
    low: Floats
    high: Floats


class LifeStress(TransformerMixin, BaseEstimator):
    """Turn the stresses of an accelerated life test into the covariates of their relationships.

    Put it before any family in a pipeline. Under the default ``effect="aft"``, each coefficient
    is then the physical constant that its name says. With T in kelvin and Boltzmann's constant k:

    ========================== ======================== ===========================
    Relationship               Life is proportional to  Output for the column ``s``
    ========================== ======================== ===========================
    "arrhenius"                exp(E / kT)              ``s_activation_energy_eV``
    "eyring"                   exp(E / kT) / T          ``s_activation_energy_eV``
    "power"                    s^n                      ``s_exponent``
    "exponential" or "linear"  exp(b s)                 ``s_slope``
    "humidity" or "peck"       s^n, for s up to 100     ``s_exponent``
    ========================== ======================== ===========================

    The stresses come out in the order of `relationships`, followed by any other columns,
    unchanged. Named columns come out as a DataFrame, so the estimator's ``summary()`` and
    ``fixed`` know the names.

    Eyring's 1 / T is a second column, ``offset(-log(s in K))``, whose coefficient the estimator
    holds at one because of that name. Put no step that drops names or rescales between the two.

    Parameters
    ----------
    relationships : mapping
        Each stress's relationship, by its column's name or position.
    temperature_unit : {"celsius", "kelvin", "fahrenheit"}, default="celsius"
    allow_constant : bool, default=False
        Accept a stress that has one level in the training data. Its coefficient cannot be
        estimated, so the estimator must have it in ``fixed``.

    Attributes
    ----------
    relationships_ : dict
        Each stress's relationship, by its column's position.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only where X had names.

    See Also
    --------
    acceleration_factor : How much faster a test ages a unit than use does.

    References
    ----------
    Escobar, L. A. and Meeker, W. Q. (2006). A review of accelerated test models. Statistical
    Science 21, 552-577.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> model = make_pipeline(LifeStress({"kilovolts": "power"}), Weibull())
    >>> model.fit(*load_insulating_fluid())[-1].summary()[["estimate", "se"]].round(2)
                        estimate    se
    shape                   0.78  0.07
    scale                  17.57  2.74
    kilovolts_exponent    -17.73  1.61
    """

    # Weights only say which rows count, so nobody should have to ask for them to be routed here.
    __metadata_request__fit: ClassVar = {"sample_weight": True}

    def __init__(
        self,
        relationships: Mapping[str | int, str],
        *,
        temperature_unit: str = "celsius",
        allow_constant: bool = False,
    ) -> None:
        self.relationships = relationships
        self.temperature_unit = temperature_unit
        self.allow_constant = allow_constant

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = []  # The output may be a table, which has none.
        return tags

    def _check_settings(self) -> None:
        if not isinstance(self.relationships, Mapping) or not self.relationships:
            raise TypeError(
                "relationships must map one or more columns to their relationships, such as "
                f"{{'celsius': 'arrhenius', 'volts': 'power'}}; got {self.relationships!r}."
            )
        for column, name in self.relationships.items():
            check_choice(f"The relationship of {column!r}", name, RELATIONSHIPS)
        check_choice("temperature_unit", self.temperature_unit, _UNITS)

    def fit(self, X: object, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the stresses' columns, and check that each is possible and varies.

        Parameters
        ----------
        X : array-like or table of shape (n_rows, n_features)
        y : ignored
        sample_weight : array-like of shape (n_rows,), optional
            Rows with no weight do not count as a level of a stress.

        Returns
        -------
        self
        """
        for name in ("relationships_", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self._check_settings()
        surveys = map_rows(self._survey, X=X, sample_weight=sample_weight)
        (features, *_), counts, lows, highs = zip(*surveys)
        check_some_weight(count := sum(counts))
        low, high = np.min(lows, axis=0), np.max(highs, axis=0)
        positions = column_positions(features, list(self.relationships), "relationships")
        for at, (column, name) in zip(positions, self.relationships.items()):
            if RELATIONSHIPS[name].thermal and features.names is not None:
                self._check_unit(features.names[at])
            if low[at] == high[at] and not self.allow_constant:
                raise ValueError(
                    f"The stress {column!r} never varies: it is {low[at]:g} in all "
                    f"{count} sample(s), so its effect cannot be estimated. Test at two or "
                    "more levels. If its coefficient is known, set allow_constant=True and give "
                    "the value in the estimator's fixed."
                )
        self.relationships_ = dict(zip(positions, self.relationships.values()))
        self.n_features_in_ = features.values.shape[1]
        if features.names is not None:
            self.feature_names_in_ = features.names
        return self

    def _survey(self, X: object, sample_weight: object) -> _Survey:
        """Check some rows, and return what `fit` needs of them."""
        features = read_features(X)
        values = _dense(features)
        if not values.shape[1]:
            raise ValueError(
                f"X has 0 feature(s) (shape={values.shape}) while a minimum of 1 is required. Pass "
                "the stresses as its columns."
            )
        positions = column_positions(features, list(self.relationships), "relationships")
        weights = read_weights(1.0 if sample_weight is None else sample_weight, len(values), True)
        for at, (column, name) in zip(positions, self.relationships.items()):
            self._terms(values[:, at], column, name)
        counted = values[weights > 0]
        low, high = counted.min(axis=0, initial=np.inf), counted.max(axis=0, initial=-np.inf)
        return _Survey(Features(values[:0].copy(), features.names), len(counted), low, high)

    def _check_unit(self, column: str) -> None:
        """Warn if a temperature's name ends in another unit, which its values seldom betray."""
        last = ["", *re.findall("[a-z]+", column.lower())][-1].removeprefix("deg")
        for unit in _UNITS:
            if last in (unit, unit[0]) and unit != self.temperature_unit:
                warn(
                    f"The name {column!r} suggests {unit}, but it is read as "
                    f"{self.temperature_unit}. Set temperature_unit={unit!r}, or rename it.",
                    UserWarning,
                )

    def _terms(self, given: Floats, column: object, name: str) -> list[Floats]:
        """Return the covariates of one stress, having checked its values."""
        relationship, stress, unit = RELATIONSHIPS[name], given, ""
        if relationship.thermal:
            stress = constants.convert_temperature(given, self.temperature_unit, "kelvin")
            unit = f" and temperature_unit={self.temperature_unit!r}"
        (wrong,) = ((stress <= relationship.low) | (stress > relationship.high)).nonzero()
        if len(wrong):
            raise ValueError(
                f"The stress {column!r} is {given[wrong[0]]:g} at row {wrong[0]}, but with the "
                f"relationship {name!r}{unit} it must be {relationship.requirement}. Correct the "
                "value or its unit, or choose another relationship."
            )
        return [term(stress) for term in relationship.terms.values()]

    def transform(self, X: object) -> Floats | pd.DataFrame:
        """Return the covariates.

        Parameters
        ----------
        X : array-like or table of shape (n_rows, n_features)

        Returns
        -------
        DataFrame or ndarray
            A DataFrame if the training data had column names, or an offset needs its name. For a
            Dask collection it is a lazy one, unless ``set_output`` asks for a table in memory.
            Ask for that before a scikit-learn transformer, which cannot read Dask's column names.
        """
        check_is_fitted(self)
        names = self.get_feature_names_out()
        named = hasattr(self, "feature_names_in_") or bool(find_offsets(names.tolist()))
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        if is_lazy(X) and (output or get_config()["transform_output"]) == "default":
            with suppress(ImportError):  # Dask's tables need more than its arrays do.
                read_new_header(self, X)
                return lazy_columns(deepcopy(self._covariates), X, names, named)
        (X,) = gather(X)
        covariates = self._covariates(read_new_features(self, X))
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(covariates, index, names) if named else covariates

    def _covariates(self, features: Features) -> Floats:
        values, columns = _dense(features), []
        for (at, name), column in zip(self.relationships_.items(), self.relationships):
            columns += self._terms(values[:, at], column, name)
        return np.column_stack([*columns, np.delete(values, list(self.relationships_), 1)])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Return the covariates' names, which say what their coefficients are.

        Parameters
        ----------
        input_features : array-like of str, optional
            By default ``feature_names_in_``, or else "x0", "x1" and so on.

        Returns
        -------
        ndarray of str objects
        """
        # The mixin's method is scikit-learn's public way to check the names of the input.
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        stresses = [
            term.format(names[at])
            for at, name in self.relationships_.items()
            for term in RELATIONSHIPS[name].terms
        ]
        return np.array([*stresses, *np.delete(names, list(self.relationships_))], dtype=object)
