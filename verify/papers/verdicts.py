"""Checks many claims, on several cores where that pays."""

import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed

from ...numerics.arithmetic.progress import tracked
from ..evidence.checks import Effort, Lemma
from ..evidence.claims import AnyClaim, ProvedClaim, Verdict
from . import CLAIMS

_FEW = 60
"""Fewer claims than this are checked in this process."""


def verdicts_on(claims: Sequence[AnyClaim], effort: Effort) -> list[Verdict]:
    jobs = min(os.cpu_count() or 1, 4) if len(claims) >= _FEW else 1
    coming = _in_parallel(claims, effort, jobs) if jobs > 1 else (x.verify(effort) for x in claims)
    found = [x for _, x in zip(tracked(claims, "Checking claims"), coming, strict=True)]
    order = [claim.id for claim in claims]
    return sorted(found, key=lambda verdict: order.index(verdict.id))


def _in_parallel(claims: Sequence[AnyClaim], effort: Effort, jobs: int) -> Iterator[Verdict]:
    """Claims that rest on one file of lemmas go together, so that it is checked once."""
    groups: dict[str, list[str]] = {}
    for claim in sorted(claims, key=lambda each: not isinstance(each, ProvedClaim)):
        own = claim.names.split() if isinstance(claim, ProvedClaim) else []
        files = (*own, *(each.source for each in claim.evidence if isinstance(each, Lemma)))
        groups.setdefault(files[0] if files else claim.paper, []).append(claim.id)
    quiet_stop = signal.SIGINT, signal.SIG_DFL
    with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=quiet_stop) as pool:
        for task in as_completed([pool.submit(_verified, ids, effort) for ids in groups.values()]):
            yield from task.result()


def _verified(ids: list[str], effort: Effort) -> list[Verdict]:
    return [claim.verify(effort) for claim in CLAIMS if claim.id in ids]
