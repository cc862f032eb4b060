"""Annotations must say something: mypy checks nothing that is typed `Any`."""

import ast
from pathlib import Path

import sksurvdist

PACKAGE = Path(sksurvdist.__file__).parent
ALIAS_FORMS = ast.Name | ast.Subscript | ast.BinOp
NODES = [
    node
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def names_in(expression):
    for node in ast.walk(expression):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from node.value.replace("|", " ").split()
        yield getattr(node, "id", None) or getattr(node, "attr", None)


def aliases():
    """Yield the name and the value of each assignment that may be a type alias."""
    for node in NODES:
        if isinstance(node, ast.AnnAssign) and "TypeAlias" in names_in(node.annotation):
            yield node.target.id, node.value
        elif isinstance(node, ast.Assign) and isinstance(node.value, ALIAS_FORMS):
            yield from ((name.id, node.value) for name in node.targets if type(name) is ast.Name)


def share_with_any():
    """Return the share of annotations that contain `Any`, themselves or through an alias."""
    vague, known = {"Any"}, list(aliases())
    while more := {name for name, value in known if vague.intersection(names_in(value))} - vague:
        vague |= more
    found = (getattr(node, "annotation", None) or getattr(node, "returns", None) for node in NODES)
    verdicts = [bool(vague.intersection(names_in(each))) for each in found if each]
    return sum(verdicts) / len(verdicts)


def test_few_annotations_contain_any():
    assert 0 < share_with_any() < 0.05
