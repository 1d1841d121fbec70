"""The campaign counts every question once, whatever becomes of it."""

import os
import time

import pytest

import delaymargin as dm
from benchmarks.trust import records, runner
from benchmarks.trust.__main__ import main
from benchmarks.trust.judging import Disagreement
from benchmarks.trust.kinds import FEW, KINDS, Kind, planned
from benchmarks.trust.oracle import Unjudged
from benchmarks.trust.records import AGREED, REFUSED, UNDECIDED, UNJUDGED, WRONG, Question

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork")


def fail(error):
    raise error("planted")


def spin():
    while True:
        pass


FATES = [
    (lambda: fail(Disagreement), WRONG),
    (lambda: fail(ZeroDivisionError), WRONG),
    (lambda: os._exit(3), WRONG),
    (lambda: fail(dm.UndecidedError), UNDECIDED),
    (spin, UNDECIDED),
    (lambda: sum(range(10**12)), UNDECIDED),  # no exception gets into this
    (lambda: time.sleep(100), UNDECIDED),
    (lambda: fail(dm.InputError), REFUSED),
    (lambda: fail(Unjudged), UNJUDGED),
    (lambda: None, AGREED),
]


def test_no_question_is_lost_and_no_other_outcome_counts_as_agreement(monkeypatch):
    for index, (fate, _) in enumerate(FATES):
        monkeypatch.setitem(KINDS, str(index), Kind("", lambda _: 0, lambda *_, fate=fate: fate()))
    found = runner.run(planned(0, map(str, range(len(FATES))), 1), jobs=2, most_seconds=0.03)
    outcomes = sorted((int(record.kind), record.outcome) for record in found)
    assert outcomes == [(index, outcome) for index, (_, outcome) in enumerate(FATES)]


def test_a_run_is_resumed_merged_and_replayed(monkeypatch, tmp_path, capsys):
    def judge(number, _):
        if number < 0.3:
            raise dm.UndecidedError(number)

    def run(*arguments):
        assert main(["--kinds", "coin", *map(str, arguments)]) == 0
        return capsys.readouterr().out

    monkeypatch.setitem(KINDS, "coin", Kind("A coin", lambda rng: rng.random(), judge, 20))
    first, second = tmp_path / "first", tmp_path / "second"
    run("--record", first, "--questions", 8)
    first.write_text(first.read_text()[:-9])  # as if it were stopped in the middle of a line
    resumed = run("--record", first, "--jobs", 2)
    assert len(first.read_text().splitlines()) == 21
    open_ones = [x for x in records.read([first]).values() if x.outcome == UNDECIDED]
    count = len(open_ones)
    assert f"| A coin | 20 | {20 - count} | 0 | {count} | 0 | 0 | {count / 20:.3%} |" in resumed
    run("--record", second, "--seed", 1)
    assert "| All | 40 |" in run("--merge", first, second, first)
    with pytest.raises(dm.UndecidedError, match=open_ones[0].detail.split()[-1]):
        run("--replay", "coin", open_ones[0].index)


def test_a_wrong_answer_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(dm, "stability", lambda *_: fail(Disagreement))
    assert main(["--kinds", "stability", "--questions", "1"]) == 1
    assert "Wrong: --seed 0 --replay stability 0" in capsys.readouterr().err


def test_kinds_with_one_title_share_a_row(capsys):
    def rows(*options):
        main(["--kinds", "routh", "routh-intervals", "--questions", "1", *options])
        return [line.split(" | ")[:2] for line in capsys.readouterr().out.splitlines()[2:-3]]

    assert rows() == [["| Routh counts and intervals", "2"]]
    assert rows("--by-kind") == [["| routh", "1"], ["| routh-intervals", "1"]]


def in_row_of(kind):
    return sum(each.quota for each in KINDS.values() if each.title == kind.title)


def test_the_quotas_make_a_full_campaign():
    assert sum(kind.quota for kind in KINDS.values()) >= 100_000
    few = {name for name, kind in KINDS.items() if in_row_of(kind) < 500}
    assert all(in_row_of(KINDS[name]) >= 100 for name in few)
    slow = ("strong", "robust", "delays", "charts", "designs", "lemmas")
    assert {KINDS[name].title for name in few} == {KINDS[name].title for name in slow}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if kind.quota >= FEW])
def test_a_short_campaign_agrees_throughout(kind):
    for index in range(1 + KINDS[kind].quota // 2_000):
        assert (record := runner.ask(Question(1, kind, index))).outcome == AGREED, str(record)
