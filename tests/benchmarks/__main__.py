"""Print the tables of docs/performance.md and docs/reporting.md. Run it on an idle machine."""

import argparse
from functools import partial

from tests.benchmarks import (
    competing,
    designs,
    functions,
    growth,
    intervals,
    peers,
    standardisation,
    targets,
)

TABLES = {
    "peers": peers.table,
    "memory": growth.memory,
    "families": growth.families,
    "standardize": standardisation.table,
    "intervals": intervals.table,
    "competing": competing.table,
    "targets": targets.table,
    "designs": designs.table,
    "functions": functions.table,
}
#: Single rows of the table "targets".
ROWS = {name: partial(targets.table, name) for name in targets.JOBS}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"any of {', '.join(TABLES)}, by default all; or of the rows {', '.join(ROWS)}"
    parser.add_argument("tables", nargs="*", help=choices)
    for name in parser.parse_args().tables or TABLES:
        for line in (TABLES | ROWS)[name]():
            print(line, flush=True)
        print()
