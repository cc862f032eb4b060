"""The source of random numbers that a ``random_state`` names."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def random_source(random_state: Seed) -> np.random.Generator | np.random.RandomState:
    """Return a ``Generator`` for a seed or None. A ``Generator`` or ``RandomState`` is kept."""
    if isinstance(random_state, np.random.RandomState):
        return random_state
    return np.random.default_rng(random_state)
