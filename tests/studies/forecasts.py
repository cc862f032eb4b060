"""How often a forecast covers the failures to come: ``python -m tests.studies.forecasts``.

Each sample is a life test or a field history with about ten failures. The model fitted to it makes
a forecast for a small fleet and for a huge one, and the fleet's future is then drawn many times.
"""

import argparse
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, stats

import sksurvdist as sd
from sksurvdist.reliability import forecast_failures

FLEETS = (100, 1_000_000)
N_FUTURES = 200
#: The true distributions come from SciPy.
FAMILIES = {
    "Weibull": (sd.Weibull(), stats.weibull_min(2.0)),
    "Lognormal": (sd.LogNormal(), stats.lognorm(1.0)),
    "Log-logistic": (sd.LogLogistic(), stats.fisk(3.0)),
    "Gamma": (sd.Gamma(), stats.gamma(3.0)),
    "Exponential": (sd.Exponential(), stats.expon()),
}


class Study(NamedTuple):
    """The data to fit, and the groups and horizons of the fleet. `scales` multiply the lives."""

    X: np.ndarray | None
    y: np.ndarray
    weights: np.ndarray
    fleet_X: np.ndarray | None
    ages: np.ndarray
    scales: np.ndarray | float
    horizons: np.ndarray


def observe(truth, ages, n_units, scales, rng):
    """Return the groups, the target and the weights, when `n_units` have run to each age."""
    chances = truth.cdf(ages / scales)
    failures = rng.binomial(n_units, chances)
    groups = np.repeat(np.arange(len(ages)), failures)
    times = truth.ppf(rng.random(len(groups)) * chances[groups]) * scales[groups]
    y = sd.make_target(np.append(times, ages), np.arange(len(groups) + len(ages)) < len(groups))
    weights = np.append(np.ones(len(groups)), n_units - failures)
    return np.append(groups, np.arange(len(ages))), y, weights


def field(truth, rng, n_units, n_groups, n_failures):
    """Units entered service at a steady rate, and the fleet has their ages."""
    steps, size = np.arange(1, n_groups + 1) / n_groups, n_units // n_groups
    oldest = optimize.brentq(lambda t: size * truth.cdf(t * steps).sum() - n_failures, 0, 100)
    _, y, weights = observe(truth, oldest * steps, size, np.ones(n_groups), rng)
    return Study(None, y, weights, None, oldest * steps, 1.0, oldest * np.array([0.1, 1, 5]))


def life_test(truth, rng, n_units):
    """A test stops at the tenth failure, and the fleet is new."""
    times = np.sort(truth.rvs(n_units, random_state=rng))[[*range(10), 9]]
    y, weights = sd.make_target(times, np.arange(11) < 10), np.append(np.ones(10), n_units - 10)
    return Study(None, y, weights, None, np.zeros(1), 1.0, truth.ppf([0.01, 0.3, 0.9]))


def regression(truth, rng):
    """Fifty units run at each of two loads, and the fleet has both and a lower one."""
    loads = np.array([[-0.5], [0.0], [1.0]])
    scales = np.exp(-0.4 * loads[:, 0])
    end = optimize.brentq(lambda t: 50 * truth.cdf(t / scales[1:]).sum() - 10, 0, 100)
    groups, y, weights = observe(truth, np.full(2, end), 50, scales[1:], rng)
    ages = end * np.array([1.0, 0.5, 0.0])
    return Study(loads[1:][groups], y, weights, loads, ages, scales, end * np.array([0.1, 1, 5]))


DESIGNS = {
    "10 of 1,000,000 in 100 age groups": lambda *a: field(*a, 1_000_000, 100, 10),
    "10 of 200 in 10 age groups": lambda *a: field(*a, 200, 10, 10),
    "Type I, 10 of 1,000": lambda *a: field(*a, 1000, 1, 10),
    "Type I, 5 of 1,000": lambda *a: field(*a, 1000, 1, 5),
    "Type II, 10 of 30": lambda *a: life_test(*a, 30),
    "complete, 10": lambda *a: life_test(*a, 10),
    "regression, 10 of 100": regression,
}
SETTINGS = [
    *(("Weibull", design) for design in DESIGNS),
    ("Lognormal", "10 of 1,000,000 in 100 age groups"),
    ("Lognormal", "Type II, 10 of 30"),
    ("Lognormal", "complete, 10"),
    ("Log-logistic", "10 of 200 in 10 age groups"),
    ("Gamma", "Type II, 10 of 30"),
    ("Exponential", "Type I, 10 of 1,000"),
]


def one_sample(family, design, seed):
    """Return the shares of futures below and above the interval, by fleet and by horizon."""
    (estimator, truth), rng = FAMILIES[family], np.random.default_rng(seed)
    model = None
    while model is None:
        data = DESIGNS[design](truth, rng)
        try:
            model = estimator.fit(data.X, data.y, sample_weight=data.weights)
        except ValueError as error:
            # With too few failures for a fit there is no forecast, so the sample is replaced.
            if "events" not in str(error):
                raise
    later = truth.logsf((data.ages + data.horizons[:, None]) / data.scales)
    chances, misses = -np.expm1(later - truth.logsf(data.ages / data.scales)), []
    for n_units in FLEETS:
        size = n_units // len(data.ages)
        band = forecast_failures(model, data.fleet_X, data.ages, data.horizons, counts=size)
        futures = rng.binomial(size, chances, (N_FUTURES, *chances.shape)).sum(axis=-1)
        # An interval without limits counts as a miss.
        misses.append([np.mean(~(futures >= band.lower), 0), np.mean(futures > band.upper, 0)])
    return np.moveaxis(misses, 1, 0)


def study(family, design, n_samples, *, seed=0, n_jobs=None):
    """Return the mean of `one_sample`."""
    number = SETTINGS.index((family, design))
    tasks = (delayed(one_sample)(family, design, [seed, number, i]) for i in range(n_samples))
    return np.mean(Parallel(n_jobs)(tasks), axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500, help="for each setting")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    fleets = " | ".join(f"Fleet of {size:,}" for size in FLEETS)
    print(f"| Family and data | {fleets} | Worst tails |\n|---|---|---|---|")
    for family, design in SETTINGS:
        misses = 100 * study(family, design, args.samples, seed=args.seed, n_jobs=args.jobs)
        rows = [*(100 - misses.sum(axis=0)), misses.max(axis=(1, 2))]
        cells = " | ".join(", ".join(f"{share:.1f}" for share in row) for row in rows)
        print(f"| {family}, {design} | {cells} |", flush=True)
    error = 100 * np.sqrt(0.95 * 0.05 / args.samples)
    print(f"\nA coverage of 95 has a simulation error of at most {error:.1f}.")


if __name__ == "__main__":
    main()
