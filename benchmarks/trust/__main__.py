"""Asks random questions, judges each answer by another route, and prints docs/trust.md's table."""

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # read when NumPy is imported

from . import records, runner
from .kinds import KINDS, planned

_PROGRESS_EVERY = 5_000


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.trust", description=__doc__, epilog=f"Kinds: {', '.join(KINDS)}."
    )
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    add("--questions", type=_positive, help="of each kind, in place of its quota")
    add("--jobs", type=_positive, default=1)
    add("--seconds", type=_positive, default=runner.MOST_SECONDS, help="the most for one question")
    add("--record", type=Path, help="a file to append to; questions in it are not asked again")
    add("--merge", type=Path, nargs="+", metavar="RECORD", help="ask nothing, and add these up")
    add("--by-kind", action="store_true", help="give each kind a row of its own")
    add("--replay", nargs=2, metavar=("KIND", "INDEX"), help="ask one question, with no time limit")
    return parser


def _asked(options: argparse.Namespace) -> list[records.Record]:
    """The records of the whole plan, or of as much as was done before an interrupt."""
    plan, path = planned(options.seed, options.kinds, options.questions), options.record
    earlier = records.read([path]) if path and path.exists() else {}
    done = [earlier[question] for question in plan if question in earlier]
    for record in done:
        _show(record)
    fresh = runner.run((x for x in plan if x not in earlier), options.jobs, options.seconds)
    with suppress(KeyboardInterrupt):
        for record in records.appended(fresh, path) if path else fresh:
            done.append(record)
            _show(record)
            if len(done) % _PROGRESS_EVERY == 0:
                print(f"{len(done):,} of {len(plan):,} questions", file=sys.stderr)
    if len(done) < len(plan):
        print(f"Stopped after {len(done):,} of {len(plan):,} questions.")
    return done


def _show(record: records.Record) -> None:
    if record.outcome != records.AGREED:
        print(record, file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.replay:
        kind, index = options.replay
        if kind not in KINDS or not index.isdecimal():
            parser.error("--replay takes one of the kinds that --help lists, and a whole number")
        runner.replay(records.Question(options.seed, kind, int(index)))
        return 0
    try:
        done = list(records.read(options.merge).values()) if options.merge else _asked(options)
    except OSError as error:
        parser.error(str(error))
    for record in done if options.merge else ():
        _show(record)
    titles = {name: name if options.by_kind else kind.title for name, kind in KINDS.items()}
    print(records.table(done, titles))
    print(f"\n{sum(record.seconds for record in done) / 60:.1f} minutes of processor time")
    return int(any(record.outcome == records.WRONG for record in done))


if __name__ == "__main__":
    sys.exit(main())
