"""Exact arithmetic on transfer functions that cancels nothing the user wrote.

SymPy cancels equal factors on sight, which would hide an unstable mode. Here the Laplace
variable, each parameter, each irrational constant and each delay is one generator of a
polynomial ring, and a transfer function is a pair of such polynomials.
"""

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from .caps import MAX_EXPONENT, MAX_NUMBER_BITS, MAX_ORDER, MAX_SYMBOLS, MAX_TERMS
from .errors import InputError, quoted

s = sp.Symbol("s")

Coefficients = tuple[sp.Expr, ...]
"""A polynomial in s, highest power first."""

Terms = dict[sp.Expr, Coefficients]
"""A sum of delayed polynomials: each delay with the polynomial that it multiplies."""

_RING = fmpq_mpoly_ctx.get(("x", MAX_SYMBOLS + 1))
ONE = _RING.constant(1)


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def from_fmpq(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def float_as_written(number: sp.Float) -> sp.Rational:
    """The decimal that a SymPy float was typed as: Float(0.1) is 1/10."""
    if number and not -MAX_NUMBER_BITS < sum(number._mpf_[2:]) < MAX_NUMBER_BITS:
        raise InputError(f"the number {quoted(number)} is too large or too small; rescale it")
    is_double = number._prec == 53 and sp.Float(float(number)) == number
    return sp.Rational(repr(float(number)) if is_double else str(number))


def bounded_product(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    """The product, refused where it would pass a cap on size."""
    if len(left) * len(right) > 100 * MAX_TERMS:
        raise InputError("the expression has too many terms; give some symbols a value")
    return left * right


def _checked(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    if max(polynomial.degrees()) > MAX_ORDER:
        raise InputError(f"the order is above the limit of {MAX_ORDER}; reduce the model")
    if len(polynomial) > MAX_TERMS:
        raise InputError(f"the expression has over {MAX_TERMS} terms; give some symbols a value")
    if any(number.height_bits() > MAX_NUMBER_BITS for number in polynomial.coeffs()):
        raise InputError(f"a number needs over {MAX_NUMBER_BITS} bits; round it or rescale")
    return polynomial


@dataclass(frozen=True)
class Ratio:
    """A quotient of polynomials. Sums share common poles; products cancel nothing."""

    num: fmpq_mpoly
    den: fmpq_mpoly

    @staticmethod
    def of(num: fmpq_mpoly, den: fmpq_mpoly = ONE) -> "Ratio":
        if den.is_zero():
            raise InputError("a denominator is zero")
        if num.is_zero():
            return Ratio(num, ONE)
        if den.is_constant():
            num, den = num / den, ONE
        return Ratio(_checked(num), _checked(den))

    @staticmethod
    def constant(number: fmpq | int) -> "Ratio":
        return Ratio.of(_RING.constant(number))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den)

    def __add__(self, other: "Ratio") -> "Ratio":
        mine, theirs = self._unshared_denominators(other)
        total = bounded_product(self.num, theirs) + bounded_product(other.num, mine)
        return Ratio.of(total, bounded_product(self.den, theirs))

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(bounded_product(self.num, other.num), bounded_product(self.den, other.den))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        # Clearing the inner fractions of (1 + 1/s)/(1 + 2/s) must not invent a pole at 0.
        mine, theirs = self._unshared_denominators(other)
        return Ratio.of(bounded_product(self.num, theirs), bounded_product(other.num, mine))

    def __pow__(self, exponent: int) -> "Ratio":
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"an exponent is above the limit of {MAX_EXPONENT}")
        result = Ratio.constant(1)
        for bit in f"{abs(exponent):b}":
            result = result * result * self if bit == "1" else result * result
        return result if exponent >= 0 else Ratio.constant(1) / result

    def _unshared_denominators(self, other: "Ratio") -> tuple[fmpq_mpoly, fmpq_mpoly]:
        shared = self.den.gcd(other.den)
        return self.den / shared, other.den / shared


class Generators:
    """What each generator of the ring stands for, in one expression."""

    def __init__(self) -> None:
        self._meanings: list[sp.Expr] = [s]
        self._delays: dict[int, sp.Expr] = {}

    def atom(self, meaning: sp.Expr) -> Ratio:
        if meaning not in self._meanings:
            if len(self._meanings) > MAX_SYMBOLS:
                raise InputError(f"there are over {MAX_SYMBOLS} different symbols and delays")
            self._meanings.append(meaning)
        return Ratio.of(_RING.gen(self._meanings.index(meaning)))

    def exponential(self, argument: sp.Expr) -> Ratio:
        """exp(argument), for an argument that is linear in s."""
        constant, varying = sp.expand(argument).as_independent(s, as_Add=True)
        delay = sp.expand(-varying / s)
        if delay.has(s):
            raise InputError("a delay must look like exp(-2*s): its exponent is linear in s")
        result = self.atom(sp.exp(constant)) if constant != 0 else Ratio.constant(1)
        if delay == 0:
            return result
        meaning = sp.exp(-delay * s, evaluate=False)
        result = result * self.atom(meaning)
        self._delays[self._meanings.index(meaning)] = delay
        return result

    def power(self, base: Ratio, exponent: sp.Expr) -> Ratio:
        if exponent.is_Integer:
            return base ** int(exponent)
        if exponent.has(s):
            raise InputError("only e may have s in its exponent; write a delay as K*exp(-2*s)")
        value = self.expression(base)
        if value.has(s):
            raise InputError(f"powers of s must be whole numbers, not {quoted(exponent)}")
        if exponent.is_Rational and max(abs(exponent.p), exponent.q) > 20:
            raise InputError(f"cannot take the power {quoted(exponent)}; give it as a decimal")
        if value.is_Rational and to_fmpq(value).height_bits() > 200:
            raise InputError("the number under a root is too long; give the root as a decimal")
        result = value**exponent
        return self.ratio(result) if result.is_Atom else self.atom(result)

    def ratio(self, expression: sp.Expr) -> Ratio:
        """A SymPy expression, read node by node as it stands."""
        if expression in (sp.nan, sp.oo, -sp.oo):
            raise InputError("NaN and infinity are not allowed; give a finite number")
        if expression is sp.zoo:
            raise InputError("a denominator is zero")
        if expression.is_Float:
            expression = float_as_written(expression)
        if expression.is_Rational:
            return Ratio.constant(to_fmpq(expression))
        if expression.is_Add or expression.is_Mul:
            result, *others = map(self.ratio, expression.args)
            for other in others:
                result = result + other if expression.is_Add else result * other
            return result
        if isinstance(expression, sp.exp):
            return self.exponential(self.expression(self.ratio(expression.exp)))
        if expression.is_Pow:
            exponent = self.expression(self.ratio(expression.exp))
            return self.power(self.ratio(expression.base), exponent)
        if expression != s and expression.has(s):
            raise InputError(f"{quoted(expression)} is neither rational in s nor a delay")
        return self.atom(expression)

    def polynomial(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """The SymPy form of one polynomial of the ring."""
        return sp.Add(*(
            from_fmpq(number) * sp.Mul(*map(sp.Pow, self._meanings, map(int, powers)))
            for powers, number in polynomial.terms()
        ))  # fmt: skip

    def expression(self, ratio: Ratio) -> sp.Expr:
        return self.polynomial(ratio.num) / self.polynomial(ratio.den)

    def terms(self, polynomial: fmpq_mpoly) -> Terms:
        """A polynomial of the ring, sorted by delay and by power of s."""
        collected: dict[sp.Expr, dict[int, list[sp.Expr]]] = defaultdict(lambda: defaultdict(list))
        for powers, number in polynomial.terms():
            delay, factor = sp.S.Zero, from_fmpq(number)
            for index, meaning in enumerate(self._meanings[1:], start=1):
                if index in self._delays:
                    delay += int(powers[index]) * self._delays[index]
                else:
                    factor *= meaning ** int(powers[index])
            collected[delay][int(powers[0])].append(factor)
        terms = {
            delay: trimmed([sp.Add(*by_power[k]) for k in range(max(by_power), -1, -1)])
            for delay, by_power in collected.items()
        }
        return {delay: coefficients for delay, coefficients in terms.items() if coefficients}


def trimmed(coefficients: list[sp.Expr]) -> Coefficients:
    """Without leading zeros; the zero polynomial is empty."""
    first = next((k for k, value in enumerate(coefficients) if value != 0), len(coefficients))
    return tuple(coefficients[first:])


def polynomial_in_s(coefficients: Coefficients) -> sp.Expr:
    return sp.Add(*(value * s**k for k, value in enumerate(reversed(coefficients))))
