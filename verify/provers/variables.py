"""Turns an expression into a quotient of polynomials, with a variable for each function in it."""

from collections.abc import Hashable

import sympy as sp
from flint import fmpq, fmpq_mpoly

from .function_facts import HIGHEST_ROOT
from .quotients import Quotient, RationalFunctions

_MAX_VARIABLES = 64
_MAX_PRODUCT = 400_000
_MAX_MULTIPLE = 8
Factored = tuple[fmpq, list[tuple[fmpq_mpoly, int]]]


class TooHard(Exception):
    """Too large, or not real."""


def _bounded_product(one: fmpq_mpoly, other: fmpq_mpoly) -> fmpq_mpoly:
    if len(one) * len(other) > _MAX_PRODUCT:
        raise TooHard
    return one * other


class Variables(RationalFunctions):
    """Two calls of one function share a variable if their arguments are the same quotients.

    ``meanings`` says what each variable stands for. ``powers`` gives the variables that are roots:
    a radical with its order and its base, and a sine with 2 and one less the squared cosine.
    """

    def __init__(self) -> None:
        super().__init__([sp.Dummy() for _ in range(_MAX_VARIABLES)], _bounded_product)
        self.variables = list(self.generators.values())
        self.meanings: list[sp.Expr] = []
        self.powers: dict[int, tuple[int, Quotient]] = {}
        self._places: dict[Hashable, int] = {}
        self._reduced: dict[sp.Expr, Quotient] = {}
        self._factored: dict[str, Factored] = {}

    def reduced(self, value: sp.Expr) -> Quotient:
        """In lowest terms, with a monic denominator, and with no square root or sine squared."""
        if value not in self._reduced:
            self._reduced[value] = self._in_lowest_terms(value)
        return self._reduced[value]

    def factored(self, value: fmpq_mpoly) -> Factored:
        """A comparison, its negation and both translations of it share this work."""
        if value.is_constant():
            return value.factor()
        monic = value / (size := value.leading_coefficient())
        if (key := str(monic)) not in self._factored:
            self._factored[key] = monic.factor()
        content, factors = self._factored[key]
        return content * size, factors

    def _in_lowest_terms(self, value: sp.Expr) -> Quotient:
        num, den = self.quotient(value)
        for place, (order, square) in reversed(list(self.powers.items())):
            if order == 2 and max(num.degrees()[place], den.degrees()[place]) > 1:
                root = self.variables[place]
                above, below = (self.without_square(side, root, square) for side in (num, den))
                num, den = self._times(above, Quotient(below.den, below.num))
        if den.is_zero():
            raise ZeroDivisionError
        shared = num.gcd(den)
        shared *= (den / shared).leading_coefficient()
        return Quotient(num / shared, den / shared)

    def place(self, meaning: sp.Expr, head: Hashable, *arguments: sp.Expr) -> int:
        key = head, *(str(side) for each in arguments for side in self.reduced(each))
        if key not in self._places:
            if len(self.meanings) == _MAX_VARIABLES:
                raise TooHard
            self._places[key] = len(self.meanings)
            self.meanings.append(meaning)
        return self._places[key]

    def _raised(self, place: int, power: int) -> Quotient:
        return self._power(Quotient(self.variables[place], self.one), power)

    def _leaf(self, node: sp.Expr) -> Quotient:
        if (plainer := _plainer(node)) is not None:
            return self.quotient(plainer)
        if isinstance(node, sp.exp) or node is sp.E:
            return self._exponential(node.exp if node.args else sp.S.One)
        if node.is_Pow and node.exp.is_Rational and (order := node.exp.q) <= HIGHEST_ROOT:
            root = sp.Pow(node.base, sp.Rational(1, order), evaluate=False)
            self.powers.setdefault(
                place := self.place(root, order, node.base), (order, self.reduced(node.base))
            )
            return self._raised(place, node.exp.p)
        if node.is_Atom and not (node.is_Symbol or node is sp.pi):
            raise TooHard  # such as the imaginary unit, which SymPy may bring in
        if not (node.args and all(isinstance(each, sp.Expr) for each in node.args)):
            return self._raised(self.place(node, node), 1)
        square = self.reduced(1 - sp.cos(node.args[0]) ** 2) if isinstance(node, sp.sin) else None
        place = self.place(node, node.func, *node.args)
        if square is not None:
            self.powers.setdefault(place, (2, square))
        return self._raised(place, 1)

    def _exponential(self, exponent: sp.Expr) -> Quotient:
        value = Quotient(self.one, self.one)
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            multiple = term.as_coeff_Mul()[0].p
            power = multiple if abs(multiple) <= _MAX_MULTIPLE else multiple // abs(multiple)
            if power:
                place = self.place(sp.exp(term / power, evaluate=False), sp.exp, term / power)
                value = self._times(value, self._raised(place, power))
        return value


def _plainer(node: sp.Expr) -> sp.Expr | None:
    """The same value in fewer kinds of function, or in those of smaller angles."""
    if isinstance(node, sp.tan | sp.cot):
        ratio = sp.sin(node.args[0]) / sp.cos(node.args[0])
        return ratio if isinstance(node, sp.tan) else 1 / ratio
    if isinstance(node, sp.sinh | sp.cosh | sp.tanh):
        return node.rewrite(node.func, sp.exp, deep=False)
    if not isinstance(node, sp.sin | sp.cos) or node.args[0].has(sp.Function):
        return None
    terms = sp.Add.make_args(sp.expand(node.args[0]))
    multiples = [abs(term.as_coeff_Mul()[0].p) for term in terms]
    if not 1 < sum(multiples) <= _MAX_MULTIPLE:
        return None
    first = terms[0] / multiples[0]
    rest = sp.Add(*terms) - first
    if isinstance(node, sp.sin):
        return sp.sin(first) * sp.cos(rest) + sp.cos(first) * sp.sin(rest)
    return sp.cos(first) * sp.cos(rest) - sp.sin(first) * sp.sin(rest)
