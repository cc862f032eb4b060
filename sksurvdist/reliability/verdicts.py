"""Named answers of yes or no."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from sksurvdist.numerics.arrays import Floats

_SHORT_NAMES = {
    "lr": "likelihood_ratio",
    "hr": "hazard",
    "rh": "reversed_hazard",
    "st": "usual",
    "mrl": "mean_residual_life",
}


class Verdicts(Mapping[str, bool]):
    """A read-only mapping from names to booleans, also read by attribute, in any letter case.

    Attributes
    ----------
    range : tuple of float
        The first and last time examined.

    Examples
    --------
    >>> verdicts = Verdicts({"IFR": True, "DFR": False}, (0.0, 1.0))
    >>> verdicts["IFR"], verdicts.dfr, verdicts.holding
    (True, False, ('IFR',))
    """

    def __init__(self, verdicts: Mapping[str, bool], range: Sequence[float] | Floats) -> None:
        self._verdicts = {name: bool(verdict) for name, verdict in verdicts.items()}
        self.range = float(range[0]), float(range[1])

    @property
    def holding(self) -> tuple[str, ...]:
        """The names whose verdict is True."""
        return tuple(name for name, verdict in self.items() if verdict)

    def __getitem__(self, key: str) -> bool:
        wanted = str(key).lower()
        for name, verdict in self._verdicts.items():
            if name.lower() == _SHORT_NAMES.get(wanted, wanted):
                return verdict
        raise KeyError(f"{key!r} is none of {list(self)}.")

    def __getattr__(self, name: str) -> bool:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"There is no verdict named {name!r}.")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return f"Verdicts({', '.join(f'{name}={verdict}' for name, verdict in self.items())})"
