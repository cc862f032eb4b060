"""The sweep of `tests.studies.sweep`, under each study design. Prints a table of the same form."""

import numpy as np
from sklearn.base import clone

import sksurvdist as sd
from tests.catalogue import effects_of
from tests.marks import is_costly
from tests.studies.sweep import MODELS, Case, draw_lifetimes, main

#: The costly families add much time, and no kind of likelihood that the others lack.
BASES = [model for model in MODELS if not (is_costly(model) or model.make_family().starts_late)]
SIZES = (20, 20, 30, 30, 50, 50, 100, 300)


def _end(rng, life):
    return np.quantile(life, rng.uniform(0.5, 1.0)) * np.exp(rng.normal(0, 0.5, len(life)))


def _entry(rng, time):
    return time * rng.uniform(0.1, 0.9, len(time)) * (rng.random() < 0.3)


def right_truncation(rng, X, life):
    cutoff = np.quantile(life, rng.uniform(0.5, 1.0)) * np.exp(rng.normal(0, 0.3, len(life)))
    X, life, cutoff = (a[life <= cutoff] for a in (X, life, cutoff))
    lower = life * np.where(rng.random() < 0.3, rng.uniform(0.6, 1.0, len(life)), 1.0)
    return X, sd.make_interval_target(lower, life, entry=_entry(rng, lower), cutoff=cutoff)


def excess_hazard(rng, X, life):
    background = np.exp(rng.uniform(-3, -0.5) + rng.normal(0, 0.5, len(life))) / np.median(life)
    death, end = np.minimum(life, rng.exponential(1 / background)), _end(rng, life)
    time = np.minimum(death, end)
    return X, sd.make_target(time, death <= end, entry=_entry(rng, time), background=background)


def changing_covariates(rng, X, life):
    change, speed = rng.permutation(life), np.exp(rng.normal())
    life = np.where(life > change, change + (life - change) / speed, life)
    end = _end(rng, life)
    time = np.minimum(life, end)
    (later,) = np.nonzero(time > change)
    subject = np.append(np.arange(len(life)), later)
    changed = np.arange(len(subject)) >= len(life)
    stop = np.append(np.minimum(time, change), time[later])
    event = (life <= end)[subject] & (stop == time[subject])
    y = sd.make_target(stop, event, entry=changed * change[subject], subject=subject)
    return np.column_stack([changed, X[subject, :1]]), y


def shared_frailty(rng, X, life):
    cluster = np.arange(len(life)) // rng.choice([1, 2, 5, len(life) // 4])
    life = life * np.exp(rng.normal(0, rng.choice([0.0, 0.3, 1.0]), len(life)))[cluster]
    end = _end(rng, life)
    time = np.minimum(life, end)
    return X, sd.make_target(time, life <= end, entry=_entry(rng, time), cluster=cluster)


STUDIES = {
    study.__name__.replace("_", " "): study
    for study in (right_truncation, excess_hazard, changing_covariates, shared_frailty)
}


def make_case(seed):
    """Return the seed's model and sample. Consecutive seeds go through the designs."""
    rng, design = np.random.default_rng([16, seed]), list(STUDIES)[seed % len(STUDIES)]
    model = clone(BASES[seed // len(STUDIES) % len(BASES)])
    effects = ["ph", "po"] if isinstance(model, sd.RoystonParmar) else effects_of(model)
    model.set_params(effect=str(rng.choice(effects)))
    if design == "shared frailty":
        model = sd.SharedFrailty(model, str(rng.choice(["gamma", "lognormal"])))
    n, n_columns = int(rng.choice(SIZES)), rng.choice([0, 1, 2])
    X = np.column_stack([rng.normal(size=n), np.arange(n) % 2])[:, :n_columns]
    X, y = STUDIES[design](
        rng, X, draw_lifetimes(rng, n) * np.exp(X @ rng.normal(0, 0.4, n_columns))
    )
    return Case(model, X if X.shape[1] else None, y, None, design)


if __name__ == "__main__":
    main(__doc__, make_case, tuple(STUDIES), 200, 960_000)
