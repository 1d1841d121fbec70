"""Tables on threads, processes and a local Dask cluster, with workers that die."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import delaymargin as dm
from delaymargin.numerics.arithmetic.progress import watching
from delaymargin.reports.batch import executors, processes

ROWS = [{"plant": "1/(s-1)", "kp": gain, "delay": 0.1} for gain in (0.5, 2, "high", 3, 4, 5, 6)]


class Fatal:
    """Ends the worker that unpickles it."""

    def __reduce__(self):
        return end_worker, (os.getpid(),)


def end_worker(parent):
    if os.getpid() != parent:
        os._exit(9)
    return Fatal()


@pytest.fixture(scope="module")
def expected():
    return dm.batch(ROWS)


@pytest.fixture(autouse=True)
def several_rows_per_task(monkeypatch):
    monkeypatch.setattr(executors, "_LEAST_TASKS", 2)
    monkeypatch.setattr(processes, "_LEAST_TASKS_PER_JOB", 1)


def assert_only_one_row_is_lost(expected, plant, **options):
    table = dm.batch([ROWS[0], ROWS[0] | {"plant": plant}, *ROWS[1:]], **options)
    assert (table[0], *table.rows[2:]) == expected.rows
    assert "worker" in table[1]["error"]
    return table


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_executors_agree_and_stay_open(expected, kind):
    with kind(2) as executor:
        assert dm.batch(ROWS, executor=executor) == expected
        assert executor.submit(abs, -1).result() == 1


def test_jobs_agree(expected):
    assert dm.batch(ROWS, jobs=3) == expected


def test_spawned_workers_agree(expected, monkeypatch):
    monkeypatch.setattr(multiprocessing, "Process", multiprocessing.get_context("spawn").Process)
    assert dm.batch(ROWS, jobs=1) == expected


def test_a_dying_job_costs_one_row(expected):
    assert assert_only_one_row_is_lost(expected, Fatal(), jobs=2).undecided == (1,)


def test_a_broken_pool_costs_one_row(expected):
    with ProcessPoolExecutor(2) as executor:
        table = assert_only_one_row_is_lost(expected, Fatal(), executor=executor)
    assert "BrokenProcessPool" in table.notes[0]


def test_a_row_that_cannot_be_pickled(expected):
    assert_only_one_row_is_lost(expected, lambda s: s, jobs=1)
    with ProcessPoolExecutor(1) as executor:
        assert_only_one_row_is_lost(expected, lambda s: s, executor=executor)


def test_an_executor_shut_down_midway(expected):
    executor = ThreadPoolExecutor(1)
    with watching(lambda *_: executor.shutdown(cancel_futures=True)):
        assert dm.batch(ROWS * 5, executor).rows == expected.rows * 5


def test_an_interrupt_stops_the_workers_and_keeps_the_old_output(command, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    source, output = tmp_path / "loops.csv", tmp_path / "out.csv"
    source.write_text("plant,kp\n" + "1/s,1\n" * 20)
    output.write_text("old")
    before = set(multiprocessing.active_children())
    with watching(interrupt):
        assert command("batch", source, "-o", output, "--jobs", 2)[0] == 130
    assert output.read_text() == "old" and set(multiprocessing.active_children()) <= before


@pytest.mark.slow
def test_a_local_dask_cluster(expected):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert dm.batch(ROWS, executor=client.get_executor()) == expected
        table = assert_only_one_row_is_lost(expected, Fatal(), executor=client.get_executor())
        assert "KilledWorker" in table[1]["error"]


def test_importing_the_package_loads_no_pool():
    code = "import sys, delaymargin.cli; print({'dask', 'multiprocessing'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
