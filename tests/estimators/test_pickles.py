"""What any release stored must keep loading.

A missing module here means that code has moved: list its earlier path in sksurvdist/moved.py.
"""

import inspect
import io
import json
import pickle
import subprocess
import sys
import warnings

import pytest
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import BaseEstimator, clone

import sksurvdist as sd
from sksurvdist.estimators import storage
from sksurvdist.estimators.storage import FORMAT
from sksurvdist.model_selection import FamilySelector
from tests.catalogue import ESTIMATORS
from tests.estimators.make_pickles import (
    FOLDER,
    ROWS,
    TIMES,
    behaviour,
    public_names,
    training_data,
)
from tests.marks import for_each
from tests.pickles import names_in

FORMATS = range(1, FORMAT + 1)
STREAMS = {n: pickle.loads((FOLDER / f"stored_format_{n}.pickle").read_bytes()) for n in FORMATS}
RECORDS = {n: json.loads((FOLDER / f"stored_format_{n}.json").read_text()) for n in FORMATS}
STORED = [(number, name) for number, streams in STREAMS.items() for name in streams]


def assert_holds(found, expected, where=""):
    """Compare plain data. What is found may have keys that were added since."""
    if isinstance(expected, dict):
        for key, part in expected.items():
            assert key in found, f"{where} has lost {key}"
            assert_holds(found[key], part, f"{where}/{key}")
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_holds(one, other, where)
    elif isinstance(expected, float):
        assert_allclose(found, expected, rtol=1e-7, atol=1e-12, err_msg=where)
    else:
        assert found == expected, where


@pytest.mark.parametrize(("number", "name"), STORED)
def test_stored_object_loads_whole(number, name):
    item = pickle.loads(STREAMS[number][name])
    assert_holds(behaviour(item), RECORDS[number][name])
    assert_holds(behaviour(pickle.loads(pickle.dumps(item))), RECORDS[number][name])
    if isinstance(item, BaseEstimator):
        assert repr(clone(item)) == repr(item)


def test_plain_list_of_models_loads():
    models = pickle.loads((FOLDER / "models_format_1.pickle").read_bytes())
    records = json.loads((FOLDER / "models_format_1.json").read_text())
    for model, record in zip(models, records, strict=True):
        X = ROWS if model.n_features_in_ else None
        survival = model.predict_survival_function(X, times=TIMES)
        assert_allclose(survival, record["survival"], rtol=1e-7, atol=1e-12, err_msg=f"{model}")


@pytest.mark.parametrize("number", FORMATS)
@pytest.mark.parametrize("name", ["weights", "selector", "averaged selector"])
def test_stored_model_has_every_attribute_of_a_new_fit(number, name):
    stored = pickle.loads(STREAMS[number][name])
    new = clone(stored).fit(*training_data())
    assert [name for name in vars(new) if not hasattr(stored, name)] == []
    if isinstance(stored, FamilySelector):
        assert list(stored.ranking_) == list(new.ranking_)


@pytest.mark.parametrize("number", FORMATS)
def test_every_estimator_is_stored(number):
    classes = (getattr(sd, name) for name in sd.__all__ if name != "LifetimeEstimator")
    expected = {c for c in classes if isinstance(c, type) and issubclass(c, sd.LifetimeEstimator)}
    expected -= {sd.SharedFrailty} if number == 1 else set()
    assert expected <= {type(pickle.loads(stream)) for stream in STREAMS[number].values()}


@pytest.mark.parametrize("number", FORMATS)
def test_stored_estimators_name_only_public_classes(number):
    ours = set()
    for stream in STREAMS[number].values():
        if isinstance(pickle.loads(stream), sd.LifetimeEstimator | FamilySelector):
            ours |= names_in(stream, "sksurvdist")
    assert "Weibull" in ours
    assert ours <= {*sd.__all__, "FamilySelector"}


@pytest.mark.slow
def test_moved_class_loads_before_the_package_is_imported():
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    stream = STREAMS[1]["Kaplan-Meier"]
    done = subprocess.run([sys.executable, "-c", code], input=stream, capture_output=True)
    assert done.stdout.strip() == b"StepEstimate", done.stderr


@pytest.mark.parametrize("kind", [sd.Weibull, FamilySelector])
def test_later_format_is_refused(kind):
    state = kind().__getstate__() | {"_format": FORMAT + 1}
    with pytest.raises(ValueError, match=f"stored in format {FORMAT + 1}.*Upgrade sksurvdist"):
        kind().__setstate__(state)


def stored_states(number):
    """Return the state of each fitted estimator as its stream holds it."""

    class Unread:
        def __setstate__(self, state):
            self.state = state

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            is_ours = isinstance(found, type) and issubclass(found, sd.LifetimeEstimator)
            return Unread if is_ours else found

    streams = STREAMS[number].items()
    fitted = [(name, stream) for name, stream in streams if "params_" in RECORDS[number][name]]
    return {name: Reader(io.BytesIO(stream)).load().state for name, stream in fitted}


def test_this_release_writes_what_the_current_format_stored():
    for name, state in stored_states(FORMAT).items():
        assert state["_format"] == FORMAT
        assert_equal(pickle.loads(STREAMS[FORMAT][name]).__getstate__()["_fit"], state["_fit"])


def keys_of(item):
    if isinstance(item, dict):
        return {key: keys_of(part) for key, part in item.items()}
    return list(map(keys_of, item)) if isinstance(item, tuple) else None


def test_migration_gives_the_keys_of_format_2():
    later = stored_states(2)
    for name, state in stored_states(1).items():
        assert keys_of(storage._from_format_1(state["_fit"])) == keys_of(later[name]["_fit"]), name


def test_the_docs_describe_every_key():
    text = (FOLDER.parents[1] / "docs" / "storage.md").read_text()
    keys = [*storage._MODEL, *storage._ESTIMATE, *storage._DESIGN, *storage._CONSTANTS]
    keys += storage._DESIGN_IF_ANY
    assert [key for key in keys if f"`{key}`" not in text] == []


@for_each(ESTIMATORS)
def test_the_schema_keeps_every_constant_of_a_family(estimator):
    with warnings.catch_warnings(action="ignore", category=sd.BoundaryWarning):
        fit = clone(estimator).fit(None, training_data()[1])._fit
    loaded = storage.load(storage.dump(fit), FORMAT)
    assert (loaded.family, loaded.spec) == (fit.family, fit.spec)


def test_every_public_name_leads_to_its_source():
    for name, item in public_names().items():
        source = inspect.getsource(item)
        assert f"class {name}" in source or f"def {name}" in source
