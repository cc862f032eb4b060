"""Memory for the rows, obtained with few page faults.

Each page that comes fresh from the system costs a fault when it is first written. With pages of the
usual size, those would take a quarter of the time of a large Weibull fit.
"""

from __future__ import annotations

from threading import Lock

import numpy as np

from sksurvdist.numerics.arrays import Floats

#: The numbers, 4 megabytes, from which NumPy asks the system for large pages.
LARGE_PAGE_CELLS = 1 << 19

# The GNU C library gives freed memory back to the system, beyond twice the largest array that has
# yet been freed. This one is never written to, and lets each block reuse the last one's memory.
np.empty(4 * LARGE_PAGE_CELLS)


class Arena:
    """One array of so many numbers, allocated on first use, from which small ones are cut."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, Lock()
        self._left: Floats | None = None

    def empty(self, shape: tuple[int, int]) -> Floats:
        """Return an array to fill, which is an ordinary one once the arena has no room."""
        size = shape[0] * shape[1]
        with self._lock:
            if self._left is None:
                self._left = np.empty(self._size)
            if size > len(self._left):
                return np.empty(shape)
            own, self._left = self._left[:size], self._left[size:]
        return own.reshape(shape)
