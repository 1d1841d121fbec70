"""Exact arithmetic on transfer functions that cancels nothing the user wrote.

SymPy cancels equal factors on sight, which would hide an unstable mode. Here the Laplace
variable, each parameter, each irrational constant and each delay is one generator of a
polynomial ring, and a transfer function is a pair of such polynomials.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from .errors import InputError, quoted
from .holds import hold_order, order_at_origin
from .input_limits import MAX_EXPONENT, MAX_NUMBER_BITS, MAX_POWER_NODES, MAX_SYMBOLS, MAX_WORK
from .size_checks import bounded_gcd, bounded_product, check_power, check_power_part, checked_weight

s = sp.Symbol("s")

Coefficients = tuple[sp.Expr, ...]
"""A polynomial in s, highest power first."""

Terms = dict[sp.Expr, Coefficients]
"""A sum of delayed polynomials: each delay with the polynomial that it multiplies."""

_RING = fmpq_mpoly_ctx.get(("x", MAX_SYMBOLS + 1))
ONE = _RING.constant(1)
_SYMPY_COST = 150
"""How much longer SymPy takes over a term than FLINT does."""


def to_fmpq(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)


def from_fmpq(number: fmpq) -> sp.Rational:
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def float_as_written(number: sp.Float) -> sp.Rational:
    """The decimal that a SymPy float was typed as: Float(0.1) is 1/10."""
    if number and not -MAX_NUMBER_BITS < sum(number._mpf_[2:]) < MAX_NUMBER_BITS:
        raise InputError(f"the number {quoted(number)} is too large or too small; rescale it")
    is_double = number._prec == 53 and sp.Float(float(number)) == number
    return sp.Rational(repr(float(number)) if is_double else str(number))


@dataclass(slots=True, unsafe_hash=True)  # never changed, but a frozen one is slow to make
class Ratio:
    """A quotient of polynomials. Sums share common poles; products cancel nothing."""

    num: fmpq_mpoly
    den: fmpq_mpoly
    weight: int = field(default=1, compare=False)
    removable: int = field(default=0, compare=False)
    """How many of the zeros that num and den share at s = 0 come from holds, and are no modes.

    It tells 1/(1 + (1 - exp(-s))/s), which has a hold inside it, from s/(s + 1 - exp(-s)).
    """
    delays: "Generators | None" = field(default=None, compare=False)
    """What the generators stand for, if a delay is among them."""

    @staticmethod
    def of(num: fmpq_mpoly, den: fmpq_mpoly = ONE) -> "Ratio":
        if den.is_zero():
            raise InputError("a denominator is zero")
        if num.is_zero():
            return Ratio(num, ONE)
        if den.is_one():
            return Ratio(num, ONE, checked_weight(num) + 1)
        if den.is_constant():
            return Ratio.of(num / den)
        return Ratio(num, den, checked_weight(num) + checked_weight(den))

    @staticmethod
    def constant(number: fmpq | int) -> "Ratio":
        return Ratio.of(_RING.constant(number))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den, self.weight, self.removable, self.delays)

    def __add__(self, other: "Ratio") -> "Ratio":
        shared, mine, theirs = _shared_and_own(self.den, other.den)
        total = bounded_product(self.num, theirs) + bounded_product(other.num, mine)
        return self.joined(other, total, bounded_product(self.den, theirs), shared)

    def __mul__(self, other: "Ratio") -> "Ratio":
        num, den = bounded_product(self.num, other.num), bounded_product(self.den, other.den)
        return self.joined(other, num, den)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        # Clearing the inner fractions of (1 + 1/s)/(1 + 2/s) must not invent a pole at 0.
        shared, mine, theirs = _shared_and_own(self.den, other.den)
        num, den = bounded_product(self.num, theirs), bounded_product(other.num, mine)
        return self.joined(other, num, den, shared)

    def joined(
        self, other: "Ratio", num: fmpq_mpoly, den: fmpq_mpoly, shared: fmpq_mpoly = ONE
    ) -> "Ratio":
        """num/den, made of both ratios with a ``shared`` factor of their denominators used once."""
        result, delays = Ratio.of(num, den), self.delays or other.delays
        if delays is None or num.is_zero():
            return result
        removable = self.removable + other.removable
        if removable:
            # Of the shared zeros at s = 0, those that are not modes of both were counted twice.
            order = delays.order_at_origin(shared)
            modes = (delays.order_at_origin(each.den) - each.removable for each in (self, other))
            removable -= order - min(order, *modes)
        if len(num) > 1 and (power := int(den.term_content().degrees()[0])):
            removable = max(removable, hold_order(delays.terms(num), power))
        return Ratio(result.num, result.den, result.weight, removable, delays)

    def __pow__(self, exponent: int) -> "Ratio":
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"an exponent is above the limit of {MAX_EXPONENT}")
        result = Ratio.constant(1)
        for bit in f"{abs(exponent):b}":
            result = result * result * self if bit == "1" else result * result
        return result if exponent >= 0 else Ratio.constant(1) / result


class Generators:
    """What each generator of the ring stands for, in one expression.

    A symbol among ``names`` gets no generator: it stands for what ``value_of`` gives for it.
    """

    def __init__(
        self, names: frozenset[str] = frozenset(), value_of: Callable[[str], Ratio] | None = None
    ) -> None:
        self.names, self._value_of = names, value_of
        self._meanings: list[sp.Expr | None] = [s]
        """None for a delay: SymPy is slow to make an exponential, and it is seldom needed."""
        self._delays: dict[int, sp.Expr] = {}
        self._work = 0

    @property
    def are_independent(self) -> bool:
        """Whether only the zero polynomial means zero. With sqrt(2) as x, so does x^2 - 2."""
        return all(meaning is not None and meaning.is_Symbol for meaning in self._meanings)

    def counted(self, ratio: Ratio, times: int = 1) -> Ratio:
        """Charge for one step: many steps, each within the caps, must not add up to a hang."""
        self._work += times * ratio.weight
        if self._work > MAX_WORK:
            raise InputError("expanding the expression takes more work than the limit; shorten it")
        return ratio

    def power_part(self, ratio: Ratio) -> sp.Expr:
        """The SymPy form of an exponent, or of what stands under a root."""
        if len(ratio.num) + len(ratio.den) > MAX_POWER_NODES:
            raise InputError(f"an exponent or a root passes the limit of {MAX_POWER_NODES} parts")
        part = self.expression(ratio)
        if not part.is_Integer:
            self.counted(ratio, _SYMPY_COST)
            check_power_part(part)
        return part

    def atom(self, meaning: sp.Expr) -> Ratio:
        if self._value_of is not None and meaning.is_Symbol and meaning.name in self.names:
            return self.counted(self._value_of(meaning.name))
        index = self._meanings.index(meaning) if meaning in self._meanings else self._add(meaning)
        return Ratio(_RING.gen(index), ONE, 2)

    def _add(self, meaning: sp.Expr | None) -> int:
        if len(self._meanings) > MAX_SYMBOLS:
            raise InputError(f"there are over {MAX_SYMBOLS} different symbols and delays")
        self._meanings.append(meaning)
        return len(self._meanings) - 1

    def _meaning(self, index: int) -> sp.Expr:
        meaning = self._meanings[index]
        return sp.exp(-self._delays[index] * s, evaluate=False) if meaning is None else meaning

    def exponential_of(self, argument: Ratio) -> Ratio:
        """exp(argument). A plain delay is made without SymPy's help."""
        rate = argument.num.leading_coefficient()
        if rate and argument.den.is_one() and argument.num == _RING.gen(0) * rate:
            self.counted(argument, _SYMPY_COST)
            return self._delay_factor(from_fmpq(-rate))
        return self.exponential(self.power_part(argument))

    def exponential(self, argument: sp.Expr) -> Ratio:
        """exp(argument), for an argument that is linear in s."""
        rate, rest = argument.as_coeff_Mul(rational=True)
        if rate and rest == s:  # by far the commonest case, for which SymPy need expand nothing
            return self._delay_factor(-rate)
        constant, varying = sp.expand_mul(argument).as_independent(s, as_Add=True)
        delay = sp.expand_mul(-varying / s)
        if delay.has(s):
            raise InputError("a delay must look like exp(-2*s): its exponent is linear in s")
        result = Ratio.constant(1)
        if constant != 0:
            check_power(sp.E, constant)
            result = self.atom(sp.exp(constant))
        return result if delay == 0 else result * self._delay_factor(delay)

    def _delay_factor(self, delay: sp.Expr) -> Ratio:
        known = (index for index, each in self._delays.items() if each == delay)
        self._delays[index := next(known, 0) or self._add(None)] = delay
        return Ratio(_RING.gen(index), ONE, 2, delays=self)

    def order_at_origin(self, polynomial: fmpq_mpoly) -> int:
        terms = self.terms(polynomial)
        return order_at_origin(terms, sum(map(len, terms.values())))

    def power(self, base: Ratio, exponent: sp.Expr) -> Ratio:
        if exponent.is_Integer:
            return base ** int(exponent)
        if exponent.has(s):
            raise InputError("only e may have s in its exponent; write a delay as K*exp(-2*s)")
        value = self.power_part(base)
        if value.has(s):
            raise InputError(f"powers of s must be whole numbers, not {quoted(exponent)}")
        if exponent.is_Rational and max(abs(exponent.p), exponent.q) > 20:
            raise InputError(
                f"cannot take the power {quoted(exponent)}: a fractional power may have a "
                "numerator and a denominator of at most 20"
            )
        check_power(value, exponent)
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
        if expression.is_Add:
            return self._combined(expression.args, operator.add)
        if expression.is_Mul:
            return self._product(expression.args)
        if isinstance(expression, sp.exp):
            return self.exponential_of(self.ratio(expression.exp))
        if expression.is_Pow:
            exponent = self.power_part(self.ratio(expression.exp))
            return self.counted(self.power(self.ratio(expression.base), exponent))
        if expression != s and expression.has(s):
            raise InputError(f"{quoted(expression)} is neither rational in s nor a delay")
        if expression.is_Function:
            for argument in expression.args:
                if isinstance(argument, sp.Expr):
                    self.power_part(self.ratio(argument))
        given = [symbol for symbol in expression.free_symbols if str(symbol) in self.names]
        if given and not expression.is_Symbol:
            return self.ratio(
                expression.xreplace({x: self.power_part(self.atom(x)) for x in given})
            )
        return self.atom(expression)

    def _product(self, factors: Sequence[sp.Expr]) -> Ratio:
        """SymPy flattens G/(1 + G) into a product. Dividing last clears the inner fractions."""
        divisors = list(filter(_divides_by_a_fraction, factors))
        others = [factor for factor in factors if factor not in divisors]
        result = self._combined(others or [sp.S.One], operator.mul)
        for divisor in divisors:
            result = self.counted(result / self.ratio(divisor.base) ** -int(divisor.exp))
        return result

    def _combined(self, parts: Sequence[sp.Expr], join: Callable[[Ratio, Ratio], Ratio]) -> Ratio:
        """By halves, so that a long sum does not cost the square of its length."""
        if len(parts) == 1:
            return self.ratio(parts[0])
        half = len(parts) // 2
        return self.counted(
            join(self._combined(parts[:half], join), self._combined(parts[half:], join))
        )

    def polynomial(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """The SymPy form of one polynomial of the ring."""
        monomials = []
        for powers, number in polynomial.terms():
            used = [k for k in range(len(self._meanings)) if powers[k]]
            factors = [_raised(self._meaning(k), int(powers[k])) for k in used]
            monomials.append(_monomial(from_fmpq(number), factors))
        return _sum(monomials)

    def expression(self, ratio: Ratio) -> sp.Expr:
        if ratio.den.is_one():
            return self.polynomial(ratio.num)
        if (bottom := self.polynomial(ratio.den)) == 0:
            raise InputError("a denominator is zero")
        return self.polynomial(ratio.num) / bottom

    def terms(self, polynomial: fmpq_mpoly) -> Terms:
        """A polynomial of the ring, sorted by delay and by power of s."""
        collected: dict[sp.Expr, dict[int, list[sp.Expr]]] = defaultdict(lambda: defaultdict(list))
        for powers, number in polynomial.terms():
            delay, factor = sp.S.Zero, from_fmpq(number)
            for index, meaning in enumerate(self._meanings[1:], start=1):
                if not powers[index]:
                    continue
                if meaning is None:
                    lag, count = self._delays[index], int(powers[index])
                    delay = lag if count == 1 and not delay else delay + count * lag
                else:
                    factor *= meaning ** int(powers[index])
            collected[delay][int(powers[0])].append(factor)
        terms = {
            delay: trimmed([_sum(by_power[k]) for k in range(max(by_power), -1, -1)])
            for delay, by_power in collected.items()
        }
        return {delay: coefficients for delay, coefficients in terms.items() if coefficients}


def _shared_and_own(one: fmpq_mpoly, other: fmpq_mpoly) -> tuple[fmpq_mpoly, ...]:
    """Their greatest common divisor, and each of the two over it."""
    if one.is_one() or other.is_one():
        return ONE, one, other
    shared = bounded_gcd(one, other)
    return shared, one / shared, other / shared


def _raised(base: sp.Expr, power: int) -> sp.Expr:
    return base if power == 1 else base**power


def _monomial(number: sp.Rational, factors: list[sp.Expr]) -> sp.Expr:
    """Their product. SymPy is slow to learn that a number times a symbol needs no simplifying."""
    if not factors:
        return number
    is_final = len(factors) == 1 and factors[0].is_Symbol and number is not sp.S.One
    return sp.Mul(number, *factors, evaluate=not is_final)


def _sum(parts: list[sp.Expr]) -> sp.Expr:
    return parts[0] if len(parts) == 1 else sp.Add(*parts)


def _divides_by_a_fraction(factor: sp.Expr) -> bool:
    def is_quotient(value: sp.Expr) -> bool:
        return bool(value.is_Pow and value.exp.is_Integer and value.exp < 0 and value.base.has(s))

    return is_quotient(factor) and any(map(is_quotient, factor.base.atoms(sp.Pow)))


def cancelled(value: sp.Expr) -> sp.Expr:
    """In lowest terms. SymPy's cancel would take exp(0.123456789*k) for a vast power."""
    generators = Generators()
    ratio = generators.ratio(value)
    shared = bounded_gcd(ratio.num, ratio.den)
    return generators.expression(Ratio.of(ratio.num / shared, ratio.den / shared))


def trimmed(coefficients: list[sp.Expr]) -> Coefficients:
    """Without leading zeros; the zero polynomial is empty."""
    return tuple(dropwhile(operator.not_, coefficients))


def polynomial_in_s(coefficients: Coefficients) -> sp.Expr:
    return sp.Add(*(value * s**k for k, value in enumerate(reversed(coefficients))))
