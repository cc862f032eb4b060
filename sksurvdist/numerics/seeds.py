"""The source of random numbers that a ``random_state`` names."""

from __future__ import annotations

from typing import Any

import numpy as np


def random_source(random_state: Any) -> Any:
    """Return a ``Generator`` for a seed or None. A ``Generator`` or ``RandomState`` is kept."""
    if isinstance(random_state, np.random.RandomState):
        return random_state
    return np.random.default_rng(random_state)
