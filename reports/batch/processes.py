"""Local worker processes that hold a few rows each.

One death breaks a whole ProcessPoolExecutor, and an interrupt has to wait for its running tasks.
Here a death costs only its own row, and an interrupt stops the workers at once.
"""

import multiprocessing
import pickle
import signal
from collections import deque
from collections.abc import Iterator, Mapping
from multiprocessing.connection import Connection, wait
from multiprocessing.reduction import ForkingPickler

from ...derivations.base.errors import InputError
from .loops import Parts
from .solving import Outcome, bad, solve, undecided

_MOST_ROWS = 16
"""Of one task. Passing a single row to and fro takes a good part of the time to solve it."""
_LEAST_TASKS_PER_JOB = 8
"""Tasks shrink towards the end of the table, so that the workers finish together."""


def _serve(pipe: Connection, digits: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    parent = multiprocessing.parent_process()
    assert parent is not None
    try:
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            pipe.send([solve(pickle.loads(row), digits) for row in pipe.recv()])
    except (EOFError, OSError):  # the parent is gone
        return


class _Worker:
    def __init__(self, digits: int) -> None:
        try:
            self.pipe, far_end = multiprocessing.Pipe()
            self._process = multiprocessing.Process(
                target=_serve, args=(far_end, digits), daemon=True
            )
            self._process.start()
        except OSError as error:
            raise InputError(f"cannot start a worker: {error}; ask for fewer jobs") from None
        far_end.close()

    def begin(self, rows: list[bytes]) -> None:
        try:
            self.pipe.send(rows)
        except OSError:
            self._process.kill()  # so that finish reports it

    def finish(self) -> list[Outcome] | None:
        """None if the worker died."""
        try:
            outcomes: list[Outcome] = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return outcomes

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


def in_processes(
    loops: Mapping[int, Parts], digits: int, jobs: int
) -> Iterator[tuple[int, Outcome]]:
    """If a worker dies, its rows are tried one by one.

    A row alone gets a second try, since its worker may have been killed for another's sake.
    """
    waiting, suspects, retried = deque(loops), deque[int](), set[int]()
    idle, busy = list[_Worker](), dict[_Worker, list[int]]()
    try:
        while waiting or suspects or busy:
            while (waiting or suspects) and len(busy) < jobs:
                size = max(1, min(len(waiting) // (_LEAST_TASKS_PER_JOB * jobs), _MOST_ROWS))
                rows = (
                    [suspects.popleft()] if suspects else [waiting.popleft() for _ in range(size)]
                )
                task = {}
                for row in rows:
                    try:
                        task[row] = bytes(ForkingPickler.dumps(loops[row]))
                    except Exception as error:
                        yield row, bad(f"the row cannot be sent to a worker: {error}")
                if task:
                    worker = idle.pop() if idle else _Worker(digits)
                    busy[worker] = list(task)
                    worker.begin(list(task.values()))
            ready = wait([worker.pipe for worker in busy]) if busy else []
            for worker in [worker for worker in busy if worker.pipe in ready]:
                if (outcomes := worker.finish()) is not None:
                    idle.append(worker)
                    yield from zip(busy.pop(worker), outcomes, strict=True)
                    continue
                status, rows = worker.stop(), busy.pop(worker)
                if rows[0] in retried:
                    cause = f"the worker died twice on this row (status {status})"
                    yield rows[0], undecided(cause)
                else:
                    retried.update(rows if len(rows) == 1 else ())
                    suspects.extend(rows)
    finally:
        for worker in (*idle, *busy):
            worker.stop()
