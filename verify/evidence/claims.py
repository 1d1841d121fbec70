"""Claims as data, and the verdict that their checks add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...derivations.base.errors import UndecidedError
from ...derivations.base.result import Result
from ..kernel.kernel import Step, Theorem
from ..proofs.scripts import own_script
from ..proofs.wording import justification, summary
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
        outcomes: set[str] = {finding.outcome for finding in argument + others}
        if {finding.outcome for finding in argument} - {"cited"} == {"checked"}:
            outcomes.add("argued")
        ranking: tuple[Status, ...] = (*_DECISIVE, "argued", "reproduced", "tested")
        status = next((each for each in ranking if each in outcomes), _DECISIVE[-1])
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
        theorems, definitions = own_script(source).stated(names)
        return "; ".join(theorems) + (f" ({'; '.join(definitions)})" if definitions else "")

    def verify(self, effort: Effort) -> Verdict:
        source, *names = self.names.split()
        script = own_script(source)
        needed = script.needed_by(*names)
        steps = [_in_the_kernel(step, script.theorem(step.name)) for step in needed]
        others = [_attempt(check, effort) for check in self.checks]
        outcomes = {finding.outcome for finding in steps + others}
        status: Status = next((each for each in _DECISIVE if each in outcomes), "proved")
        evidence = _telling(status, steps + others)
        if status == "proved":
            theorems = filter(None, map(script.theorem, names))
            evidence = "; ".join([summary(*theorems), *_tests(others)])
        stated, definitions = script.stated(names)
        used = script.stated([step.name for step in needed])[1]
        defined = (Finding("defined", each, "") for each in used if each not in definitions)
        domain = "; ".join(dict.fromkeys(script.steps[x].domain or "all values" for x in names))
        described = self.id, self.paper, self.where, self.statement, domain
        return Verdict(
            *described,
            status,
            self.recorded,
            evidence,
            correction=None,
            steps=(*defined, *steps, *others),
            theorems=stated,
            definitions=definitions,
            note=self.note,
        )


AnyClaim = PaperClaim | ProvedClaim


def _in_the_kernel(step: Step, theorem: Theorem | None) -> Finding:
    if theorem is None:
        return Finding("undecided", f"{step.name}: {step}", "it was not shown to follow")
    return Finding("proved", f"{step.name}: {theorem}", justification(theorem.step))


def _attempt(check: Check, effort: Effort) -> Finding:
    try:
        return check.run(effort)
    except UndecidedError as error:
        return Finding("undecided", getattr(check, "step", ""), str(error))


def _telling(status: Status, findings: list[Finding]) -> str:
    return "; ".join(f"{each.step}: {each.detail}" for each in findings if each.outcome == status)


def _tests(findings: list[Finding]) -> list[str]:
    return [f"also tested: {each.detail}" for each in findings if each.outcome == "tested"]
