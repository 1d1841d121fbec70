"""Statements in SMT-LIB, the language of z3. No name that a user chose gets into it.

Whatever is true of real numbers stays true in a translation, so a contradiction there is one here.
A comparison matters only where it is defined, since its needs overrule it elsewhere.
"""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress

import sympy as sp
from flint import fmpq, fmpq_mpoly
from sympy.core.function import AppliedUndef

from ...derivations.base.errors import InputError
from ...derivations.base.transfer_algebra import from_fmpq
from ...numerics.arithmetic.decimals import shortest_between
from ...numerics.arithmetic.precision import exact_ends, working_precision
from ..language.functions import parts_of
from ..language.loops import LoopTerm
from ..language.statements import INFINITY, Comparison, ForAll, Junction, Statement, nodes, sides_of
from .branch_and_bound import ball_expression
from .quotients import is_arithmetic
from .variables import TooHard, Variables

_MAX_TERMS = 1_500
_WORDS = {">": "(> {} 0)", ">=": "(>= {} 0)", "==": "(= {} 0)", "!=": "(not (= {} 0))"}
_NAME = re.compile(r"\b[bmx]\d+\b")


def _number(value: fmpq) -> str:
    size = f"{abs(value.p)}.0" if value.q == 1 else f"(/ {abs(value.p)}.0 {value.q}.0)"
    return f"(- {size})" if value < 0 else size


class Polynomials:
    """Each comparison as the signs of its irreducible factors."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._texts: dict[tuple[Statement, bool], str] = {}
        self._flags: dict[Statement, str] = {}
        self._axioms: dict[str, str] = {}
        self.factors: dict[Comparison, list[str]] = {}
        self.is_complete = True

    def text(self, statement: Statement, opens: bool = False) -> str:
        """With ``opens``, quantifiers whose variables stand in no function are translated too."""
        if (text := self._texts.get((statement, opens))) is None:
            text = self._texts[statement, opens] = self._translated(statement, opens)
        return text

    def script(self, texts: Iterable[str]) -> str:
        """It asserts them, and what is known of each variable in them."""
        lines, names = list(dict.fromkeys(texts)), dict[str, None]()
        for line in lines:  # which grows
            for name in _NAME.findall(line):
                if name not in names:
                    names[name] = None
                    lines.append(self._axiom(name))
        ordered = sorted(names, key=lambda name: (name[0], int(name[1:])))
        declared = (f"(declare-const {x} {'Bool' if x[0] == 'b' else 'Real'})" for x in ordered)
        return "\n".join([*declared, *(f"(assert {line})" for line in lines)])

    def _translated(self, statement: Statement, opens: bool) -> str:
        if isinstance(statement, Junction):
            parts = " ".join(self.text(part, opens) for part in statement.parts)
            return f"(and true {parts})" if statement.word == "and" else f"(or false {parts})"
        if isinstance(statement, ForAll):
            return self._quantified(statement, opens)
        try:
            text = self._comparison(statement)
        except (TooHard, ZeroDivisionError):
            text = "true"  # no statement is ever negated here, so that can only hide a proof
            self.is_complete = False
        return (
            f"(and {' '.join(map(self.text, statement.needs))} {text})" if statement.needs else text
        )

    def _quantified(self, node: ForAll, opens: bool) -> str:
        """Or else as an unknown truth value, which two equal statements share."""
        sides, bound = sides_of([node]), [x.variable for x in nodes(node) if isinstance(x, ForAll)]
        calls = (x for x in parts_of(sides) if not is_arithmetic(x))
        if opens and not (sides.has(LoopTerm, INFINITY) or any(x.has(*bound) for x in calls)):
            with suppress(TooHard):  # all are opened or none, since a flag depends on no variable
                places = [self._variables.place(each, each) for each in bound]
                word, body = "exists" if node.is_denied else "forall", node.at(node.variable)
                return f"({word} ((x{places[0]} Real)) {self.text(body, opens)})"
        flag = self._flags.setdefault(_up_to_names(node), f"b{len(self._flags)}")
        return f"(not {flag})" if node.is_denied else flag

    def _comparison(self, comparison: Comparison) -> str:
        sign, factors = self._factors(comparison)
        texts = [(self._sum(x), power) for x, power in factors]
        self.factors[comparison] = [text for text, _ in texts]
        if len(texts) == 1 and texts[0][1] == 1 and sign:
            return _WORDS[comparison.relation].format(f"(* {_number(fmpq(sign))} {texts[0][0]})")
        is_zero, is_negative = _signs(texts, sign)
        return {
            ">": f"(not (or {is_zero} {is_negative}))",
            ">=": f"(or {is_zero} (not {is_negative}))",
            "==": is_zero,
            "!=": f"(not {is_zero})",
        }[comparison.relation]

    def _factors(self, comparison: Comparison) -> tuple[int, list[tuple[fmpq_mpoly, int]]]:
        """A sign and factors, to the power 1 or 2, whose product compares with 0 as it does."""
        num, den = self._variables.reduced(comparison.difference)
        if max(len(num), len(den)) > _MAX_TERMS:
            raise TooHard
        content, factors = self._variables.factored(num)
        if comparison.relation in ("==", "!="):
            return int(content != 0), [(x, 1) for x, _ in factors]
        below, divisors = self._variables.factored(den)
        powers = [(x, 2 - k % 2) for x, k in factors] + [(x, 1) for x, k in divisors if k % 2]
        return (content * below > 0) - (content * below < 0), powers

    def _sum(self, value: fmpq_mpoly) -> str:
        terms = (f"(* {_number(c)} {self._monomial(powers)})" for powers, c in value.terms())
        return f"(+ 0.0 0.0 {' '.join(terms)})"

    def _monomial(self, powers: tuple[int, ...]) -> str:
        return " ".join(f"x{k}" for k, n in enumerate(powers) if n for _ in range(n)) or "1.0"

    def _axiom(self, name: str) -> str:
        if name not in self._axioms:
            self._axioms[name] = self._of_variable(int(name[1:])) if name[0] == "x" else "true"
        return self._axioms[name]

    def _of_variable(self, place: int) -> str:
        """Where a function is not defined its variable is free, but for its sign."""
        meaning = self._variables.meanings[place]
        facts = [f"(> x{place} 0)"] if isinstance(meaning, sp.exp) else []
        if place in self._variables.powers:
            order, (num, den) = self._variables.powers[place]
            equation = f"(= {self._sum(self._variables.variables[place] ** order * den - num)} 0)"
            undefined = f"(= {self._sum(den)} 0) (< {self._sum(num * den)} 0)"
            facts += (
                [f"(>= x{place} 0)", f"(or {undefined} {equation})"]
                if meaning.is_Pow
                else [equation]
            )
        if not (meaning.free_symbols or meaning.has(LoopTerm, AppliedUndef)):
            with suppress(InputError), working_precision(128):
                if 1e-30 < abs(ball := ball_expression(meaning, ())([])) < 1e30:
                    low, high = exact_ends(ball)
                    room = abs(low) / 10**10
                    ends = shortest_between(low - room, low), shortest_between(high, high + room)
                    facts.append(f"(<= {_number(ends[0])} x{place} {_number(ends[1])})")
        return f"(and true {' '.join(facts)})"


class Linear(Polynomials):
    """Weaker and far quicker: a product is a further variable, of which only the sign is known."""

    def __init__(self, variables: Variables) -> None:
        super().__init__(variables)
        self._names: dict[Hashable, str] = {}

    def _comparison(self, comparison: Comparison) -> str:
        """By the signs of its factors, and also as the sum that it is written as."""
        by_signs = super()._comparison(comparison)
        terms = " ".join(map(self._term, sp.Add.make_args(comparison.difference)))
        return f"(and {by_signs} {_WORDS[comparison.relation].format(f'(+ 0.0 {terms})')})"

    def _term(self, term: sp.Expr) -> str:
        num, den = self._variables.reduced(term)
        if den.is_one() or num.is_zero():
            return self._sum(num)
        size = num.leading_coefficient()
        if (key := (str(num / size), str(den))) not in self._names:
            name = self._names[key] = f"m{len(self._names)}"
            sign, factors = self._factors(Comparison(term / from_fmpq(size), ">"))
            self._axioms[name] = _signed_as(name, [(self._sum(x), k) for x, k in factors], sign)
        return f"(* {_number(size)} {self._names[key]})"

    def _monomial(self, powers: tuple[int, ...]) -> str:
        if sum(powers) < 2:
            return super()._monomial(powers)
        if powers not in self._names:
            name = self._names[powers] = f"m{len(self._names)}"
            self._axioms[name] = _signed_as(
                name, [(f"x{k}", n) for k, n in enumerate(powers) if n], 1
            )
        return self._names[powers]


def _signed_as(name: str, factors: list[tuple[str, int]], sign: int) -> str:
    """A quotient that is not defined may have any value, and so this one too."""
    is_zero, is_negative = _signs(factors, sign)
    return f"(ite {is_zero} (= {name} 0) (ite {is_negative} (< {name} 0) (> {name} 0)))"


def _signs(factors: list[tuple[str, int]], sign: int) -> tuple[str, str]:
    """When their product is 0, and when else it is negative."""
    is_negative = str(sign < 0).lower()
    for factor in (factor for factor, power in factors if power % 2):
        is_negative = f"(xor {is_negative} (< {factor} 0))"
    zeros = " ".join(f"(= {factor} 0)" for factor, _ in factors)
    return f"(or false {str(sign == 0).lower()} {zeros})", is_negative


def _up_to_names(node: ForAll) -> Statement:
    """Its body, with the bound variables renamed in the order of their quantifiers."""
    bound = dict.fromkeys(each.variable for each in nodes(node) if isinstance(each, ForAll))
    names = {old: sp.Symbol(f"bound {k}", real=True) for k, old in enumerate(bound)}

    def renamed(each: Statement) -> Statement:
        if isinstance(each, ForAll):
            return ForAll(names[each.variable], renamed(each.body), each.is_denied)
        if isinstance(each, Junction):
            parts = tuple(map(renamed, each.parts))
            return parts[0] if len(parts) == 1 else Junction(each.word, parts)
        left, right = each.left.xreplace(names), each.right.xreplace(names)
        return Comparison(left, each.relation, right, tuple(map(renamed, each.needs)))

    return renamed(node.body)
