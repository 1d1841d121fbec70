"""Checks claims in other processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager

from ..evidence.checks import Effort, Lemma
from ..evidence.claims import AnyClaim, ProvedClaim, Verdict
from . import CLAIMS

_MAX_WORKERS = 4


def _follow_the_parent() -> None:
    """Leave interrupts to it, and do not outlive it."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _verdicts(ids: list[str], effort: Effort) -> list[Verdict]:
    return [claim.verify(effort) for claim in CLAIMS if claim.id in ids]


def _groups(claims: Sequence[AnyClaim]) -> list[list[str]]:
    """Claims that rest on one file of lemmas go together, and first, since they take longest."""
    groups: dict[str, list[str]] = {}
    for claim in sorted(claims, key=lambda each: not isinstance(each, ProvedClaim)):
        own = claim.names.split() if isinstance(claim, ProvedClaim) else []
        files = (*own, *(each.source for each in claim.evidence if isinstance(each, Lemma)))
        groups.setdefault(files[0] if files else claim.paper, []).append(claim.id)
    return list(groups.values())


@contextmanager
def checking(claims: Sequence[AnyClaim], effort: Effort) -> Iterator[Iterator[Verdict]]:
    """Starts at once, and gives the verdicts as they come."""
    workers = min(_MAX_WORKERS, os.cpu_count() or 1)
    others = set(multiprocessing.active_children())
    # A forked worker would inherit the progress display, and write to it.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_the_parent)
    try:
        tasks = [pool.submit(_verdicts, ids, effort) for ids in _groups(claims)]
        yield (verdict for task in as_completed(tasks) for verdict in task.result())
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # or an interrupt would wait for a whole group
        raise
    finally:
        pool.shutdown(cancel_futures=True)
