"""The user's own claims: proved, tested, refuted or left undecided."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..derivations.errors import InputError, quoted
from ..derivations.result import Result
from ..derivations.scalars import exact, is_sequence, number_text
from ..derivations.statement_parser import parse_statement
from ..derivations.statements import Junction, LoopQuantity, Statement, symbols_of
from .claims import Status

_DOMAIN_WORD = re.compile(r"\b(?:for\s+all|for|where|when|if|with)\b")
_MAX_VARIABLES = 12


@dataclass(frozen=True)
class ClaimVerdict(Result):
    """The outcome of a check. It is true for "proved" and "tested", so ``assert`` works.

    Attributes
    ----------
    status
        "proved" on the whole domain, "tested" on examples, "refuted", or "undecided".
    evidence
        How, in words.
    counterexample
        Exact values by name, at which a refuted claim is certified to fail.
    replay
        A command that checks just that point.
    """

    status: Status
    evidence: str
    statement: str
    domain: str
    counterexample: Mapping[str, sp.Expr] | None = None
    replay: str | None = None

    def __bool__(self) -> bool:
        return self.status in ("proved", "tested")


class Claim:
    """An identity or inequality on a domain. It may speak of margins and stability.

    Parameters
    ----------
    statement : str, SymPy relation or function
        Text may use ``margin(plant, controller)``, ``stable(plant, controller)`` and
        ``limit(plant)``, and may end in ``for`` and the domain. A function takes the variables
        by name, as fractions, and returns whether it holds; it can only be tested.
    domain : str or mapping, optional
        Such as ``"p > 0, kp > p"``, or names with closed ranges. Other variables are any real.
    **ranges : pair
        More closed ranges, by name.

    Examples
    --------
    >>> Claim("atan(x) < x", x=(0.01, 100)).check().status
    'proved'
    >>> Claim("margin(1/(s-p), kp) < 0.9/p", "p > 0, kp > p").check().status
    'refuted'
    """

    def __init__(self, statement: Any, domain: Any = None, **ranges: Any) -> None:
        self._test: Callable[..., Any] | None = None
        self._quantities: dict[sp.Symbol, LoopQuantity] = {}
        self._claim: Statement = Junction("and", ())
        if callable(statement) and not isinstance(statement, sp.Basic):
            self._test, pieces = statement, [getattr(statement, "__name__", "the function")]
        else:
            pieces = [piece.strip(" ,") for piece in _DOMAIN_WORD.split(_text_of(statement))]
            self._claim = parse_statement(pieces[0], self._quantities)
        self.statement: str = pieces[0]
        self.domain: str = ", ".join(
            filter(None, [*pieces[1:], _domain_text(domain), _domain_text(ranges)])
        )
        self._premise = (
            parse_statement(self.domain, self._quantities) if self.domain else Junction("and", ())
        )
        names = set().union(*(each.names for each in self._quantities.values()))
        symbols = symbols_of(self._claim) | symbols_of(self._premise)
        self._variables = {sp.Symbol(name, real=True) for name in names} | symbols - set(
            self._quantities
        )
        if len(self._variables) > _MAX_VARIABLES:
            raise InputError(f"a claim may have at most {_MAX_VARIABLES} variables")

    def __repr__(self) -> str:
        return f"Claim({self.statement!r}, {self.domain!r})"

    def check(self, *, thorough: bool = False, seed: int = 0) -> ClaimVerdict:
        """Try an exact proof, then interval branch and bound, then a counterexample search."""
        from .trial import Trial  # Hypothesis is slow to import

        trial = Trial(self._claim, self._premise, self._variables, self._quantities, self._test)
        status, evidence, point = trial.run(20 if thorough else 1, seed)
        if point is None:
            return ClaimVerdict(status, evidence, self.statement, self.domain)
        values = {symbol.name: point[symbol] for symbol in sorted(point, key=str)}
        place = ", ".join(f"{name} = {number_text(value)}" for name, value in values.items())
        replay = f'delaymargin check "{self.statement}"' + (f' --for "{place}"' if place else "")
        is_replayable = not self._test and all(value.is_Rational for value in values.values())
        evidence = f"it fails at {place}{evidence}" if place else f"it is false{evidence}"
        return ClaimVerdict(
            status, evidence, self.statement, self.domain, values, replay if is_replayable else None
        )

    def require(self, status: str = "tested", **options: Any) -> ClaimVerdict:
        """For pytest: raise AssertionError unless the claim is "proved", or at least "tested"."""
        __tracebackhide__ = True
        if status not in ("proved", "tested"):
            raise InputError(f'status must be "proved" or "tested", not {quoted(status)}')
        verdict = self.check(**options)
        if verdict.status not in ("proved", status):
            raise AssertionError(str(verdict))
        return verdict


def _text_of(statement: Any) -> str:
    if isinstance(statement, str):
        return statement
    if isinstance(statement, sp.core.relational.Relational):
        euler = {sp.E: sp.Symbol("exp(1)")}
        if {"e", "pi"} & set(map(str, statement.free_symbols)):
            raise InputError("a symbol in a claim cannot be called e or pi; rename it")
        sides = (sp.sstr(side.xreplace(euler)) for side in statement.args)
        return f" {statement.rel_op} ".join(sides)
    if isinstance(statement, sp.And | sp.Or):
        word = " and " if isinstance(statement, sp.And) else " or "
        return word.join(f"({_text_of(part)})" for part in statement.args)
    raise InputError(f"a claim is text such as 'atan(x) < x', not {quoted(statement)}")


def _domain_text(domain: Any) -> str:
    if domain is None:
        return ""
    if isinstance(domain, Mapping):
        return ", ".join(_range_text(str(name), ends) for name, ends in domain.items())
    if is_sequence(domain):
        return ", ".join(map(_domain_text, domain))
    return _text_of(domain).strip()


def _range_text(name: str, ends: Any) -> str:
    if isinstance(ends, str):
        return f"{name} in {ends}"
    pair = list(ends) if is_sequence(ends) else []
    if len(pair) != 2:
        raise InputError(f"the range of {name} must be a pair (low, high), not {quoted(ends)}")
    low, high = (
        endless
        if end is None or end == float(endless)
        else end
        if isinstance(end, str)
        else number_text(exact(end, f"an end of {name}"))
        for end, endless in zip(pair, ("-inf", "inf"), strict=True)
    )
    return f"{name} in [{low}, {high}]"
