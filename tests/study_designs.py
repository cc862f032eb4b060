"""Simulated studies of each design, with a known Weibull truth, and their likelihoods by SciPy."""

import numpy as np
import pandas as pd
from scipy import integrate, stats

import sksurvdist as sd

SHAPE, SCALE, VARIANCE = 1.5, 10.0, 0.6
#: The log time ratios. Under "ph" the coefficients are -SHAPE times these.
COEF = np.array([0.5, -0.4])


def _covariates(rng, n):
    return pd.DataFrame({"treated": rng.integers(2, size=n) * 1.0, "age": rng.normal(size=n)})


def _lifetimes(rng, X, frailty=1.0):
    return (
        SCALE
        * np.exp(X.to_numpy() @ COEF)
        * (rng.exponential(size=len(X)) / frailty) ** (1 / SHAPE)
    )


def _entries(rng, n, late):
    return rng.uniform(0, 4, n) * (rng.random(n) < 0.5) if late else np.zeros(n)


def _inspected(rng, time, entry):
    """Return bounds that hide two thirds of the times: in intervals, or before an inspection."""
    form = rng.integers(3, size=len(time))
    lower = np.choose(form, [time, np.floor(time / 3) * 3, np.where(time < 6, 0.0, time)])
    upper = np.choose(form, [time, np.floor(time / 3) * 3 + 3, np.where(time < 6, 6.0, time)])
    return np.maximum(lower, entry), upper


def right_truncation(rng, n, late=False, intervals=False, censored=True):
    X = _covariates(rng, 10 * n)
    time, cutoff = _lifetimes(rng, X), rng.uniform(8, 35, len(X))
    entry = _entries(rng, len(X), late)
    seen = np.flatnonzero((entry < time) & (time <= cutoff))[:n]
    X, time, cutoff, entry = X.iloc[seen], time[seen], cutoff[seen], entry[seen]
    given = {"cutoff": cutoff, "entry": entry if late else None}
    if intervals:
        return X, sd.make_interval_target(*_inspected(rng, time, entry), **given)
    end = entry + rng.exponential(50, len(time)) if censored else np.inf
    return X, sd.make_target(np.minimum(time, end), time <= end, **given)


def excess_hazard(rng, n, late=False):
    X, entry = _covariates(rng, n), _entries(rng, n, late)
    background = 0.02 * np.exp(0.5 * X["age"].to_numpy())
    time = np.minimum(_lifetimes(rng, X), rng.exponential(1 / background))
    end = rng.uniform(5, 30, n)
    seen = entry < time
    given = {"background": background[seen], "entry": entry[seen] if late else None}
    return X[seen], sd.make_target(np.minimum(time, end)[seen], (time <= end)[seen], **given)


def changing_covariates(rng, n, effect="aft", gaps=False, size=None, periods=3):
    """Return start-stop rows in no order. With `size`, so many subjects share a gamma frailty."""
    starts = np.cumsum(rng.uniform(0, 24 / periods, (n, periods)), axis=1)
    start, stop = np.hstack([np.zeros((n, 1)), starts[:, :-1]]), starts
    treated, age = rng.integers(2, size=(n, periods)) * 1.0, rng.normal(size=(n, 1)) + 0 * start
    power = 1.0 if effect == "aft" else SHAPE
    rate = (SCALE * np.exp(COEF[0] * treated + COEF[1] * age)) ** -power
    used = rate * (stop**power - start**power)
    cluster = np.arange(n) // (size or 1)
    frailty = rng.gamma(1 / VARIANCE, VARIANCE, n)[cluster] if size else 1.0
    life = (rng.exponential(size=n) / frailty) ** (power / SHAPE)
    left = life[:, None] - (np.cumsum(used, axis=1) - used)
    failure = (start**power + np.maximum(left, 0) / rate) ** (1 / power)
    seen = left > 0
    if gaps:
        seen &= rng.random(seen.shape) < 0.8
    order = rng.permutation(seen.sum())
    subject = np.nonzero(seen)[0][order]
    start, stop, failure, treated, age = (
        a[seen][order] for a in (start, stop, failure, treated, age)
    )
    y = sd.make_target(
        np.minimum(stop, failure),
        failure <= stop,
        entry=start,
        subject=[f"s{number}" for number in subject],
        cluster=cluster[subject] if size else None,
    )
    return pd.DataFrame({"treated": treated, "age": age}), y


def shared_frailty(rng, n, distribution="gamma", size=5, late=False, intervals=False, cut=False):
    """Return clustered rows. Only whole clusters pass any truncation."""
    m = n * (50 if late or cut else 1)
    X, cluster, entry = _covariates(rng, m), np.arange(m) // size, _entries(rng, m, late)
    frailty = rng.gamma(1 / VARIANCE, VARIANCE, m)
    if distribution == "lognormal":
        frailty = rng.lognormal(0, VARIANCE**0.5, m)
    time = _lifetimes(rng, X, frailty[cluster])
    cutoff = rng.uniform(20, 60, m) if cut else np.full(m, np.inf)
    unseen = np.bincount(cluster, (time <= entry) | (time > cutoff))
    seen = np.flatnonzero(unseen[cluster] == 0)[:n]
    X, time, entry = X.iloc[seen], time[seen], entry[seen]
    given = {"cluster": cluster[seen], "entry": entry if late else None}
    given["cutoff"] = cutoff[seen] if cut else None
    if intervals:
        return X, sd.make_interval_target(*_inspected(rng, time, entry), **given)
    end = rng.uniform(5, 40, len(time))
    return X, sd.make_target(np.minimum(time, end), time <= end, **given)


#: For each field of y, a simulation and a model that suits it.
DESIGNS = {
    "cutoff": (right_truncation, sd.Weibull()),
    "background": (excess_hazard, sd.Weibull()),
    "subject": (changing_covariates, sd.Weibull()),
    "cluster": (shared_frailty, sd.SharedFrailty(sd.Weibull())),
}


def _table(y):
    table = pd.DataFrame(y)
    if "time" in table:
        table["lower"], table["upper"] = table.time, table.time.where(table.event, np.inf)
    defaults = {"entry": 0.0, "cutoff": np.inf, "background": 0.0, "subject": range(len(y))}
    table = table.assign(**{k: v for k, v in defaults.items() if k not in table})
    return table.assign(upper=np.minimum(table.upper, table.cutoff))


def _ages(table, eta):
    """Return the baseline ages at each row's times under cumulative exposure."""
    table = table.assign(rate=np.exp(-eta)).sort_values("entry")
    for _, own in table.groupby("subject"):
        starts = np.append(0.0, own.entry.iloc[1:])
        before = np.append(0.0, np.cumsum(np.diff(starts) * own.rate.iloc[:-1]))
        for name in "entry", "lower", "upper", "cutoff":
            table.loc[own.index, f"{name}_age"] = before + (own[name] - starts) * own.rate
    return table.sort_index()


def log_likelihood(model, X, y, weights=None):
    """Return the log-likelihood of a fitted "aft" lognormal model, with or without a frailty."""
    params, table = model.params_, _table(y)
    table["weight"] = 1.0 if weights is None else weights
    table = _ages(table, (X.to_numpy() - model.X_mean_) @ model.coef_)
    base = stats.lognorm(params["sigma"], scale=params["scale"])
    for name in "entry", "lower", "upper", "cutoff":
        table[f"{name}_hazard"] = -base.logsf(table[f"{name}_age"])
    table["hazard"] = table.rate * np.exp(base.logpdf(table.lower_age) + table.lower_hazard)
    table["first"] = table.entry == table.groupby("subject").entry.transform("min")

    def given(z, own):
        """Return the log chances of the outcomes, and of being seen."""
        exact, later = own["lower"] == own["upper"], ~own["first"]
        accrued = np.where(exact, 1.0, own["upper_hazard"] - own["lower_hazard"])
        last = np.where(exact, own["background"] + z * own["hazard"], -np.expm1(-z * accrued))
        outcome = np.log(last) - z * (own["lower_hazard"] - later * own["entry_hazard"])
        window = np.log(-np.expm1(-z * (own["cutoff_hazard"] - own["entry_hazard"])))
        seen = window - z * own["entry_hazard"] * own["first"]
        return np.array([outcome, seen]) @ own["weight"]

    def columns(table):
        return {name: table[name].to_numpy() for name in table}

    if "variance" not in params:
        return given(1.0, columns(table)) @ [1, -1]
    v = params["variance"]
    prior = (
        stats.norm(0, v**0.5)
        if model.distribution == "lognormal"
        else stats.loggamma(1 / v, np.log(v))
    )
    b = np.linspace(*prior.ppf([1e-14, 1 - 1e-14]), 300)
    total = 0.0
    for _, own in table.groupby("cluster"):
        own = columns(own)
        logs = np.array([given(z, own) for z in np.exp(b)]) + prior.logpdf(b)[:, None]
        total += np.log(integrate.simpson(np.exp(logs), x=b, axis=0)) @ [1, -1]
    return total
