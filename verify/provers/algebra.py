"""Real algebra: z3 decides polynomial conditions, in which each function stands as a variable."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...derivations.base.errors import InputError
from ...numerics.arithmetic.decimals import shortest_between
from ...numerics.arithmetic.precision import exact_ends, working_precision
from ..language.functions import parts_of
from ..language.loops import LoopTerm
from ..language.statements import Comparison, ForAll, Junction, Statement, comparisons, nodes, sides_of
from .branch_and_bound import ball_expression
from .function_facts import HIGHEST_ROOT, function_facts
from .quotients import Quotient, RationalFunctions, is_arithmetic

_MAX_VARIABLES = 64
_MAX_PRODUCT = 400_000
_MAX_TERMS = 1_500
_MAX_MULTIPLE = 8
_MAX_SIZE = 12_000
_STEPS = 15_000
"""A limit on z3's work, and not on its time, so that a verdict repeats on any machine."""
_PATIENCE = 10_000
"""In milliseconds. z3 does not count every kind of work, so a clock is the last resort."""
_WORDS = {">": "(> {} 0)", ">=": "(>= {} 0)", "==": "(= {} 0)", "!=": "(not (= {} 0))"}


class _TooHard(Exception):
    """A comparison that is left out, which can only hide a proof."""


def _bounded_product(one: fmpq_mpoly, other: fmpq_mpoly) -> fmpq_mpoly:
    if len(one) * len(other) > _MAX_PRODUCT:
        raise _TooHard
    return one * other


def _number(value: fmpq) -> str:
    size = f"{abs(value.p)}.0" if value.q == 1 else f"(/ {abs(value.p)}.0 {value.q}.0)"
    return f"(- {size})" if value < 0 else size


def _polynomial(value: fmpq_mpoly) -> str:
    if len(value) > _MAX_TERMS:
        raise _TooHard
    terms = (
        f"(* 1.0 {_number(c)} {' '.join(f'x{k}' for k, n in enumerate(powers) for _ in range(n))})"
        for powers, c in value.terms()
    )
    return f"(+ 0.0 {' '.join(terms)})"


class _Variables(RationalFunctions):
    """Gives a variable to each symbol, and to each function of arguments that differ.

    Where a function is not defined, its variable may have any value that its axiom allows.
    """

    def __init__(self) -> None:
        super().__init__([sp.Dummy() for _ in range(_MAX_VARIABLES)], _bounded_product)
        self._unused = list(self.generators.values())
        self._places: dict[Hashable, int] = {}
        self._squares: dict[int, Quotient] = {}
        self.meanings: list[sp.Expr] = []
        self.axioms: dict[int, str] = {}

    def reduced(self, value: sp.Expr) -> Quotient:
        """In lowest terms, with no square root or sine squared."""
        num, den = self.quotient(value)
        for place, square in reversed(list(self._squares.items())):
            if max(num.degrees()[place], den.degrees()[place]) > 1:
                root = self._unused[place]
                above, below = (self.without_square(side, root, square) for side in (num, den))
                num, den = self._times(above, Quotient(below.den, below.num))
        if den.is_zero():
            raise ZeroDivisionError
        shared = num.gcd(den)
        shared *= (den / shared).leading_coefficient()
        return Quotient(num / shared, den / shared)

    def _variable(self, meaning: sp.Expr, head: Hashable, *arguments: sp.Expr) -> tuple[int, bool]:
        key = head, *(str(side) for each in arguments for side in self.reduced(each))
        if is_new := key not in self._places:
            if len(self.meanings) == _MAX_VARIABLES:
                raise _TooHard
            self._places[key] = len(self.meanings)
            self.meanings.append(meaning)
        return self._places[key], is_new

    def _leaf(self, node: sp.Expr) -> Quotient:
        if (plainer := self._plainer(node)) is not None:
            return self.quotient(plainer)
        if node.is_Pow and node.exp.is_Rational and node.exp.q <= HIGHEST_ROOT:
            return self._power(self._root(node.base, node.exp.q), node.exp.p)
        if isinstance(node, sp.exp) or node is sp.E:
            return self._exponential(node.exp if node.args else sp.S.One)
        if node.is_Atom and not (node.is_Symbol or node is sp.pi):
            raise _TooHard  # such as the imaginary unit, which SymPy may bring in
        is_plain = node.args and all(isinstance(each, sp.Expr) for each in node.args)
        arguments = node.args if is_plain else ()
        place, is_new = self._variable(node, node.func if is_plain else node, *arguments)
        if is_new and isinstance(node, sp.sin):
            cosine = self.quotient(sp.cos(node.args[0]))
            square = self._times(cosine, cosine)
            self._define(place, 2, Quotient(square.den - square.num, square.den), "")
        return Quotient(self._unused[place], self.one)

    def _plainer(self, node: sp.Expr) -> sp.Expr | None:
        """The same value in fewer kinds of function."""
        if isinstance(node, sp.tan | sp.cot):
            ratio = sp.sin(node.args[0]) / sp.cos(node.args[0])
            return ratio if isinstance(node, sp.tan) else 1 / ratio
        if isinstance(node, sp.sinh | sp.cosh | sp.tanh):
            return node.rewrite(node.func, sp.exp, deep=False)
        if not isinstance(node, sp.sin | sp.cos) or node.args[0].has(sp.Function):
            return None
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(node.args[0]))]
        if sum(abs(multiple.p) for multiple, _ in terms) > _MAX_MULTIPLE:
            return None
        parts = (k * unit / multiple.q for multiple, unit in terms for k in [sp.sign(multiple)] * abs(multiple.p))
        first, *others = parts
        if not others:
            return None if node.func(first) == node else node.func(first)
        rest = sp.Add(*others)
        if isinstance(node, sp.sin):
            return sp.sin(first) * sp.cos(rest) + sp.cos(first) * sp.sin(rest)
        return sp.cos(first) * sp.cos(rest) - sp.sin(first) * sp.sin(rest)

    def _exponential(self, exponent: sp.Expr) -> Quotient:
        value = Quotient(self.one, self.one)
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            multiple, unit = term.as_coeff_Mul()
            power = multiple.p if abs(multiple.p) <= _MAX_MULTIPLE else int(sp.sign(multiple))
            unit = term / power
            place, _ = self._variable(sp.exp(unit, evaluate=False), sp.exp, unit)
            self.axioms[place] = f"(> x{place} 0)"
            value = self._times(value, self._power(Quotient(self._unused[place], self.one), power))
        return value

    def _root(self, base: sp.Expr, order: int) -> Quotient:
        meaning = sp.Pow(base, sp.Rational(1, order), evaluate=False)
        place, is_new = self._variable(meaning, order, base)
        if is_new:
            self._define(place, order, self.reduced(base), f"(>= x{place} 0)")
        return Quotient(self._unused[place], self.one)

    def _define(self, place: int, order: int, power: Quotient, sign: str) -> None:
        """The variable is a root of ``power``, wherever that is defined and not negative."""
        num, den = map(_polynomial, power)
        equation = _polynomial(self._unused[place] ** order * power.den - power.num)
        is_undefined = f"(= {den} 0) (< (* {num} {den}) 0)" if sign else ""
        self.axioms[place] = f"(and true {sign} (or {is_undefined} (= {equation} 0)))"
        if order == 2:
            self._squares[place] = power


class Algebra:
    """It keeps what it has translated, for the many small questions of one proof."""

    def __init__(self) -> None:
        self._variables = _Variables()
        self._texts: dict[Comparison, str] = {}
        self._flags: dict[Hashable, str] = {}
        self._answers: dict[tuple[str, int], bool] = {}
        self.work = 0

    def refutes(self, statements: Sequence[Statement], effort: int = 1, level: int = 2) -> bool:
        """Whether it is proved that no real values make all of them true.

        Facts about their functions are added up to that ``level``.
        """
        seen = None
        for each in range(level + 1):
            facts = function_facts(statements, each) if each else []
            problem = [*statements, *facts]
            texts = list(map(self._text, problem))
            if each and self._size(problem) > effort * _MAX_SIZE:
                break
            if facts != seen and self._is_unsat(texts, effort):
                return True
            seen = facts
        return False

    def _size(self, problem: Sequence[Statement]) -> int:
        """The length of its distinct polynomials."""
        texts = (self._texts.get(x, "") for each in problem for x in comparisons(each))
        return sum(map(len, {text[text.find("(+") :] for text in texts}))

    def refutes_with_quantifiers(self, statements: Sequence[Statement]) -> bool:
        """The same, looking inside each quantifier whose variable stands in no function."""
        texts = [self._text(each, opens=True) for each in statements]
        texts += map(self._text, function_facts(statements, 1))
        return self._checked(texts, "nlqsat", 10 * _STEPS)[0] == "unsat"

    def point(self, statements: Sequence[Statement]) -> dict[sp.Symbol, sp.Expr] | None:
        """Algebraic numbers at which all of them may hold. They do if ``is_exact``."""
        texts = [self._text(each) for each in (*statements, *function_facts(statements, 1))]
        answer, solver = self._checked(texts, "qfnra-nlsat", 5 * _STEPS)
        if answer != "sat":
            return None
        model = solver.model()
        found = {each.name(): model[each] for each in model.decls()}
        return {
            symbol: _in_sympy(found[f"x{place}"]) if f"x{place}" in found else sp.S.One
            for place, symbol in enumerate(self._variables.meanings)
            if symbol.is_Symbol
        }

    def is_exact(self, statements: Sequence[Statement]) -> bool:
        """Whether z3 was told all that they say."""
        sides = sides_of(statements)
        is_algebraic = all(
            is_arithmetic(x) or isinstance(x, sp.Abs | sp.Max | sp.Min) or (x.is_Pow and (2 * x.exp).is_Integer)
            for x in parts_of(sides)
        )
        texts = (self._text(each) for each in (*statements, *function_facts(statements, 1)))
        return is_algebraic and not sides.has(sp.pi, sp.E) and not any("; left out" in x for x in texts)

    def _text(self, statement: Statement, opens: bool = False) -> str:
        """In the language SMT-LIB. No name that a user chose is in it."""
        if isinstance(statement, Junction):
            parts = " ".join(self._text(part, opens) for part in statement.parts)
            return f"(and true {parts})" if statement.word == "and" else f"(or false {parts})"
        if isinstance(statement, ForAll):
            return self._quantified(statement, opens)
        if statement not in self._texts:
            try:
                self._texts[statement] = self._comparison(statement)
            except (_TooHard, ZeroDivisionError):
                self._texts[statement] = "true ; left out\n"
        text = self._texts[statement]
        needs = " ".join(map(self._text, statement.needs))
        return f"(and {needs} {text})" if needs else text

    def _quantified(self, node: ForAll, opens: bool) -> str:
        """As an unknown truth value, which two equal statements share."""
        calls = (x for x in parts_of(sides_of([node])) if not is_arithmetic(x))
        if opens and not any(call.has(node.variable) for call in calls):
            with suppress(_TooHard):
                name = f"x{self._variables._variable(node.variable, node.variable)[0]}"
                body = self._text(node.at(node.variable), opens)
                return f"({'exists' if node.is_denied else 'forall'} (({name} Real)) {body})"
        flag = self._flags.setdefault(_up_to_names(node), f"b{len(self._flags)}")
        return f"(not {flag})" if node.is_denied else flag

    def _comparison(self, comparison: Comparison) -> str:
        """By the signs of its factors. Where it is not defined, its needs overrule it."""
        num, den = self._variables.reduced(comparison.difference)
        if max(len(num), len(den)) > _MAX_TERMS:
            raise _TooHard
        is_signed = comparison.relation in (">", ">=")
        content, factors = num.factor()
        if is_signed:
            below, divisors = den.factor()
            content, factors = content * below, [*factors, *((x, 1) for x, k in divisors if k % 2)]
        sign = (content > 0) - (content < 0)
        if not factors:
            holds = {">": sign > 0, ">=": sign >= 0, "==": sign == 0, "!=": sign != 0}
            return "true" if holds[comparison.relation] else "false"
        texts = [_polynomial(x) for x, k in factors for _ in range(2 - k % 2 if is_signed else 1)]
        return _WORDS[comparison.relation].format(f"(* {_number(fmpq(sign))} {' '.join(texts)})")

    def _is_unsat(self, texts: list[str], effort: int) -> bool:
        """z3's methods fail on different problems, so each gets a little work and then more."""
        key = " ".join(texts), effort
        if key not in self._answers:
            answers = (
                self._checked(texts, tactic, _STEPS * size, seed)[0]
                for size in dict.fromkeys((1, effort))
                for tactic, seed in _METHODS[: 2 if effort == 1 else None]
            )
            self._answers[key] = next((x for x in answers if x != "unknown"), None) == "unsat"
        return self._answers[key]

    def _checked(self, texts: list[str], tactic: str, steps: int, seed: int = 0) -> tuple[str, Any]:
        import z3  # slow to import

        meanings = self._variables.meanings
        for place in reversed(range(len(meanings))):  # an axiom names only earlier variables, or a cosine
            if _holds_variable(texts, place):
                texts = [*texts, self._variables.axioms.get(place, "true"), _bounds(meanings[place], place)]
        used = (place for place in range(len(meanings)) if _holds_variable(texts, place))
        lines = [f"(declare-const x{place} Real)" for place in used]
        lines += [f"(declare-const {flag} Bool)" for flag in self._flags.values()]
        context = z3.Context()  # the default one is not safe for threads
        method = z3.Tactic(tactic, context)
        if seed:
            method = z3.With(method, shuffle_vars=True, seed=seed)
        solver = method.solver()
        solver.set(rlimit=steps, timeout=_PATIENCE, ctrl_c=False)
        solver.from_string("\n".join([*lines, *(f"(assert {text})" for text in texts)]))
        answer = str(solver.check())
        self.work += 1 + (answer == "unknown") * 10 * steps // _STEPS
        return answer, solver


_METHODS = (("qfnra-nlsat", 0), ("smt", 0), *(("qfnra-nlsat", seed) for seed in (1, 2, 3)))


def _holds_variable(texts: list[str], place: int) -> bool:
    return any(f"x{place} " in text or f"x{place})" in text for text in texts)


def _bounds(meaning: sp.Expr, place: int) -> str:
    """A constant lies between two short decimals."""
    if meaning.free_symbols or meaning.has(LoopTerm, sp.core.function.AppliedUndef):
        return "true"
    if meaning.is_Pow and meaning.exp == sp.S.Half:
        return "true"
    with suppress(InputError), working_precision(128):
        if (ball := ball_expression(meaning, ())([])).is_finite() and 1e-30 < abs(ball) < 1e30:
            low, high = exact_ends(ball)
            room = abs(low) / 10**10
            low, high = shortest_between(low - room, low), shortest_between(high, high + room)
            return f"(<= {_number(low)} x{place} {_number(high)})"
    return "true"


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


def _in_sympy(value: Any) -> sp.Expr:
    if not hasattr(value, "poly"):
        return sp.Rational(value.numerator_as_long(), value.denominator_as_long())
    polynomial = sp.Poly([_in_sympy(each) for each in value.poly()][::-1], sp.Symbol("x"))
    near = _in_sympy(value.approx(60))
    return min(polynomial.real_roots(), key=lambda root: abs(root.evalf(70) - near))
