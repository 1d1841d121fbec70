"""Formulas in Coq, each twice: as a reader sees it, and as data for the lemmas.

Coq checks that the two are the same, so a slip here can only make it reject the file.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice, product
from typing import Any, NamedTuple

import sympy as sp

from ....derivations.base.errors import InputError, quoted
from ....derivations.base.transfer_algebra import Terms

Data = tuple[Any, ...]
"""A constructor of the type ``real`` or ``complex`` in the lemmas, and then its arguments."""

_ATOM, _POWER, _PRODUCT, _SUM = range(4)
_MOST_DECIMALS = 30
_FUNCTIONS = {sp.exp: ("exp", "Exp"), sp.log: ("ln", "Ln")}
_S = sp.Dummy("s")
_MOST_SCALINGS = 3**6


class Formula(NamedTuple):
    text: str
    data: Data
    level: int = _ATOM
    """How loosely the text binds."""

    def within(self, level: int) -> str:
        return self.text if self.level <= level else f"({self.text})"


_Scaled = tuple[sp.Expr, Formula]
"""A number that was taken out of a factor, and what remains."""


def data_text(data: Data) -> str:
    name, *arguments = data
    words = (
        data_text(x) if isinstance(x, tuple) else f"({x})" if x < 0 else str(x) for x in arguments
    )
    return f"({name} {' '.join(words)})" if arguments else str(name)


def number(value: sp.Rational) -> Formula:
    top, bottom = int(value.p), int(value.q)
    level = _SUM if top < 0 else _ATOM
    if bottom == 1:
        return Formula(str(top), ("Int", top), level)
    places = next((k for k in range(_MOST_DECIMALS) if 10**k % bottom == 0), None)
    if places is None:
        text, level = f"{top} / {bottom}", max(level, _PRODUCT)
    else:
        top, bottom = top * 10**places // bottom, 10**places
        whole, rest = divmod(abs(top), bottom)
        text = f"{'-' * (top < 0)}{whole}.{rest:0{places}}"
    return Formula(text, ("Times", ("Int", top), ("Inv", ("Int", bottom))), level)


def _product(a: Formula, b: Formula, name: str = "Times") -> Formula:
    return Formula(f"{a.within(_PRODUCT)} * {b.within(_POWER)}", (name, a.data, b.data), _PRODUCT)


def _power(base: Formula, exponent: int, name: str, one: Data) -> Formula:
    if exponent == 1:
        return base
    data = reduce(lambda rest, _: (name, base.data, rest), range(exponent), one)
    return Formula(f"{base.within(_ATOM)} ^ {exponent}", data, _POWER)


def _sum(a: Formula, b: Formula, is_minus: bool, add: str, negate: str) -> Formula:
    text = f"{a.text} {'-' if is_minus else '+'} {b.within(_PRODUCT)}"
    return Formula(text, (add, a.data, (negate, b.data) if is_minus else b.data), _SUM)


def _call(function: str, name: str, argument: Formula) -> Formula:
    return Formula(f"{function} {argument.within(_ATOM)}", (name, argument.data), _POWER)


def as_complex(real: Formula) -> Formula:
    text = real.text if real.level == _ATOM else f"({real.text})%R"
    return Formula(text, ("Real", real.data))


def times(factors: Sequence[Formula]) -> Formula:
    """A product of complex formulas, in which each keeps its brackets."""
    kept = [each for each in factors if each.text != "1"] or [as_complex(number(sp.S.One))]
    return reduce(lambda a, b: _product(a, b, "Mul"), kept)


class Writer:
    """Writes expressions in the given symbols, under their names in Coq."""

    def __init__(self, names: dict[sp.Symbol, str]) -> None:
        self._names = names

    def real(self, value: sp.Expr) -> Formula:
        if value.is_Rational:
            return number(value)
        if value in self._names:
            return Formula(self._names[value], ("Var", list(self._names).index(value)))
        if value == sp.pi:
            return Formula("PI", ("Pi",))
        if value == sp.E:
            return _call("exp", "Exp", number(sp.S.One))
        if value.func in _FUNCTIONS:
            return _call(*_FUNCTIONS[value.func], self.real(value.args[0]))
        if value.is_Add:
            first, *rest = sorted(value.as_ordered_terms(), key=_is_negated)
            total = self.real(first)
            for term in rest:
                is_minus = _is_negated(term)
                total = _sum(total, self.real(-term if is_minus else term), is_minus, "Plus", "Neg")
            return total
        if value.is_Mul or (value.is_Pow and value.exp.is_negative):
            return self._quotient(value)
        if value.is_Pow and value.exp.is_Rational and value.exp.q <= 2:
            base = self.real(value.base)
            base = base if value.exp.q == 1 else _call("sqrt", "Sqrt", base)
            return _power(base, int(value.exp.p), "Times", ("Int", 1))
        if value.is_Pow and value.base.is_positive:
            exponent = _product(self.real(value.exp), _call("ln", "Ln", self.real(value.base)))
            return _call("exp", "Exp", exponent)
        raise InputError(
            f"a certificate cannot hold {quoted(value)}; it takes arithmetic, pi, square roots, "
            "exp and log"
        )

    def _quotient(self, value: sp.Expr) -> Formula:
        factors = value.as_ordered_factors()
        constant = sp.Mul(*(x for x in factors if x.is_Rational))
        below = [1 / x for x in factors if x.is_Pow and x.exp.is_negative]
        above = [x for x in factors if not (x.is_Rational or (x.is_Pow and x.exp.is_negative))]
        if above and constant == -1:
            whole = self.real(-value)
            return Formula(f"- {whole.within(_ATOM)}", ("Neg", whole.data), _SUM)
        above = above if above and constant == 1 else [constant, *above]
        total = reduce(_product, map(self.real, above))
        for each in map(self.real, below):
            text = f"{total.within(_PRODUCT)} / {each.within(_POWER)}"
            total = Formula(text, ("Times", total.data, ("Inv", each.data)), _PRODUCT)
        return total

    def whole_delay(self, lag: sp.Expr, rate: sp.Expr) -> Formula:
        """The text of lag + rate * tau. The lemmas take the two as data, one by one."""
        tau = Formula("tau", ())
        extra = tau if rate == 1 else _product(self.real(rate), tau)
        return extra if lag == 0 else _sum(self.real(lag), extra, False, "Plus", "Neg")

    def delay(self, time: sp.Expr) -> Formula:
        real = self.real(time)
        return Formula(delay_text(real), ("Delay", real.data), _POWER)

    def quasi_polynomial(self, terms: Terms) -> Formula:
        """The term without delay comes first, since the lemmas take it to be the largest."""
        total = None
        for time, each in sorted(terms.items(), key=lambda term: term[0] != 0):
            is_minus = total is not None and _is_negated(each[0])
            polynomial = self._polynomial([-x for x in each] if is_minus else each)
            term = times([polynomial, self.delay(time)]) if time != 0 else polynomial
            total = term if total is None else _sum(total, term, is_minus, "Add", "Opp")
        return total or as_complex(number(sp.S.Zero))

    def _polynomial(self, coefficients: Sequence[sp.Expr]) -> Formula:
        """In a short form, which is likely to be the one that was typed."""
        whole = sum(value * _S**power for power, value in enumerate(coefficients[::-1]))
        gain, rest = sp.factor(whole).as_independent(_S, as_Add=False)
        powers = (each.as_base_exp() for each in sp.Mul.make_args(rest) if each != 1)
        factors = [(sp.Poly(base, _S).all_coeffs(), int(count)) for base, count in powers]

        scalings = islice(product(*(self._scalings(*each) for each in factors)), _MOST_SCALINGS)

        def written(choice: Sequence[_Scaled]) -> tuple[bool, int, Formula]:
            """A number left over in front was seldom typed."""
            left = gain * sp.Mul(*(unit for unit, _ in choice))
            form = times([as_complex(self.real(left)), *(each for _, each in choice)])
            return abs(left.as_coeff_Mul()[0]) != 1, len(form.text), form

        *_, factored = min(map(written, scalings), key=lambda each: each[:2])
        return min(factored, self._expanded(coefficients), key=lambda form: len(form.text))

    def _scalings(self, coefficients: list[sp.Expr], count: int) -> Iterator[_Scaled]:
        """A power of a factor: with the number at either end scaled to 1, and as it is."""
        ends = (abs(coefficients[end].as_coeff_Mul()[0]) or sp.S.One for end in (-1, 0))
        for unit in dict.fromkeys((*ends, sp.S.One)):
            base = self._expanded([value / unit for value in coefficients])
            yield unit**count, _power(base, count, "Mul", ("Real", ("Int", 1)))

    def _expanded(self, coefficients: Sequence[sp.Expr]) -> Formula:
        total = None
        for power, value in reversed(list(enumerate(coefficients[::-1]))):
            if value == 0:
                continue
            is_minus = total is not None and _is_negated(value)
            factors = [as_complex(self.real(-value if is_minus else value))]
            if power:
                laplace = Formula("s", ("Laplace",))
                factors.append(_power(laplace, power, "Mul", ("Real", ("Int", 1))))
            term = times(factors)
            total = term if total is None else _sum(total, term, is_minus, "Add", "Opp")
        return total or as_complex(number(sp.S.Zero))


def delay_text(time: Formula) -> str:
    # Coq would read "- 2" as one real number, and not as the complex 2 negated.
    text = as_complex(time).text
    return f"cexp (- {f'({text})' if text[0].isdigit() else text} * s)"


def _is_negated(value: sp.Expr) -> bool:
    return bool(value.as_coeff_Mul()[0] < 0)
