"""Arguments with a value for each row, cut into the partitions of a Dask collection.

Nothing here computes a row. A Dask table does not know the lengths of its partitions, and nor does
an array after a selection of rows, so those lengths are compared by the tasks themselves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from sksurvdist.targets.lazy import delayed_pieces, has_rows, is_lazy, join
from sksurvdist.targets.tables import field_names
from sksurvdist.targets.text import tidy

if TYPE_CHECKING:
    from dask.delayed import Delayed

#: Arguments by name. Each is Dask's, or has its rows in memory, or is one value for all rows.
Arguments: TypeAlias = Mapping[str, object]
#: The numbers of rows in a collection's partitions, with NaN for any that is unknown.
Lengths: TypeAlias = tuple[float, ...]
_Rows = TypeVar("_Rows")


class UnequalPartitionsError(ValueError):
    """Two collections have as many partitions as each other, but of other lengths."""


def can_partition(arguments: Arguments) -> bool:
    """Return whether some argument is Dask's, and the others can be cut to match it."""
    given = arguments.values()
    return any(map(is_lazy, given)) and all(
        data is None or is_lazy(data) or has_rows(data) or np.isscalar(data) for data in given
    )


def has_dependent_rows(y: object) -> bool:
    """Return whether `y` has subjects or clusters, whose rows may lie in different partitions."""
    return any(tidy(str(name)) in ("subject", "cluster") for name in field_names(y))


def count_rows(data: object) -> int:
    """Return the number of rows of an argument in memory."""
    return data.shape[0] if hasattr(data, "shape") else len(data)  # type: ignore[arg-type]


def slice_rows(data: _Rows, rows: slice) -> _Rows:
    """Return consecutive rows of an argument in memory, in its own form."""
    if sparse.issparse(data):
        data = data.tocsr()  # type: ignore[attr-defined]
    return getattr(data, "iloc", data)[rows]  # type: ignore[index]


def check_lengths(lengths: Mapping[str, float]) -> None:
    """Refuse arguments whose numbers of rows differ, or are zero."""
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(
            f"Inconsistent numbers of samples: the lengths differ ({listed}). Select the same "
            "rows of each."
        )
    if not any(lengths.values()):
        raise ValueError("The data have 0 samples. At least one row is needed.")


def from_row(offset: int) -> str:
    """Return the remark for a message about the partition that starts at a given row."""
    return f"(Rows count from row {offset} of the whole data.)"


def in_partition(number: int) -> str:
    """Return the remark for a message about a partition whose first row is not known."""
    return f"(Rows count from the start of partition {number}.)"


@contextmanager
def located(remark: str) -> Iterator[None]:
    """Add to any error about the input a remark on where its rows are."""
    try:
        yield
    except (ValueError, TypeError) as error:
        # Another library's subclass may not be made from a message alone.
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"{error} {remark}") from None


def _lengths(data: Delayed, count: int | None = None) -> Lengths:
    """Return the lengths of the partitions. A table's true `count` of them shows in its graph."""
    if hasattr(type(data), "rechunk"):
        return data.chunks[0]
    return (np.nan,) * (data.npartitions if count is None else count)


def _are_known(lengths: Lengths) -> bool:
    return not np.isnan(lengths).any()


def _unmatched(lengths: Mapping[str, Lengths], local: Iterable[str]) -> list[str]:
    """Return the arguments that cannot be cut until the first one's partitions are computed."""
    first = next(iter(lengths.values()))
    others = [
        name
        for name, own in lengths.items()
        if not (_are_known(own + first) or np.array_equal(own, first, equal_nan=True))
    ]
    return others if _are_known(first) else [*others, *local]


def _share_a_task(first: list[Delayed], second: list[Delayed]) -> bool:
    return not set(first[0].__dask_graph__()).isdisjoint(second[0].__dask_graph__())


def _sorted(arguments: Arguments) -> tuple[dict[str, Delayed], dict[str, object]]:
    """Return the arguments that are Dask's, and those with rows in memory."""
    lazy = {name: data for name, data in arguments.items() if is_lazy(data)}
    return lazy, {k: data for k, data in arguments.items() if k not in lazy and has_rows(data)}


def are_matched(arguments: Arguments) -> bool:
    """Return whether each of the `partition_tasks` can run without waiting for other rows."""
    lazy, local = _sorted(arguments)
    return not _unmatched({name: _lengths(data) for name, data in lazy.items()}, local)


def _edges(first: str, name: str, whole: object, *lengths: int) -> list[int]:
    check_lengths({first: sum(lengths), name: count_rows(whole)})
    return [0, *accumulate(lengths)]


def _cut(whole: object, edges: list[int], k: int) -> object:
    return slice_rows(whole, slice(edges[k], edges[k + 1]))


def _call(
    function: Callable[..., object],
    remark: str,
    given: Arguments,
    names: list[str],
    *pieces: object,
) -> object:
    arguments = {**given, **dict(zip(names, pieces))}
    lengths = {name: count_rows(data) for name, data in arguments.items() if has_rows(data)}
    if len(set(lengths.values())) > 1:
        raise UnequalPartitionsError(
            f"The lengths of the arguments' partitions differ: {lengths}. Pass columns of one Dask "
            "table, or arrays whose chunks are known, as from to_dask_array(lengths=True)."
        )
    return function(remark, **arguments)


def partition_tasks(
    function: Callable[..., object], arguments: Arguments, split_alike: bool = True
) -> tuple[list[Delayed], Lengths]:
    """Return the task ``function(remark, **rows)`` for each partition of the first Dask argument.

    Also return those partitions' lengths. The remark says where the rows are, as `located` takes
    it. An argument that is not matched with the partitions is joined on one worker, and cut there
    once their lengths are known. Equally many partitions of unknown length count as matched if
    they come from one source, or are said to be `split_alike`.
    """
    import dask

    lazy, local = _sorted(arguments)
    first = next(iter(lazy))
    if is_known := _are_known(lengths := _lengths(lazy[first])):
        known = {name: data for name, data in lazy.items() if _are_known(_lengths(data))}
        check_lengths({name: count_rows(data) for name, data in (known | local).items()})
        lazy |= {name: data.rechunk({0: lengths}) for name, data in known.items()}
    pieces = dict(zip(lazy, delayed_pieces([*lazy.values(), *local.values()])))
    found = {name: _lengths(data, len(pieces[name])) for name, data in lazy.items()}
    lengths, unmatched = found[first], _unmatched(found, local)
    if not (split_alike or is_known):
        others = [name for name in lazy if name not in (first, *unmatched)]
        unmatched += [name for name in others if not _share_a_task(pieces[first], pieces[name])]

    single = arguments.keys() - lazy.keys() - local.keys()
    given = [{name: arguments[name] for name in single} for _ in lengths]
    remarks = [in_partition(k) for k in range(len(lengths))]
    if is_known:
        for k, (start, stop) in enumerate(pairwise(accumulate(map(int, lengths), initial=0))):
            given[k] |= {name: slice_rows(data, slice(start, stop)) for name, data in local.items()}
            remarks[k] = from_row(start)
    for name in unmatched:
        if name in lazy:
            whole = dask.delayed(join)(pieces[name])
        else:
            whole = dask.delayed(local[name], traverse=False, pure=False)
        counts = map(dask.delayed(count_rows), pieces[first])
        edges = dask.delayed(_edges)(first, name, whole, *counts)
        pieces[name] = [dask.delayed(_cut)(whole, edges, k) for k in range(len(lengths))]

    tasks = []
    for remark, own, *blocks in zip(remarks, given, *pieces.values(), strict=True):
        # Inside a partial, the rows in memory are neither hashed nor searched for other tasks.
        call = partial(_call, function, remark, own, list(pieces))
        tasks.append(dask.delayed(call, name="partition", pure=False, traverse=False)(*blocks))
    return tasks, lengths
