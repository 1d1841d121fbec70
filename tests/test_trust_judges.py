"""Each judge of the campaign agrees with a right answer, and notices a planted error."""

import copy
from functools import reduce
from random import Random

import pytest
from planted_errors import QUICK, SLOW

import delaymargin as dm
from benchmarks.trust import formulas
from benchmarks.trust.judging import Disagreement
from benchmarks.trust.kinds import KINDS


def test_every_kind_has_a_planted_error():
    assert {each.kind for each in QUICK + SLOW} == set(KINDS)


@pytest.mark.parametrize(
    "planted",
    [*QUICK, *(pytest.param(each, marks=pytest.mark.slow) for each in SLOW)],
    ids=lambda each: each.kind,
)
def test_a_planted_error_is_noticed(monkeypatch, planted):
    kind, subject = KINDS[planted.kind], planted.subject
    subject = kind.draw(Random(subject)) if isinstance(subject, int) else subject
    *path, name = planted.function.split(".")
    owner = reduce(getattr, path, dm)
    honest, answers = getattr(owner, name), {}

    def answer(*arguments, **named):
        key = arguments, named
        if repr(key) not in answers:
            answers[repr(key)] = honest(*arguments, **named)
        return answers[repr(key)]

    def ask(spoil):
        monkeypatch.setattr(owner, name, lambda *x, **named: spoil(copy.copy(answer(*x, **named))))
        kind.judge(subject, Random(planted.seed))

    for cached in (formulas.derivation, formulas.exported_margin):
        monkeypatch.setattr(formulas, cached.__name__, cached.__wrapped__)
    ask(lambda found: found)
    with pytest.raises(Disagreement):
        ask(planted.spoil)
