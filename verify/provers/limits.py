"""How an expression behaves as a variable t falls to 0, by its leading term."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from ..language.constants import put_in, require_sure_signs
from ..language.functions import derivative, smoothness
from ..language.statements import ONE, ZERO, Comparison
from .symbolic import is_zero

Size = tuple[sp.Expr, sp.Expr, sp.Expr]
"""(k, n, m) stands for exp(k/t) t^-n log(1/t)^m, so larger tuples grow faster."""
FINITE: Size = (ZERO, ZERO, ZERO)
_POLE: Size = (ZERO, ONE, ZERO)
_LOGARITHM: Size = (ZERO, ZERO, ONE)
_MAX_OPERATIONS = 250
_MAX_SWELL = 600


class Leading(NamedTuple):
    """The expression over its size tends to ``factor``, which may be 0."""

    factor: sp.Expr
    size: Size = FINITE


class _Unknown(Exception):
    pass


class Approach:
    """``variable`` nears ``end`` from above (side 1) or below (-1). None is an infinite end.

    ``is_proved`` decides comparisons of the other symbols. Every result is about the points
    near the end at which the expression is defined.
    """

    def __init__(
        self,
        variable: sp.Symbol,
        end: sp.Expr | None,
        side: int,
        is_proved: Callable[[Comparison], bool],
    ) -> None:
        self._t, self._is_proved = sp.Dummy("t", positive=True), is_proved
        self._path = {variable: -side / self._t if end is None else end + side * self._t}
        self.work = 0

    def leading(self, value: sp.Expr, depth: int) -> Leading | None:
        """Where leading terms cancel, l'Hopital's rule is used up to ``depth`` times."""
        try:
            found = self._leading(put_in(value, self._path), depth)
        except (_Unknown, TypeError, ValueError):
            return None
        return None if found.factor.has(sp.zoo, sp.nan, sp.I, sp.AccumBounds) else found

    def _require(self, value: sp.Expr, relation: str = ">") -> None:
        if not self._is_proved(Comparison(value, relation)):  # type: ignore[arg-type]
            raise _Unknown

    def _sign(self, value: sp.Expr) -> int:
        for sign in (1, -1):
            if self._is_proved(Comparison(sign * value, ">")):
                return sign
        raise _Unknown

    def _modulus(self, value: sp.Expr) -> sp.Expr:
        signs = (k for k in (1, -1) if self._is_proved(Comparison(k * value, ">=")))
        return next((k * value for k in signs), abs(value))

    def _leading(self, value: sp.Expr, depth: int) -> Leading:
        found = self._of_any(value, depth)
        require_sure_signs([found.factor])  # a function may be applied to it next
        return found

    def _of_any(self, value: sp.Expr, depth: int) -> Leading:
        if not value.has(self._t):
            return Leading(value)
        if value == self._t:
            return Leading(ONE, (ZERO, -ONE, ZERO))
        if value.is_Mul:
            parts = [self._leading(each, depth) for each in value.args]
            k, n, m = map(sum, zip(*(part.size for part in parts), strict=True))
            return Leading(sp.Mul(*(part.factor for part in parts)), (k, n, m))
        if value.is_Pow:
            return self._of_power(value.base, value.exp, depth)
        found = self._of_sum(value, depth) if value.is_Add else self._of_function(value, depth)
        if not is_zero(found.factor):
            return found
        try:
            return self._refined(value, found.size, depth)
        except _Unknown:
            return Leading(ZERO, found.size)

    def _of_sum(self, value: sp.Expr, depth: int) -> Leading:
        """A term is refined only if that may matter."""
        for each in dict.fromkeys((0, depth)):
            try:
                parts = [self._leading(term, each) for term in value.args]
            except _Unknown:
                if each == depth:
                    raise
                continue
            size = max(part.size for part in parts)
            factors = [part.factor for part in parts if part.size == size]
            if any(factor != 0 for factor in factors):
                break
        return Leading(sp.Add(*factors), size)

    def _refined(self, value: sp.Expr, size: Size, depth: int) -> Leading:
        """If g tends to 0 and g' is c t^p with p > -1, then g is c t^(p + 1)/(p + 1)."""
        t, power = self._t, size[1]
        terms = sp.expand(value).as_poly(t).terms()[::-1] if value.is_polynomial(t) else ()
        if lowest := next(((k, c) for (k,), c in terms if not is_zero(c)), None):
            return Leading(lowest[1], (ZERO, -sp.S(lowest[0]), ZERO))
        if not depth or size[0] or size[2] or sp.count_ops(value) > _MAX_OPERATIONS:
            raise _Unknown
        if (conditions := smoothness(value, t)) is None:
            raise _Unknown
        for each in conditions:
            for option in getattr(each, "parts", [each])[::-1]:
                factor = self._leading(option.difference, depth - 1).factor
                if self._is_proved(Comparison(factor, option.relation)):
                    break
            else:
                raise _Unknown
        scaled = (value * t**power).replace(
            lambda x: x.is_Pow and not x.exp.is_Integer, lambda x: sp.together(x.base) ** x.exp
        )
        change = derivative(scaled, t)
        self.work += (cost := sp.count_ops(change))
        if cost > _MAX_SWELL or self.work > 4 * _MAX_SWELL:
            raise _Unknown
        slope = self._leading(sp.together(change), depth - 1)
        if slope.size[0] or slope.size[2] or slope.size[1] >= 1:
            raise _Unknown
        rise = 1 - slope.size[1]
        return Leading(slope.factor / rise, (ZERO, power - rise, ZERO))

    def _of_power(self, base: sp.Expr, exponent: sp.Expr, depth: int) -> Leading:
        factor, (k, n, m) = self._leading(base, depth)
        if not exponent.is_Rational:
            self._require(factor)
            return self._of_exponential(exponent * sp.log(base), depth)
        if exponent < 0:
            self._require(factor, "!=")
        if not exponent.is_Integer:
            self._require(factor, ">=")
        return Leading(
            (factor**exponent).replace(sp.Abs, self._modulus),
            (k * exponent, n * exponent, m * exponent),
        )

    def _of_exponential(self, exponent: sp.Expr, depth: int) -> Leading:
        factor, size = self._leading(exponent, depth)
        if size <= FINITE:
            return Leading(sp.exp(factor) if size == FINITE else ONE)
        if factor.is_Rational and factor and size in (_POLE, _LOGARITHM):
            growth = 1 / self._t if size == _POLE else -sp.log(self._t)
            rest = self._of_exponential(sp.expand_mul(exponent - factor * growth), depth)
            k, n, m = rest.size
            return Leading(rest.factor, (k + factor, n, m) if size == _POLE else (k, n + factor, m))
        self._require(-factor)
        return Leading(ZERO, (ZERO, sp.S(-100), ZERO) if size > (0, 0, sp.oo) else FINITE)

    def _of_function(self, value: sp.Expr, depth: int) -> Leading:
        first = value.args[0]
        if isinstance(value, sp.exp):
            return self._of_exponential(first, depth)
        if isinstance(value, sp.sinh | sp.cosh | sp.tanh):
            return self._leading(value.rewrite(value.func, sp.exp, deep=False), depth)
        if isinstance(value, sp.tan | sp.cot):
            ratio = sp.sin(first) / sp.cos(first)
            return self._leading(ratio if isinstance(value, sp.tan) else 1 / ratio, depth)
        if isinstance(value, sp.atan2):
            width = value.args[1]
            if self._is_proved(Comparison(self._leading(width, depth).factor, ">")):
                return self._leading(sp.atan(first / width), depth)
            side = self._sign(self._leading(first, depth).factor)
            return self._leading(side * sp.pi / 2 - sp.atan(width / first), depth)
        factor, size = self._leading(first, depth)
        if isinstance(value, sp.Abs):
            return Leading(self._modulus(factor), size)
        if isinstance(value, sp.log):
            self._require(factor)
            if size[0] or size[1]:
                return Leading(size[0], _POLE) if size[0] else Leading(size[1], _LOGARITHM)
            if size[2]:
                return Leading(ZERO, _LOGARITHM)
            return (
                self._leading(first - 1, depth) if is_zero(factor - 1) else Leading(sp.log(factor))
            )
        if not isinstance(value, sp.sin | sp.cos | sp.atan | sp.asin | sp.acos):
            raise _Unknown
        if size < FINITE and isinstance(value, sp.sin | sp.atan | sp.asin):
            return Leading(factor, size)
        if size <= FINITE:
            limit = factor if size == FINITE else ZERO
            if isinstance(value, sp.asin | sp.acos):
                self._require(1 - limit**2, ">=")
            return Leading(value.func(limit))
        if isinstance(value, sp.atan):
            return Leading(self._sign(factor) * sp.pi / 2)
        return Leading(ZERO, (ZERO, ZERO, sp.Rational(1, 100)))  # it is bounded
