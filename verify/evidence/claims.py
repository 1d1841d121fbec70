"""Claims as data, and the verdict that their checks add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...derivations.base.errors import UndecidedError
from ...derivations.base.result import Result
from ..kernel.kernel import Theorem
from ..proofs.scripts import own_script
from ..proofs.wording import justification, steps_of, summary
from .checks import Check, Effort, Finding
from .published_values import Witness

Status = Literal["proved", "argued", "tested", "reproduced", "refuted", "misprint", "undecided"]
OWN = "delaymargin"
"""The ``paper`` of a statement that is this package's own, and counts for no paper."""
_DECISIVE: tuple[Status, ...] = ("refuted", "misprint", "undecided")


@dataclass(frozen=True)
class Verdict(Result):
    """The status of a claim as computed on this run, with each step of the evidence.

    If the claim is stated for the kernel, ``statement`` is made of its ``theorems`` and their
    ``definitions``. A ``note`` is in words, and is not checked.
    """

    id: str
    paper: str
    where: str
    statement: str
    domain: str
    status: Status
    recorded: Status
    evidence: str
    correction: str | None
    steps: tuple[Finding, ...]
    theorems: tuple[str, ...] = ()
    definitions: tuple[str, ...] = ()
    note: str | None = None


@dataclass(frozen=True)
class PaperClaim:
    """One statement of a paper, in our words. Words cannot be proved, so at best it is argued.

    ``argument`` must be a whole argument for it over ``domain``; other evidence goes in
    ``checks``. ``recorded`` is the status that the docs report. It is compared with, and never
    copied to, the computed one. ``covers`` lists the paper's numbered results that it answers for,
    and ``correction`` is what holds in place of a refuted or misprinted statement.
    """

    id: str
    paper: str
    where: str
    statement: str
    domain: str
    recorded: Status
    argument: Sequence[Check] = ()
    checks: Sequence[Check] = ()
    covers: Sequence[str] = ()
    correction: str | None = None

    @property
    def evidence(self) -> Sequence[Check]:
        return (*self.argument, *self.checks)

    def verify(self, effort: Effort) -> Verdict:
        argument = [_attempt(check, effort) for check in self.argument]
        others = [_attempt(check, effort) for check in self.checks]
        outcomes = {finding.outcome for finding in argument + others}
        if {finding.outcome for finding in argument} - {"cited"} == {"checked"}:
            outcomes.add("argued")
        ranking: tuple[Status, ...] = (*_DECISIVE, "argued", "reproduced", "tested")
        status = next((each for each in ranking if each in outcomes), "undecided")
        evidence = _telling(status, argument + others)
        if status == "argued":
            evidence = "; ".join([*self._outline(argument), *_tests(others)])
        correction = self.correction if status in ("refuted", "misprint") else None
        described = self.id, self.paper, self.where, self.statement, self.domain
        return Verdict(
            *described, status, self.recorded, evidence, correction, (*argument, *others)
        )

    def _outline(self, argument: list[Finding]) -> list[str]:
        pairs = zip(self.argument, argument, strict=True)
        cases = [f"{x.step}: {x.detail}" for step, x in pairs if isinstance(step, Witness)]
        exact = sum(finding.outcome == "checked" for finding in argument) - len(cases)
        counted = [f"{exact} exact {'steps' if exact > 1 else 'step'}, linked in words"] * bool(
            exact
        )
        cited = dict.fromkeys(each.detail for each in argument if each.outcome == "cited")
        return [*cases, *counted, *cited]


@dataclass(frozen=True)
class ProvedClaim:
    """Theorems of one file in verify/proofs. It has no statement but theirs.

    ``names`` is the file and then the theorems, parted by spaces.
    """

    id: str
    paper: str
    where: str
    names: str
    checks: Sequence[Check] = ()
    covers: Sequence[str] = ()
    note: str | None = None
    recorded: Status = "proved"

    @property
    def evidence(self) -> Sequence[Check]:
        return self.checks

    @property
    def statement(self) -> str:
        source, *names = self.names.split()
        return _statement(*own_script(source).stated(names))

    def verify(self, effort: Effort) -> Verdict:
        source, *names = self.names.split()
        script = own_script(source)
        found = [script.theorem(name) for name in names]
        theorems = [each for each in found if isinstance(each, Theorem)]
        steps = [
            Finding("proved", f"{x.step.name}: {x}", justification(x.step))
            for x in steps_of(*theorems)
        ]
        failed = (step for step in script.needed_by(*names) if script.theorem(step.name) is None)
        steps += [
            Finding("undecided", f"{x.name}: {x}", "it was not shown to follow") for x in failed
        ]
        others = [_attempt(check, effort) for check in self.checks]
        outcomes = {finding.outcome for finding in steps + others}
        status = next((each for each in _DECISIVE if each in outcomes), None)
        if status is None and theorems and theorems == found:
            status, evidence = "proved", "; ".join([summary(*theorems), *_tests(others)])
        else:
            status = status or "undecided"
            evidence = _telling(status, steps + others)
        stated, definitions = script.stated(names)
        in_steps = script.stated([step.name for step in script.needed_by(*names)])[1]
        steps = [
            Finding("defined", each, "") for each in in_steps if each not in definitions
        ] + steps
        domains = dict.fromkeys(script.steps[name].domain or "all values" for name in names)
        return Verdict(
            *(self.id, self.paper, self.where, _statement(stated, definitions), "; ".join(domains)),
            *(
                status,
                self.recorded,
                evidence,
                None,
                (*steps, *others),
                stated,
                definitions,
                self.note,
            ),
        )


AnyClaim = PaperClaim | ProvedClaim


def _statement(theorems: Sequence[str], definitions: Sequence[str]) -> str:
    return "; ".join(theorems) + (f" ({'; '.join(definitions)})" if definitions else "")


def _attempt(check: Check, effort: Effort) -> Finding:
    try:
        return check.run(effort)
    except UndecidedError as error:
        return Finding("undecided", getattr(check, "step", ""), str(error))


def _telling(status: Status, findings: list[Finding]) -> str:
    return "; ".join(f"{each.step}: {each.detail}" for each in findings if each.outcome == status)


def _tests(findings: list[Finding]) -> list[str]:
    return [f"also tested: {each.detail}" for each in findings if each.outcome == "tested"]
