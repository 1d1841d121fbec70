"""A transfer function in exact fractions, and the judge of how the package read it."""

from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import sympy as sp

import delaymargin as dm

from . import oracle
from .cases import ZERO
from .families import ONE, random_sign, random_size
from .judging import fraction, same
from .oracle import Terms, product, total
from .polynomials import Polynomial, common_factor, divided, times


class Model(NamedTuple):
    """Nothing cancels, so each pole is a mode."""

    num: Terms
    den: Terms

    @staticmethod
    def of(num: Polynomial, den: Polynomial = (ONE,), delay: Fraction = ZERO) -> "Model":
        return Model(total({delay: list(num)}), total({ZERO: list(den)}))

    def times(self, other: "Model") -> "Model":
        return Model(product(self.num, other.num), product(self.den, other.den))

    def inverse(self) -> "Model":
        return Model(self.den, self.num)

    def negative(self) -> "Model":
        return self.times(Model.of([-ONE]))

    def plus(self, other: "Model", shares_poles: bool = True) -> "Model":
        """Neither may have a delay in its denominator."""
        mine, theirs = self.den[ZERO], other.den[ZERO]
        shared = common_factor(mine, theirs) if shares_poles else [ONE]
        mine, theirs = ({ZERO: divided(p, shared)[0]} for p in (mine, theirs))
        num = total(product(self.num, theirs), product(other.num, mine))
        return Model(num, product(self.den, theirs))

    def fed_back(self, other: "Model", sign: int = -1) -> "Model":
        loop = self.times(other if sign < 0 else other.negative())
        return Model(product(self.num, other.den), total(loop.den, loop.num))

    @property
    def is_usable(self) -> bool:
        """Not zero, nor ahead of its input, nor infinite, nor like a hold."""
        if not (self.num and ZERO in self.den):
            return False
        return all(len(side) == 1 or oracle.taylor(side, 0) for side in self)


class Given(NamedTuple):
    """What the package gets, and the model that it stands for."""

    source: Any
    model: Model
    values: dict[str, Fraction] | None = None

    def __str__(self) -> str:
        return f"{self.source!r} with {self.values}" if self.values else repr(self.source)


def random_number(rng: Random) -> Fraction:
    scale = Fraction(10) ** rng.choice((0, 0, 0, 0, rng.randint(-7, 7)))
    return rng.choice((random_size(rng) * scale, Fraction(rng.randint(1, 12))))


def random_polynomial(rng: Random, degree: int) -> Polynomial:
    """Its coefficients are short decimals, so that floats can name them."""
    signs = (rng.choice((1, 1, 1, -1, 0)) for _ in range(degree))
    return [sign * random_number(rng) for sign in (*signs, rng.choice((1, random_sign(rng))))]


def random_ratio(rng: Random, most: int = 3) -> tuple[Polynomial, Polynomial]:
    order = rng.randint(1, most)
    return random_polynomial(rng, rng.randint(0, order)), random_polynomial(rng, order)


Roots = list[tuple[Fraction, Fraction]]


def random_roots(rng: Random, most: int) -> Roots:
    """(real, imaginary), with conjugates. Whole numbers make zeros meet poles."""
    roots = []
    for _ in range(rng.randint(0, most)):
        x = rng.choice((-1, -1, 1, 0)) * rng.choice((random_size(rng), Fraction(rng.randint(1, 3))))
        y = random_size(rng) * (rng.random() < 0.3)
        roots += [(x, y), (x, -y)] if y else [(x, y)]
    return roots


def with_roots(roots: Roots, gain: Fraction = ONE) -> Polynomial:
    upper = ((x, y) for x, y in roots if y >= 0)
    return times([gain], *([x * x + y * y, -2 * x, ONE] if y else [-x, ONE] for x, y in upper))


Matrix = list[list[Fraction]]


def random_states(rng: Random, most: int = 4) -> tuple[list[Matrix], Model]:
    """A, B, C and D, sparse enough to hide modes, and their model by Faddeev and LeVerrier."""
    size = rng.randint(1, most)

    def entries(rows: int, columns: int) -> Matrix:
        return [[Fraction(rng.randint(-30, 30), 10) * (rng.random() < 0.7) for _ in range(columns)]
                for _ in range(rows)]  # fmt: skip

    a, b, c, d = entries(size, size), entries(size, 1), entries(1, size), entries(1, 1)
    states = range(size)
    for k in states:  # a state with nothing but zeros is a placeholder in some libraries
        if not any([*a[k], *(row[k] for row in a), b[k][0], c[0][k]]):
            a[k][k] = -ONE
    num, den, adjugate = [d[0][0]], [ONE], [[ONE * (i == k) for k in states] for i in states]
    for step in range(1, size + 1):
        output = sum(c[0][i] * adjugate[i][k] * b[k][0] for i in states for k in states)
        moved = [[sum(a[i][j] * adjugate[j][k] for j in states) for k in states] for i in states]
        den.append(-sum(moved[k][k] for k in states) / step)
        num.append(output + d[0][0] * den[-1])
        adjugate = [[moved[i][k] + den[-1] * (i == k) for k in states] for i in states]
    return [a, b, c, d], Model.of(num[::-1], den[::-1])


def _terms(expression: sp.Expr) -> Terms:
    """Of a sum of products of numbers, powers of s and delays."""
    if expression.is_Symbol:
        return {ZERO: [ZERO, ONE]}
    if expression.is_Rational:
        return {ZERO: [fraction(expression)]}
    if isinstance(expression, sp.exp):
        return {-_terms(expression.args[0])[ZERO][1]: [ONE]}
    if expression.is_Add:
        return total(*map(_terms, expression.args))
    found, is_power = {ZERO: [ONE]}, expression.is_Pow
    for factor in [expression.base] * int(expression.exp) if is_power else expression.args:
        found = product(found, _terms(factor))
    return found


def read_back(plant: dm.Plant) -> Model:
    if not plant.has_internal_delay:
        num, den = ([fraction(value) for value in side[::-1]] for side in (plant.num, plant.den))
        return Model.of(num, den, fraction(plant.delay))
    return Model(*map(_terms, sp.fraction(plant.to_sympy())))


def judge(given: Given, _: Random) -> None:
    """The same function exactly, and the same modes."""
    plant = dm.Plant(given.source)
    plant = plant.subs(given.values) if given.values else plant
    ours, theirs = read_back(plant), given.model
    is_equal = product(ours.num, theirs.den) == product(theirs.num, ours.den)
    same(f"{plant} is the function {theirs}", True, is_equal)
    if not plant.has_internal_delay:  # SymPy's form of the others cancels equal factors
        poles = (times(p, [1 / p[-1]]) for p in (ours.den[ZERO], theirs.den[ZERO]))
        same("the denominator", *poles)
