"""Every fault against every driver: python -m tests.benchmarks.fault_matrix [SEED [FILTER]]

Prints the table in docs/faults.md, and exits 1 if any cell ends wrongly.
"""

import asyncio
import logging
import sys
import traceback
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from bench.procedure.faults import FaultKind
from tests.bench.faults.matrix import every_cell, run_cell

LETTERS = {"rides": "R", "stops": "S", "named": "N", None: ""}


async def judge(cell, seed, failures):
    with TemporaryDirectory() as folder:
        try:
            return LETTERS[await asyncio.wait_for(run_cell(cell, Path(folder), seed), 60)]
        except Exception as error:
            failures.append(cell)
            print(
                f"{cell}: {error!r} at {traceback.extract_tb(error.__traceback__)[-1].line}",
                file=sys.stderr,
            )
            return "WRONG"


def main(seed="0", only=""):
    logging.disable(logging.WARNING)
    rows, failures = defaultdict(lambda: defaultdict(list)), []
    for cell in every_cell():
        if only in str(cell):
            letter = asyncio.run(judge(cell, int(seed), failures))
            rows[f"{cell.kind} {cell.driver}"][cell.fault].append(letter)
    faults = [kind for kind in get_args(FaultKind) if any(kind in row for row in rows.values())]
    print(f"| Driver | {' | '.join(faults)} |\n|{'---|' * (len(faults) + 1)}")
    for driver, letters in rows.items():
        cells = ("/".join(filter(None, letters[fault])) for fault in faults)
        print(f"| {driver} | {' | '.join(cells)} |")
    runs = sum(bool(letter) for row in rows.values() for each in row.values() for letter in each)
    print(f"\n{runs} runs, {len(failures)} wrong")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
