"""Every estimator and statistical test documents what a user needs to choose it and cite it."""

import inspect
import re
from pathlib import Path

import pytest

import sksurvdist
from sksurvdist import LifetimeEstimator, metrics, model_selection

BIBLIOGRAPHY = Path(__file__).parent.parent / "docs" / "bibliography.md"
PUBLIC = [getattr(m, name) for m in (sksurvdist, model_selection, metrics) for name in m.__all__]
ESTIMATORS = [x for x in PUBLIC if inspect.isclass(x) and hasattr(x, "fit")]
ESTIMATORS.remove(LifetimeEstimator)
TESTS = [x for x in PUBLIC if inspect.isfunction(x) and x.__name__.endswith("_test")]


def each(items):
    return pytest.mark.parametrize("item", items, ids=lambda item: item.__name__)


def sections(item):
    """Return a docstring's sections by their headings; the text before them is the summary."""
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(item), flags=re.MULTILINE)
    return {"Summary": summary, **dict(zip(rest[::2], rest[1::2]))}


def one_line(text):
    return " ".join(text.split())


@each(ESTIMATORS)
def test_an_estimator_gives_its_formula_and_when_to_choose_it(item):
    parts = sections(item)
    prose = one_line(parts["Summary"] + parts.get("Notes", ""))
    assert re.search(r"``[^`]*[=/][^`]*``", prose)
    assert "Choose it" in prose
    assert "Attributes" in parts


@each(ESTIMATORS)
def test_an_estimator_gives_every_parameter_with_its_default(item):
    described = dict(re.findall(r"^(\w+) : (.*)$", sections(item)["Parameters"], re.MULTILINE))
    parameters = inspect.signature(item).parameters
    assert described.keys() == parameters.keys()
    for name, parameter in parameters.items():
        if parameter.default is not parameter.empty:
            text = described[name].replace('"', "'")
            assert text.endswith(f"default={parameter.default!r}"), name


@each(TESTS)
def test_a_test_gives_its_null_statistic_and_reference_distribution(item):
    terms = re.findall(r"^(\w.*)\n    \S", sections(item)["Notes"], re.MULTILINE)
    assert terms == ["Null hypothesis", "Statistic", "Reference distribution"]


@each(ESTIMATORS + TESTS)
def test_there_is_an_example_and_a_source_from_the_bibliography(item):
    parts, known = sections(item), one_line(BIBLIOGRAPHY.read_text(encoding="utf-8"))
    assert f"{item.__name__}(" in parts["Examples"]
    for reference in parts["References"].strip().split("\n\n"):
        assert reference and one_line(reference) in known
