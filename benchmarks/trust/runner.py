"""Asks questions in worker processes, so that none can hang or end the run."""

import multiprocessing
import signal
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from random import Random
from typing import Any

import delaymargin as dm

from .judging import Disagreement
from .kinds import KINDS
from .oracle import Unjudged
from .records import AGREED, REFUSED, UNDECIDED, UNJUDGED, WRONG, Question, Record

MOST_SECONDS = 20
"""Of processor time, so that a busy machine changes nothing."""
_LAST_RESORTS = {signal.SIGPROF: (signal.ITIMER_PROF, 2), signal.SIGALRM: (signal.ITIMER_REAL, 30)}
"""These end the process at multiples of the limit: no exception stops C code, or an idle wait."""


class OutOfTime(BaseException):
    """Not an Exception, so that nothing can swallow it."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise OutOfTime(f"no answer in {seconds:g} s")

    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


_OUTCOME_OF = {
    OutOfTime: UNDECIDED,
    Disagreement: WRONG,
    dm.UndecidedError: UNDECIDED,
    dm.InputError: REFUSED,
    Unjudged: UNJUDGED,
}


def drawn(question: Question) -> tuple[Any, Random]:
    """What a question is about, and the random numbers that its judge goes on with."""
    rng = Random("{} {} {}".format(*question))
    return KINDS[question.kind].draw(rng), rng


def replay(question: Question) -> None:
    """In this process, with no time limit, and with the traceback of any objection."""
    subject, rng = drawn(question)
    print(subject, flush=True)
    KINDS[question.kind].judge(subject, rng)
    print(AGREED)


def ask(question: Question, most_seconds: float = MOST_SECONDS) -> Record:
    start, subject, outcome, detail = time.process_time(), None, AGREED, ""
    try:
        with time_limit(most_seconds):
            subject, rng = drawn(question)
            KINDS[question.kind].judge(subject, rng)
    except (Exception, OutOfTime) as error:  # a crash counts as a wrong answer
        outcome = next((x for kind, x in _OUTCOME_OF.items() if isinstance(error, kind)), WRONG)
        detail = "".join(traceback.format_exception_only(error)) + str(subject)
    return Record(*question, outcome, round(time.process_time() - start, 5), detail)


def _serve(pipe: Connection, parents_end: Connection, most_seconds: float) -> None:
    parents_end.close()
    for number in (*_LAST_RESORTS, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    while True:
        signal.setitimer(signal.ITIMER_REAL, 0)
        try:
            question = pipe.recv()
        except EOFError:
            return
        for timer, factor in _LAST_RESORTS.values():
            signal.setitimer(timer, factor * most_seconds)
        pipe.send(ask(question, most_seconds))


class _Worker:
    """One process, which is replaced if a question ends it."""

    def __init__(self, most_seconds: float) -> None:
        self._most_seconds = most_seconds
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, self.pipe, self._most_seconds))
        self._process.start()
        theirs.close()

    def give(self, question: Question) -> None:
        self._question = question
        self.pipe.send(question)

    def record(self) -> Record:
        try:
            return self.pipe.recv()
        except EOFError:
            self._process.join()
        status, seconds = self._process.exitcode, self._most_seconds
        self.stop()
        self._start()
        if -status in _LAST_RESORTS:
            return Record(*self._question, UNDECIDED, seconds, f"no answer in {seconds:g} s")
        return Record(*self._question, WRONG, 0, f"the process ended with status {status}")

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def run(
    questions: Iterable[Question], jobs: int = 1, most_seconds: float = MOST_SECONDS
) -> Iterator[Record]:
    """One record for each question, as they finish."""
    workers = [_Worker(most_seconds) for _ in range(jobs)]
    idle, waiting = list(workers), iter(questions)
    try:
        while True:
            while idle and (question := next(waiting, None)):
                idle.pop().give(question)
            if not (busy := {each.pipe: each for each in workers if each not in idle}):
                return
            for pipe in wait(busy):
                yield busy[pipe].record()
                idle.append(busy[pipe])
    finally:
        for worker in workers:
            worker.stop()
