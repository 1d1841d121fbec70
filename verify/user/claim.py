"""The user's own claims: proved, tested, refuted or left undecided."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal, TypeAlias

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.inputs import NumberLike, SymPyObject
from ...derivations.base.result import Result
from ...derivations.parsing.scalars import exact, is_sequence, number_text
from ..evidence.claims import Status
from ..kernel.kernel import Step
from ..language.parser import Language
from ..language.phrases import clauses, plain_domain, statement_and_domain
from ..language.statements import (
    TRUE,
    Comparison,
    Junction,
    Statement,
    comparisons,
    conjuncts,
    symbols_of,
)
from ..proofs.scripts import Script, read_lemmas

_MAX_VARIABLES = 12

RangeLike: TypeAlias = Sequence[NumberLike | None] | str
"""A closed range (low, high), with None for no end, or text such as "(0, 1]"."""
DomainLike: TypeAlias = (
    str
    | SymPyObject
    | Mapping[str, RangeLike]
    | Mapping[sp.Symbol, RangeLike]
    | Iterable[str | SymPyObject]
)


@dataclass(frozen=True)
class ClaimVerdict(Result):
    """The outcome of :meth:`Claim.check`.

    It is true if the status is "proved" or "tested", so ``assert claim.check()`` works.

    Attributes
    ----------
    status : {"proved", "tested", "refuted", "undecided"}
        "proved" means that the claim holds on its whole domain, by exact or interval arithmetic.
        "tested" means only that it held on the examples tried. "refuted" means that it is
        certified to fail at some point. "undecided" means that none of these could be shown.
    evidence : str
        How the status was reached, in words.
    statement : str
        The claim, as text.
    domain : str
        The conditions on the variables, as text. It is empty if there are none.
    counterexample : mapping of str to sympy.Expr, or None
        For a refuted claim, the exact value of each variable at a point where it fails.
    replay : str or None
        A shell command that checks just that point. It is ``None`` if there is no
        counterexample, or if the claim or the point cannot be typed.
    steps : tuple of str
        For a proved claim, each statement that the proof kernel checked, with its rule.

    See Also
    --------
    Claim : States what is to be checked.
    """

    status: Status
    evidence: str
    statement: str
    domain: str
    counterexample: Mapping[str, sp.Expr] | None = None
    replay: str | None = None
    steps: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status in ("proved", "tested")


class Claim:
    """An identity or inequality of your own, to be proved, tested or refuted.

    A claim is about real numbers, and may speak of the delay margin and the stability of loops.
    It counts as false wherever one of its sides is not defined.

    Parameters
    ----------
    statement : str, SymPy relation or callable
        What is claimed, such as ``"atan(x) < x"``. Text may end in ``for`` and the domain. It
        may use ``margin(plant, controller)`` for a delay margin, ``stable(plant, controller)``
        for stability, and ``limit(plant)`` for the largest delay margin of any PID. A callable
        takes the variables by name, as fractions, and returns whether the claim holds there; it
        can be tested or refuted, but never proved.
    domain : str, SymPy relation, mapping or list, optional
        Where the statement is claimed: conditions such as ``"p > 0, kp > p"``, a list of them,
        or a mapping from names to ranges. A variable with no condition may be any real number.
    lemmas : str or path, optional
        A file of definitions and lemmas that the proof may use. Each lemma is checked first.
    **ranges : pair of NumberLike, or str
        More ranges, by name. ``x=(0, 1)`` includes both ends, ``x=(0, None)`` has no upper end,
        and text such as ``x="(0, 1]"`` can leave an end out.

    Attributes
    ----------
    statement : str
        The claim as text, without its domain.
    domain : str
        All the conditions on the variables, as text.

    Raises
    ------
    InputError
        If the text cannot be read, has two readings, or has more than 12 variables.

    See Also
    --------
    ClaimVerdict : The outcome of a check.

    Examples
    --------
    >>> Claim("atan(x) < x", x=(0.01, 100)).check().status
    'proved'
    >>> Claim("margin(1/(s-p), kp) < 0.9/p", "p > 0, kp > p").check().status
    'refuted'
    """

    def __init__(
        self,
        statement: str | SymPyObject | Callable[..., object],
        domain: DomainLike | None = None,
        *,
        lemmas: str | PathLike[str] | None = None,
        **ranges: RangeLike,
    ) -> None:
        self._script = Script("") if lemmas is None else read_lemmas(lemmas)
        language = self._script.language
        self._test: Callable[..., Any] | None = None
        given = [*_domain_texts(domain), *_domain_texts(ranges)]
        pieces: list[str] = []
        if callable(statement) and not isinstance(statement, sp.Basic):
            self._test, text = statement, getattr(statement, "__name__", "the function")
        else:
            text, pieces = statement_and_domain(_text_of(statement))
            if not (pieces or given):
                text, pieces = _parted_at_a_comma(text, language)
        self.statement: str = text
        unbounded = TRUE if self._test else language.statement(text, TRUE)
        used = _names_in(unbounded)
        self.domain: str = ", ".join(
            plain_domain(each, sorted(used), language.definitions) for each in pieces + given
        )
        self._premise = language.statement(self.domain)
        self._claim = TRUE if self._test else language.statement(text, self._premise)
        bounded = _names_in(self._premise) | (used & set(re.findall(r"\w+", self.domain)))
        if len(used | bounded) > _MAX_VARIABLES:
            raise InputError(f"a claim may have at most {_MAX_VARIABLES} variables")
        _refuse_misread_names(used, bounded, self._premise)
        self._variables = {sp.Symbol(name, real=True) for name in used | bounded}

    def __repr__(self) -> str:
        return f"Claim({self.statement!r}, {self.domain!r})"

    def check(self, *, thorough: bool = False, seed: int = 0) -> ClaimVerdict:
        """Prove the claim, or else search for a counterexample.

        Only the proof kernel can give the status "proved".

        Parameters
        ----------
        thorough : bool, default False
            Whether to search twenty times as long.
        seed : int, default 0
            The seed of the random examples. The same seed gives the same verdict.

        Returns
        -------
        ClaimVerdict
            The status, the evidence for it, and a counterexample if one was found.

        Raises
        ------
        InputError
            If the domain is found to be empty, or a loop in the claim is not valid.

        Examples
        --------
        >>> Claim("x^2 > 0", x=(-1, 1)).check().counterexample
        {'x': 0}
        """
        from .checking import Checking  # only a check needs the kernel

        step = Step("claim", self.statement, self.domain, "")
        checking = Checking(step, self._script, 20 if thorough else 1, seed)
        status, evidence, point = checking.run(
            self._claim, self._premise, self._variables, self._test
        )
        if point is None:
            return ClaimVerdict(status, evidence, self.statement, self.domain, steps=checking.steps)
        values = {symbol.name: point[symbol] for symbol in sorted(point, key=str)}
        place = ", ".join(f"{name} = {_value_text(value)}" for name, value in values.items())
        replay = f"delaymargin check {_for_shell(self.statement)}"
        replay += f" --for {_for_shell(place)}" if place else ""
        is_replayable = set(point) == self._variables and not (
            self._test
            or self._script.definitions
            or any(x.has(sp.CRootOf) for x in values.values())
        )
        evidence = f"it fails at {place}{evidence}" if place else f"it is false{evidence}"
        return ClaimVerdict(
            status, evidence, self.statement, self.domain, values, replay if is_replayable else None
        )

    def require(
        self, status: Literal["proved", "tested"] = "tested", **options: int
    ) -> ClaimVerdict:
        """Check the claim, and fail as a test does if the verdict is too weak.

        Parameters
        ----------
        status : {"tested", "proved"}, default "tested"
            The weakest status to accept. A proof is always accepted.
        **options : bool or int
            ``thorough`` and ``seed``, as for :meth:`check`.

        Returns
        -------
        ClaimVerdict
            The accepted verdict.

        Raises
        ------
        AssertionError
            If the verdict is weaker than ``status``. The message gives the evidence.

        Examples
        --------
        >>> Claim("x^2 + 1 >= 2x").require("proved").status
        'proved'
        """
        __tracebackhide__ = True
        if status not in ("proved", "tested"):
            raise InputError(f'status must be "proved" or "tested", not {quoted(status)}')
        verdict = self.check(**options)  # type: ignore[arg-type]
        if verdict.status not in ("proved", status):
            raise AssertionError(str(verdict))
        return verdict


def _value_text(value: sp.Expr) -> str:
    return re.sub(r"\bE\b", "e", number_text(value))


def _for_shell(text: str) -> str:
    """One argument. A space keeps a leading minus sign from being read as an option."""
    text = f" {text}" if text.startswith("-") else text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'


def _names_in(statement: Statement) -> set[str]:
    return {symbol.name for symbol in symbols_of(statement)}


def _parted_at_a_comma(text: str, language: Language) -> tuple[str, list[str]]:
    """In "atan(x) < x, x > 0" what follows the comma is the domain."""
    first, *rest = clauses(text)
    if not rest:
        return text, []
    later = language.statement(plain_domain(", ".join(rest), [], language.definitions))
    if symbols_of(later) and not all(map(_is_bound, conjuncts(later))):
        raise InputError(
            "a comma is ambiguous here: what follows it may be claimed or assumed; "
            "write 'and' to claim it, or 'for' before the domain"
        )
    return (first, [", ".join(rest)]) if symbols_of(later) else (text, [])


def _is_bound(statement: Statement) -> bool:
    if not isinstance(statement, Comparison):
        return isinstance(statement, Junction) and all(map(_is_bound, statement.parts))
    left, right = statement.left, statement.right
    is_bounded = any(
        side.is_Symbol and not other.has(side) for side, other in ((left, right), (right, left))
    )
    return is_bounded or left == right or not symbols_of(statement)


def _refuse_misread_names(used: set[str], bounded: set[str], premise: Statement) -> None:
    """A slip in a name would give a verdict on a claim that the user did not mean."""
    needs = {need for each in comparisons(premise) for need in each.needs}
    for each in set(comparisons(premise)) - needs:
        if not each.difference.free_symbols and {each.left, each.right} & {sp.E, sp.pi}:
            raise InputError("e and pi are constants; give the variable another name")
    for name in sorted(used - bounded):
        if name in ("i", "j", "I"):
            raise InputError(f"claims are about real numbers; if {name} is one, give it a range")
        others = "|".join(sorted((used | bounded) - {name}))
        if others and re.fullmatch(f"(?:{others}|pi)+", name):
            raise InputError(
                f"{quoted(name)} looks like names run together; write * in {quoted(name)} for a "
                "product, or give it a range if it is one variable"
            )
        for other in sorted(bounded - used):
            if name.lower().replace("_", "") == other.lower().replace("_", ""):
                raise InputError(f"the claim has {name} and the domain {other}; spell them alike")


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


def _domain_texts(domain: Any) -> list[str]:
    if domain is None:
        return []
    if isinstance(domain, Mapping):
        return [_range_text(str(name), ends) for name, ends in domain.items()]
    if is_sequence(domain):
        return [text for each in domain for text in _domain_texts(each)]
    text = re.sub(r"^\s*(?:for\s+all|for)\b", "", _text_of(domain)).strip()
    return [text] if text else []


def _range_text(name: str, ends: Any) -> str:
    if isinstance(ends, str):
        return f"{name} in {ends}"
    pair = list(ends) if is_sequence(ends) else []
    if len(pair) != 2:
        raise InputError(f"the range of {name} must be a pair (low, high), not {quoted(ends)}")
    low, high = _end_text(name, pair[0], "-inf"), _end_text(name, pair[1], "inf")
    return f"{name} in [{low}, {high}]"


def _end_text(name: str, end: Any, infinity: str) -> str:
    if end is None or end == float(infinity):
        return infinity
    return end if isinstance(end, str) else number_text(exact(end, f"an end of {name}"))
