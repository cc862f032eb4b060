"""The rows with the most extreme covariates: the vertices of their convex hull.

Parameters that are linear in the covariates, and that must stay in a convex set, do so for every
row if they do for these few.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.spatial import ConvexHull

from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.store import Store
from sksurvdist.numerics.arrays import Floats, Integers

#: With more covariates than this, a hull has too many facets to be worth finding.
_MAX_DIMENSION = 5


def _vertices(rows: Integers, *tables: Floats) -> Floats:
    table = np.hstack(tables)
    if len(rows) == 1:
        return table[:, [table[rows[0]].argmin(), table[rows[0]].argmax()]]
    points, kept = np.unique(table[rows].T, axis=0, return_index=True)
    if len(rows) <= _MAX_DIMENSION and len(points) > 2 ** len(rows):
        # "QJ" perturbs the points by rounding error, so that collinear covariates have a hull too.
        kept = kept[ConvexHull(points, qhull_options="QJ").vertices]
    return table[:, kept]


def _block_vertices(block: Block, rows: Integers) -> Floats:
    return _vertices(rows, block.table)


def hull_table(store: Store, columns: Integers) -> Floats:
    """Return a table like a block's, of the rows that are extreme in the given columns of X."""
    rows = columns + 1
    return store.fold(_block_vertices, partial(_vertices, rows), rows)
