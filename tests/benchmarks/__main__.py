"""Print the tables of docs/performance.md and docs/reporting.md. Run it on an idle machine."""

import argparse

from tests.benchmarks import growth, intervals, peers, standardisation

TABLES = {
    "peers": peers.table,
    "memory": growth.memory,
    "families": growth.families,
    "standardize": standardisation.table,
    "intervals": intervals.table,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    for name in parser.parse_args().tables or TABLES:
        for line in TABLES[name]():
            print(line, flush=True)
        print()
