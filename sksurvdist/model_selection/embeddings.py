"""The ways in which one family's distributions may be written as another's."""

from __future__ import annotations

from collections.abc import Iterator

from sksurvdist.families.base.family import Family, SubModel, unchanged


def _through(outer: SubModel, inner: SubModel) -> SubModel:
    kind = "singular" if "singular" in (outer.kind, inner.kind) else "interior"
    return SubModel(inner.family, lambda *theta: outer.embed(*inner.embed(*theta)), kind=kind)


def embeddings(family: Family, target: Family) -> Iterator[SubModel]:
    """Yield a family itself, and all that it may contain by any chain of sub-models.

    Each is only a proposal, to be checked by comparing distributions. Its `kind` tells only whether
    the chain is singular. `target` is the family sought, which supplies knots and breakpoints.
    """
    level = [SubModel(family, unchanged)]
    seen: set[Family] = set()
    while level:
        yield from level
        # A family that is reached twice is reported twice, since fixed values may suit one way.
        fresh = [outer for outer in level if outer.family not in seen]
        seen.update(outer.family for outer in level)
        level = [
            _through(outer, inner)
            for outer in fresh
            for inner in (*outer.family.sub_models(), *outer.family.overlaps(target))
        ]
