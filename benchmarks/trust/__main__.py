"""Judges random loops by an independent oracle, and prints the tables of docs/trust.md."""

import argparse
import logging
import os
import resource
import sys
import time
from pathlib import Path

MOST_BYTES = 4 * 2**30
_BATCH = 500


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.trust", description=__doc__)
    parser.add_argument("--loops", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first loop")
    parser.add_argument("--output", type=Path, help="a file for the tables, renewed as they grow")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--every-question", action="store_true", help="the costly ones too")
    options = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when NumPy is imported
    from .campaign import WRONG, Campaign

    # A peer that asks for too much memory then fails alone.
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    logging.disable()
    campaign = Campaign(options.seed, not options.no_peers, options.every_question)
    numbers = range(options.first, options.first + options.loops)
    for start in range(0, len(numbers), _BATCH):
        for line in campaign.run(numbers[start : start + _BATCH]):
            print(line, file=sys.stderr)
        print(f"{campaign.totals['Loops']:,} loops, {time.process_time():.0f} s", file=sys.stderr)
        if options.output:
            options.output.write_text(campaign.tables(), encoding="utf-8")
    print(campaign.tables())
    return int(campaign.totals[WRONG] > 0)


sys.exit(main())
