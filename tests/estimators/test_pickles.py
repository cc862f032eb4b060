"""Models that any release stored must keep loading."""

import json
import pickle

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.estimators.storage import FORMAT
from tests.estimators.make_pickles import FOLDER, behaviour

every_format = pytest.mark.parametrize("number", range(1, FORMAT + 1))


def load(number):
    """Return the stored models, and the module and name of all that the stream imports."""
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    with (FOLDER / f"models_format_{number}.pickle").open("rb") as stream:
        return Recorder(stream).load(), named


@every_format
def test_stored_models_load_whole(number):
    records = json.loads((FOLDER / f"models_format_{number}.json").read_text())
    attributes = set(vars(sd.Weibull().fit(None, [1, 2, 4]))) - set(vars(sd.Weibull()))
    for model, record in zip(load(number)[0], records, strict=True):
        for name, found in behaviour(model).items():
            assert_allclose(found, record[name], rtol=1e-7, atol=1e-12, err_msg=f"{model} {name}")
        assert attributes <= set(vars(model))
        assert repr(clone(model)) == repr(model)


@every_format
def test_stream_names_only_public_classes_and_arrays(number):
    for module, name in load(number)[1]:
        assert module.startswith("numpy") or (module == "sksurvdist" and name in sd.__all__)


def test_every_estimator_is_stored():
    classes = (getattr(sd, name) for name in sd.__all__ if name != "LifetimeEstimator")
    expected = {c for c in classes if isinstance(c, type) and issubclass(c, sd.LifetimeEstimator)}
    assert set(map(type, load(FORMAT)[0])) == expected


def test_later_format_is_refused():
    state = sd.Weibull().__getstate__() | {"_format": FORMAT + 1}
    with pytest.raises(ValueError, match="Upgrade sksurvdist"):
        sd.Weibull().__setstate__(state)
