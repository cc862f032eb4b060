"""Store fitted models in the current format, with what they must go on predicting.

Run ``python -m tests.estimators.make_pickles`` when `storage.FORMAT` rises. The files of a format
that was released are never made again: users hold their like.
"""

import json
import pickle
import warnings
from pathlib import Path

import pandas as pd
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.estimators.storage import FORMAT
from tests.catalogue import ESTIMATORS, effects_of, make_data

FOLDER = Path(__file__).parents[1] / "data"
ROWS = pd.DataFrame({"age": [41.0, 63.0, 50.0], "treated": [1.0, 0.0, 1.0]})
OUTCOMES = sd.make_interval_target([9, 12, 30], [9, 25, float("inf")], entry=[0, 4, 0])


def behaviour(model):
    """Return a model's predictions and its table, as plain numbers."""
    X = ROWS if model.n_features_in_ else None
    table = model.summary()
    return {
        "risk": model.predict(X).tolist(),
        "survival": model.predict_survival_function(X, times=[5, 20, 60]).tolist(),
        "likelihoods": [model.log_likelihood(X, OUTCOMES), model.log_likelihood_, model.bic_],
        "estimate": table["estimate"].tolist(),
        "se": table["se"].tolist(),
    }


def fitted_models():
    X, time, event = make_data(n=60)
    X, y = pd.DataFrame(X, columns=ROWS.columns), sd.make_target(time.round(), event)
    models = [clone(e).set_params(effect=effects_of(e)[k % 3]) for k, e in enumerate(ESTIMATORS)]
    models += [
        sd.Weibull(effect="prh", shape_features=["treated"]),
        sd.Weibull(alpha=0.1, l1_ratio=0.5),
        sd.RoystonParmar(effect="aft", alpha=0.1),
        sd.RoystonParmar(n_knots=1, shape_features=["age"]),
        sd.BurrXII(fixed={"k": 2.0}),
        sd.GeneralizedGamma(shape_features={"q": ["treated"]}, alpha=0.05),
        sd.Exponentiated(sd.Weibull()),
        sd.MixtureCure(sd.LogNormal(), cure_features=["age"], alpha=0.05),
    ]
    with warnings.catch_warnings():
        # Fits at a limit must keep loading too.
        warnings.simplefilter("ignore", sd.BoundaryWarning)
        return [model.fit(X, y) for model in models] + [sd.Gamma().fit(None, y)]


if __name__ == "__main__":
    models = fitted_models()
    (FOLDER / f"models_format_{FORMAT}.pickle").write_bytes(pickle.dumps(models, protocol=4))
    lines = ",\n".join(json.dumps(behaviour(model)) for model in models)
    (FOLDER / f"models_format_{FORMAT}.json").write_text(f"[\n{lines}\n]\n")
