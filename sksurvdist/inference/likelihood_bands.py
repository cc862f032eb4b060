"""Bands from the likelihood ratio, with normal or with simulated critical values."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from sksurvdist.estimators.fitted import DistributedTraining, Training
from sksurvdist.fitting.diagnosis import UNBOUNDED
from sksurvdist.inference.calibration import calibrate
from sksurvdist.inference.confidence import Confidence, orientation
from sksurvdist.inference.curve_profile import CurveProfile, Limits
from sksurvdist.inference.estimands import CurveValues, Ratios
from sksurvdist.inference.estimation import Estimates, Prediction, check_size, normal_errors
from sksurvdist.inference.profile import check_unpenalised
from sksurvdist.inference.quantities import KINDS
from sksurvdist.numerics.arrays import Floats
from sksurvdist.resampling import Simulation

#: About how many matrices of the Hessian's size the two searches of one cell keep.
_MATRICES_PER_CELL = 25


class LikelihoodBand(NamedTuple):
    """The estimates with their limits, the method in words, and the replicates lost."""

    estimates: Estimates
    method: str
    n_failed: int = 0


def _check_supported(training: Training | DistributedTraining) -> None:
    fit = training.fit
    check_unpenalised(fit)
    if fit.boundary == UNBOUNDED and not fit.estimable.any():
        cause = "is unbounded, so no likelihood ratio exists. Use a smaller family"
    elif fit.family.roughness == "jump" and fit.layout.accelerated:
        cause = "jumps as the coefficients change under effect='aft'. Use effect='ph'"
    else:
        return
    raise ValueError(
        f"A profile or calibrated band is not available: the likelihood of {fit.family.name} "
        f"{cause}, or use method='bootstrap'."
    )


def _cells(prediction: Prediction, kind: str, points: Floats) -> CurveValues:
    shape, X = prediction.distribution.shape, prediction.columns[0]
    rows = np.broadcast_to(0 if X is None else np.arange(X.shape[0]), shape)
    ages = prediction.age
    if ages is not None:
        ages = np.repeat(np.broadcast_to(ages, shape), points.size)
    return CurveValues(
        kind, X, np.repeat(rows, points.size), np.tile(points.ravel(), rows.size), ages
    )


@np.errstate(all="ignore")
def likelihood_band(
    prediction: Prediction,
    training: Training | DistributedTraining,
    kind: str,
    points: Floats,
    confidence: Confidence,
    simultaneous: bool,
    simulation: Simulation | None,
) -> LikelihoodBand:
    """Return profile limits, calibrated if a `simulation` is given, which needs rows in memory."""
    _check_supported(training)
    quantity, estimand = KINDS[kind](points), _cells(prediction, kind, points)
    estimate, se, centre, error, nominal = normal_errors(
        prediction, quantity, confidence, simultaneous
    )
    check_size(
        centre.size
        * max(
            _MATRICES_PER_CELL * len(training.fit.x) ** 2,
            simulation.n_resamples if simulation else 0,
        )
    )
    # A search for each cell and wanted limit. Its side is on the scale, which may run backwards.
    n_sides, direction = len(confidence.signs), orientation(quantity.scale) + np.zeros(centre.shape)
    cells, nominal = np.tile(np.arange(centre.size), n_sides), np.tile(nominal.ravel(), n_sides)
    sides = np.outer(confidence.signs, direction).ravel()
    profile = CurveProfile(training.batch_likelihood(), estimand, centre.ravel(), error.ravel())
    limits, words, n_failed = profile.limits(cells, sides, nominal), "profile likelihood", 0

    if simulation is not None:
        (k,) = (np.isfinite(limits.position) & (limits.root > 0)).nonzero()
        start = Limits(*(part[k] for part in limits))
        critical, n_failed, how = calibrate(
            cast(Training, training),
            estimand,
            (cells[k], start.position, start.x),
            sides[k],
            nominal[k],
            simulation,
        )
        # Where the estimate is badly biased, a limit may belong on its other side.
        turned = critical < 0
        start.position[turned], start.root[turned] = profile.centres[cells[k[turned]]], 0.0
        start.x[turned] = training.fit.x
        own_sides = np.where(turned, -sides[k], sides[k])
        limits.position[k] = profile.limits(cells[k], own_sides, abs(critical), start).position
        words += f", {how}"

    ends = limits.position.reshape(n_sides, *centre.shape)
    values = np.where(ends == centre, estimate, quantity.scale.back(ends))
    # With one side, the other limit is yet to be replaced.
    return LikelihoodBand(Estimates(estimate, values[0], values[-1], se), words, n_failed)


@np.errstate(all="ignore")
def profile_quantile_ratios(
    normal: Estimates,
    pair: tuple[Prediction, Prediction],
    share: float,
    training: Training | DistributedTraining,
    confidence: Confidence,
) -> Estimates:
    """Replace the `normal` limits of a quantile's ratios, row by row, by profile limits."""
    _check_supported(training)
    numbers, shares = np.arange(len(normal.estimate)), np.full(len(normal.estimate), share)
    curves = (CurveValues("quantile", p.columns[0], numbers % p.n_rows, shares, None) for p in pair)
    centre, error = np.log(normal.estimate), normal.se / normal.estimate
    profile = CurveProfile(training.batch_likelihood(), Ratios(*curves), centre, error)
    # A ratio that no free parameter moves is known exactly.
    (moving,), signs = (error != 0).nonzero(), np.array(confidence.signs, dtype=float)
    cells, sides = np.tile(moving, len(signs)), np.repeat(signs, len(moving))
    ends = np.tile(normal.estimate, (len(signs), 1))
    if len(moving):
        found = profile.limits(cells, sides, np.full(len(cells), confidence.quantile))
        ends[:, moving] = np.exp(found.position).reshape(len(signs), -1)
    return normal._replace(lower=ends[0], upper=ends[-1])
