"""The hooks' names in release 0.1, which users' families may still call, set or override."""

from __future__ import annotations

from collections.abc import Callable

from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot

Edge, Guide = LimitingPath, Pilot

#: The members of `Hints`, by the names that they had on the family itself.
_HINTS = {
    "starts": "starts",
    "edges": "limiting_paths",
    "concave_under": "concave_under",
    "blurs": "smoothing_schedule",
    "rejects": "degenerate",
    "right_censored": "right_censored",
}
_METHODS = {"law": "curve_under", "blurred": "smoothed"}


def _inherited(name: str) -> property:
    """Return what ``super()`` finds under an earlier name: the hint without any override."""
    return property(lambda self: getattr(self.make_hints(), name))


class ReleasedNames:
    """The base of `Family` that translates between the earlier names and today's."""

    make_hints: Callable[..., Hints]

    starts, concave_under = _inherited("starts"), _inherited("concave_under")
    blurs, rejects = _inherited("smoothing_schedule"), _inherited("degenerate")
    right_censored = _inherited("right_censored")
    edges = property(lambda self: lambda: self.make_hints().limiting_paths)

    def __init_subclass__(cls, **kwargs: object) -> None:
        # Each class has both names of a method that it defines, so that super() finds either.
        super().__init_subclass__(**kwargs)
        for old, new in _METHODS.items():
            if (old in vars(cls)) != (new in vars(cls)):
                method = vars(cls).get(old) or vars(cls)[new]
                setattr(cls, old, method)
                setattr(cls, new, method)

    def _overridden(self, hints: Hints) -> Hints:
        """Return the hints with those that the class gives under their earlier names."""
        for old, new in _HINTS.items():
            if getattr(type(self), old) is not getattr(ReleasedNames, old):
                setattr(hints, new, self.edges() if old == "edges" else getattr(self, old))
        return hints
