"""No theorem stays proved once its statement, its domain or its proof is spoilt."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import delaymargin as dm
from delaymargin.verify.evidence import claims
from delaymargin.verify.evidence.checks import Effort
from delaymargin.verify.kernel.kernel import GOAL
from delaymargin.verify.papers import CLAIMS
from delaymargin.verify.proofs.scripts import own_script

PROVED = [claim for claim in CLAIMS if isinstance(claim, claims.ProvedClaim)]


CHANGES, UNAIDED = {}, set()
for line in Path(__file__).with_name("mutations.txt").read_text().splitlines():
    if line.startswith("["):
        file = line.strip("[]")
    elif line and not line.startswith("#"):
        label, *pairs = line.split(" | ")
        CHANGES[file, label.strip("*")] = [[x.strip() for x in pair.split("~")] for pair in pairs]
        UNAIDED |= {(file, label.strip("*"))} if label.endswith("*") else set()
TAUTOLOGY = ("rolls_off", "swapped")
"""The parser finds that gain by counting degrees, so any rule proves what is left: 0 == 0."""


def mutants(source, name):
    """Each kind of change, and the steps of that kind, of which one must fail."""
    script = own_script(source)
    step = script.steps[name]
    for field, (old, new) in zip(("statement", "domain"), CHANGES[source, name], strict=False):
        assert old in getattr(step, field)
        yield field, [step._replace(**{field: getattr(step, field).replace(old, new, 1)})]
    cited = [use.name for use in step.uses if use.name != GOAL]
    other = step._replace(rule="routh" if step.rule == "evaluation" else "evaluation", uses=())
    if cited and (source, name) not in UNAIDED:
        dropped = [*([each] for each in cited), cited]
        yield "missing", [without(step, names) for names in dropped]
        own = {each.name for each in script.needed_by(name)}
        theorems = (script.steps[x] for file, x in CHANGES if file == source)
        apart = (x for x in theorems if not own & {y.name for y in script.needed_by(x.name)})
        other = max(apart, key=lambda each: bool(each.uses), default=other)
    yield "swapped", [step._replace(rule=other.rule, uses=other.uses)]


def without(step, names):
    return step._replace(uses=[use for use in step.uses if use.name not in names])


def with_step(source, step):
    """The file with one step replaced. The lemmas before it need not be checked again."""
    script = own_script(source)
    for use in step.uses:
        assert use.name not in script.steps or script.theorem(use.name)
    checked = {key: x for key, x in script._theorems.items() if key[0] != step.name}
    return replace(script, steps=script.steps | {step.name: step}, _theorems=checked)


def is_proved(script, name):
    try:
        return script.theorem(name) is not None
    except dm.InputError as error:
        assert re.search(
            "to give a value to|unknown function", str(error)
        )  # a citation that does not fit
        return False


def test_every_theorem_has_its_changes():
    stated = {(c.names.split()[0], name) for c in PROVED for name in c.names.split()[1:]}
    assert set(CHANGES) == stated
    for (source, name), changes in CHANGES.items():
        assert len(changes) == (2 if own_script(source).steps[name].domain else 1)


def marked(source, name):
    if name == "one_pole_limit":
        return pytest.param(source, name, marks=pytest.mark.slow)
    is_quick = source == "farkh" and not own_script(source).steps[name].uses
    return pytest.param(source, name, marks=() if is_quick else pytest.mark.exhaustive)


@pytest.mark.parametrize(("source", "name"), [marked(*each) for each in CHANGES])
def test_each_change_loses_the_proof(source, name):
    step = own_script(source).steps[name]
    if (source, name) in UNAIDED:
        step = without(step, {use.name for use in step.uses} - {GOAL})
    assert is_proved(with_step(source, step), name)
    for kind, steps in mutants(source, name):
        is_kept = all(is_proved(with_step(source, step), name) for step in steps)
        assert is_kept == ((name, kind) == TAUTOLOGY), kind


def test_the_verdict_shows_the_changed_statement_and_is_not_proved(monkeypatch):
    (claim,) = (each for each in PROVED if "stable_gains" in each.names.split())
    claim = replace(claim, checks=())
    assert claim.verify(Effort()).status == "proved"
    for kind, (step,) in mutants("chen_formulas", "stable_gains"):
        script = with_step("chen_formulas", step)
        monkeypatch.setattr(claims, "own_script", lambda _, script=script: script)
        verdict = claim.verify(Effort())
        assert verdict.status == "undecided" and str(step) in verdict.statement, kind
