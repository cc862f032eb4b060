"""Races against R, lifelines and SciPy. Each yields the rows of one table."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import sksurvdist as sd
from sksurvdist.metrics import concordance_index
from sksurvdist.model_selection import likelihood_ratio_test
from tests.benchmarks.tools import MissingPeer, clock, clock_in_r, make_data


class Race(NamedTuple):
    """The seconds and the result of each side."""

    job: str
    peer: str
    ours: tuple
    theirs: tuple


def clock_fit(estimator, X, y, budget=2.0):
    return clock(lambda: estimator.fit(X, y).log_likelihood_, budget)


def clock_in_turns(estimators, X, y, turns=5):
    """Return `clock_fit` of each estimator. They take turns, as the machine's speed drifts."""
    rounds = [[clock_fit(own, X, y, 2.0 / turns) for own in estimators] for _ in range(turns)]
    return list(map(tuple, np.median(rounds, axis=0)))


def clock_peer(function, least=1):
    # The peers warn of their own overflows, which say nothing of their speed.
    with warnings.catch_warnings(action="ignore"):
        return clock(function, least=least)


def lifelines_fitter(name):
    try:
        import lifelines
    except ImportError:
        raise MissingPeer("lifelines is missing: pip install lifelines") from None
    return getattr(lifelines, name)


def clock_regression(name, X, times, events, **settings):
    fitter = lifelines_fitter(name)
    table = pd.DataFrame(X).add_prefix("x").assign(time=times, event=events)
    return clock_peer(lambda: fitter().fit(table, "time", "event", **settings).log_likelihood_)


def survreg():
    inner = """
    design <- cbind(1, X); response <- cbind(log(time), event)
    inner <- function() survreg.fit(design, response, NULL, numeric(length(time)), NULL,
      survreg.control(), survreg.distributions$extreme, 0, 1, 0, NULL)$loglik[2] -
      sum(response[, 1] * event)
    """
    for n_rows, n_columns in [(200, 3), (10_000, 10), (1_000_000, 10)]:
        X, times, events, y = make_data(n_rows, n_columns)
        calls = ["survreg(Surv(time, event) ~ X)$loglik[2]"] + ["inner()"] * (n_rows > 10_000)
        theirs = clock_in_r(X, times, events, *calls, setup=inner)
        job = f"Weibull AFT, {n_rows:,} x {n_columns}"
        ours, threaded = clock_in_turns([sd.Weibull(), sd.Weibull(n_jobs=2)], X, y)
        yield Race(job, "R `survreg`", ours, theirs[0])
        if n_rows > 10_000:
            yield Race(job, "R `survreg.fit`", ours, theirs[1])
            yield Race(f"{job}, `n_jobs=2`", "R `survreg`", threaded, theirs[0])


def lifelines():
    X, times, events, y = make_data(1_000_000, 10)
    theirs = clock_regression("WeibullAFTFitter", X, times, events)
    yield Race("Weibull AFT, 1,000,000 x 10", "lifelines", clock_fit(sd.Weibull(), X, y), theirs)

    X, times, events, y = make_data(10_000, 10)
    regressors = {"mu_": " + ".join(f"x{j}" for j in range(10)), "sigma_": "1", "lambda_": "1"}
    # From its own start, lifelines does not converge on these data.
    location = np.append(np.log(times).mean(), np.zeros(10))
    start = {"mu_": location, "sigma_": np.zeros(1), "lambda_": np.ones(1)}
    theirs = clock_regression(
        "GeneralizedGammaRegressionFitter",
        X,
        times,
        events,
        regressors=regressors,
        initial_point=start,
    )
    ours = clock_fit(sd.GeneralizedGamma(), X, y)
    yield Race("Generalized gamma, 10,000 x 10", "lifelines", ours, theirs)

    _, times, events, y = make_data(10_000, 0)
    fitter = lifelines_fitter("GeneralizedGammaFitter")
    theirs = clock_peer(lambda: fitter().fit(times, events).log_likelihood_)
    ours = clock_fit(sd.GeneralizedGamma(), None, y)
    yield Race("Generalized gamma, 10,000 rows", "lifelines", ours, theirs)


def scipy_fit(family, times, events):
    law = family(*family.fit(stats.CensoredData.right_censored(times, ~events), floc=0))
    return law.logpdf(times[events]).sum() + law.logsf(times[~events]).sum()


def scipy():
    """The time of a fit depends on the sample, so both sides take the same ten."""
    samples = [make_data(200, 0, seed)[1:] for seed in range(10)]
    for name, estimator, family in [
        ("Burr XII", sd.BurrXII(), stats.burr12),
        ("Exponentiated Weibull", sd.ExponentiatedWeibull(), stats.exponweib),
    ]:
        ours = [
            clock(lambda y=y, e=estimator: e.fit(None, y).log_likelihood_, 0.2) for *_, y in samples
        ]
        with warnings.catch_warnings(action="ignore"):
            theirs = [clock(lambda s=s, f=family: scipy_fit(f, *s[:2]), 0) for s in samples]
        means = (tuple(np.mean(side, axis=0)) for side in (ours, theirs))
        yield Race(f"{name}, 200 rows", "SciPy `fit`", *means)


def bootstrap():
    """SciPy's loop is timed on 40 samples of the null law, and scaled to 1,000."""
    y, rng = make_data(200, 0)[3], np.random.default_rng(0)
    settings = {"method": "bootstrap", "n_resamples": 1000, "n_jobs": 2, "random_state": 0}
    ours, _ = clock(
        lambda: likelihood_ratio_test(sd.Exponential(), sd.BurrXII(), None, y, **settings)
    )
    lives, ends = rng.exponential(10, (40, 200)), rng.exponential(25, (40, 200))
    theirs, _ = clock_peer(
        lambda: [scipy_fit(stats.burr12, np.minimum(t, c), t <= c) for t, c in zip(lives, ends)]
    )
    job = "1,000 replicates of exponential against Burr XII, 2 cores"
    yield Race(job, "a loop of SciPy `fit`", (ours, None), (theirs * 25, None))


def concordance():
    X, times, events, y = make_data(100_000, 10)
    risk = sd.Weibull().fit(X, y).predict(X)
    call = "concordancefit(Surv(time, event), X[, 1], reverse = TRUE)$concordance"
    (theirs,) = clock_in_r(risk[:, None], times, events, call)
    ours = clock(lambda: concordance_index(y, risk))
    yield Race("Concordance, 100,000 rows", "R `concordancefit`", ours, theirs)


def _seconds(t):
    return f"{t:.3g} s" if t >= 1 else f"{1000 * t:.3g} ms"


def table():
    yield "| Job | Peer | Ours | Peer's | Ratio | Our result less the peer's |"
    yield "|---|---|---|---|---|---|"
    for races in (survreg, lifelines, scipy, bootstrap, concordance):
        try:
            for job, peer, (ours, a), (theirs, b) in races():
                yield (
                    f"| {job} | {peer} | {_seconds(ours)} | {_seconds(theirs)} | "
                    f"{theirs / ours:.1f} | "
                    f"{'' if a is None else format(a - b, '.0e')} |"
                )
        except MissingPeer as error:
            yield f"| Not measured | {error} | | | | |"
