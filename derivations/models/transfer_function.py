"""What plants and controllers share: an exact transfer function that may hold delays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cmp_to_key
from typing import Any, Self

import sympy as sp

from ..base.constant_signs import constant_sign
from ..base.errors import InputError
from ..base.holds import hold_order, order_at_origin, power_of_s
from ..base.inputs import ControllerLike
from ..base.transfer_algebra import Coefficients, Terms, polynomial_in_s, s
from ..parsing.coerce import Fraction, read_fraction
from ..parsing.interop import control_system
from ..parsing.named_values import NamedValues
from ..parsing.scalars import number_text
from .model_text import SortedTerms, fraction_text, over_power_of_s

_NO_TERMS: SortedTerms = ((sp.S.Zero, (sp.S.Zero,)),)


@dataclass(frozen=True, init=False, repr=False)
class TransferFunction:
    """exp(-delay s) times a quotient of sums of delayed polynomials, with nothing cancelled."""

    _num_terms: SortedTerms = field(init=False)
    _den_terms: SortedTerms = field(init=False)
    delay: sp.Expr = field(init=False)
    _removable: int = field(init=False)
    """How many poles at s = 0 of the written fraction belong to holds, and so are no poles."""
    _typed: str | None = field(init=False, compare=False, default=None)
    """The model as its user wrote it, where that is known."""

    _WHAT = "the model"

    def _set(self, **fields: object) -> None:
        vars(self).update(fields)

    def _read(self, num: Any, den: Any, values: NamedValues | None = None) -> None:
        if getattr(num, "_IS_EQUATION", False):
            raise InputError(
                f"a DelaySystem is a whole equation, so it cannot be {self._WHAT} and takes no "
                "controller; give it alone to stability, roots, delay_windows, delay_margin, "
                "derive or report"
            )
        if isinstance(num, TransferFunction) and den is None and values is None:
            self._store(Fraction(*num._terms(), num._removable), num._typed)
        elif isinstance(num, TransferFunction) and den is None and values is not None:
            self._store(num._substituted(values), num._echo_with(values))
        else:
            fraction = read_fraction(num, den, self._WHAT, values)
            is_text = isinstance(num, str) and den is None
            self._store(fraction, with_values(num, values) if is_text else None)

    def _store(self, fraction: Fraction, typed: str | None) -> None:
        top, bottom, removable = fraction
        den_delay, den_terms = _factor_out_delay(bottom)
        num_delay, num_terms = _factor_out_delay(top) if top else (den_delay, _NO_TERMS)
        delay = num_delay - den_delay if den_delay else num_delay
        for each in (delay, *(inner for inner, _ in num_terms + den_terms)):
            require_causal(each)
        self._set(_num_terms=num_terms, _den_terms=den_terms, delay=delay)
        self._set(_removable=removable, _typed=typed)

    @classmethod
    def _with_values(cls, model: Any, values: NamedValues) -> Self:
        """Text is read with the names known, which settles whether Ts is one symbol."""
        made = cls.__new__(cls)
        made._read(model, None, values)
        made._check()
        return made

    def _check(self) -> None:
        """Refuse what this kind of model must not be."""

    def _substituted(self, values: NamedValues) -> Fraction:
        top, bottom = map(terms_in_s, self._terms())
        fraction = read_fraction(top, bottom, self._WHAT, values)
        most = self._removable if fraction.top else 0
        kept = min(order_at_origin(side, most) for side in fraction[:2])
        return fraction._replace(removable=max(fraction.removable, kept))

    def _echo_with(self, values: NamedValues) -> str:
        names = {symbol.name for symbol in self.symbols}
        echo, given = self._echo, values.described(names)
        return f"{echo}{', ' if ' with ' in echo else ' with '}{given}" if given else echo

    def subs(
        self, values: Mapping[Any, ControllerLike] | None = None, /, **named: ControllerLike
    ) -> Self:
        """Give values to symbols.

        Parameters
        ----------
        values : mapping, optional
            Values by name or by SymPy symbol, for names that cannot be keywords.
        **named : NumberLike or ControllerLike
            Values by name. A value may be a number, or a formula in other names and in s.

        Returns
        -------
        Plant or Controller
            A new model of the same kind. Symbols that were given no value remain.

        Raises
        ------
        InputError
            If the model has no symbol of a given name, or the values use one another in a circle.

        Examples
        --------
        >>> Plant("K*exp(-L*s)/(T*s+1)").subs(K=2, T=5, L="T/10")
        Plant('2*exp(-0.5*s)/(5*s + 1)')
        """
        given = named_values(values, named)
        result = self._with_values(self, given)
        given.require_all_used(self._WHAT)
        return result

    @property
    def has_internal_delay(self) -> bool:
        """Whether a delay sits inside a sum, as in ``1/(s + exp(-s))``."""
        return len(self._num_terms) + len(self._den_terms) > 2

    @property
    def num(self) -> Coefficients:
        """The numerator without its delay, highest power first."""
        return self._rational_part(self._num_terms)

    @property
    def den(self) -> Coefficients:
        """The denominator, highest power first."""
        return self._rational_part(self._den_terms)

    @property
    def symbols(self) -> frozenset[sp.Symbol]:
        """The symbolic parameters."""
        values = [self.delay]
        for delay, coefficients in self._num_terms + self._den_terms:
            values += [delay, *coefficients]
        return frozenset().union(*(value.free_symbols for value in values))

    def to_sympy(self) -> sp.Expr:
        """The transfer function as a SymPy expression.

        Returns
        -------
        sympy.Expr
            An expression in ``Symbol("s")``.
        """
        top, bottom = map(terms_in_s, self._terms())
        if self._has_inner_hold:
            top, bottom = (sp.expand_mul(side / s**self._removable) for side in (top, bottom))
        return top / bottom

    def to_control(self) -> Any:
        """The transfer function as a model of python-control, which cannot hold a delay.

        Returns
        -------
        control.TransferFunction
            With the coefficients rounded to floats.

        Raises
        ------
        InputError
            If there is a delay or a symbol.
        """
        if self.delay != 0:
            raise InputError(
                "python-control cannot hold a delay; for the model without its delay, use "
                "Plant(model.num, model.den).to_control()"
            )
        return control_system(self.num, self.den)

    def _terms(self) -> tuple[Terms, Terms]:
        top = {
            delay + self.delay if delay else self.delay: each
            for delay, each in self._num_terms
            if any(each)
        }
        return top, dict(self._den_terms)

    @property
    def _has_inner_hold(self) -> bool:
        """Whether it has a hold that one flat fraction would not show."""
        top, bottom = self._terms()
        return bool(self._removable) and self._removable > hold_order(top, power_of_s(bottom))

    def _rational_part(self, terms: SortedTerms) -> Coefficients:
        if self.has_internal_delay:
            raise InputError(
                f"this needs {self._WHAT} with one delay that multiplies all of it, and not a "
                "delay inside a sum; stability, delay_margin and roots take such models"
            )
        return terms[0][1]

    @property
    def _echo(self) -> str:
        """How to show it to the person who gave it."""
        return self._typed or str(self)

    def __str__(self) -> str:
        if not self._has_inner_hold:
            return fraction_text(self._num_terms, self._den_terms, self.delay)
        # Each side goes back over its power of s, so that the text reads back with its holds.
        top = over_power_of_s(self._num_terms, self._removable, self.delay)
        bottom = over_power_of_s(self._den_terms, self._removable, sp.S.Zero)
        return f"{top}/({bottom})" if top.isalnum() else f"({top})/({bottom})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"

    def _repr_latex_(self) -> str:
        return f"${sp.latex(self.to_sympy())}$"


def named_values(values: Any, named: Mapping[str, Any]) -> NamedValues:
    """The arguments of ``subs``. A model may stand as a value too."""
    if not isinstance(values, Mapping | None):
        raise InputError("give the values by name, as in subs(K=2), or as a dict")
    given = {**(values or {}), **named}
    for name, value in given.items():
        if isinstance(value, TransferFunction):
            given[name] = TransferFunction.__str__(value)
    return NamedValues(given)


def with_values(text: str, values: NamedValues | None) -> str:
    """Typed text on one line, followed by the values of the names in it."""
    line = " ".join(text.split())
    given = values and values.described({name for name in values.names if name in line})
    return f"{line} with {given}" if given else line


def terms_in_s(terms: Terms) -> sp.Expr:
    return sp.Add(*(polynomial_in_s(poly) * sp.exp(-delay * s) for delay, poly in terms.items()))


def is_negative_delay(delay: sp.Expr) -> bool:
    return _sign_by_look(delay) == -1


def require_causal(delay: sp.Expr) -> None:
    if is_negative_delay(delay):
        raise InputError(
            f"the delay {number_text(delay)[:40]} is negative; "
            "a delay of 2 is written exp(-2*s) or delay=2"
        )


def _sign_by_look(delay: sp.Expr) -> int | None:
    """With every symbol taken as positive, so that exp(L*s) is a slip. None if it is open."""
    if delay.is_Rational or not delay.free_symbols:
        return constant_sign(delay)
    unsigned = (symbol for symbol in delay.free_symbols if not symbol.is_nonpositive)
    value = delay.xreplace({symbol: sp.Dummy(positive=True) for symbol in unsigned})
    return 1 if value.is_positive else -1 if value.is_negative else None


def _factor_out_delay(terms: Terms) -> tuple[sp.Expr, SortedTerms]:
    """The least delay, and the terms without it. Where symbols hide which is least, it is 0."""
    if len(terms) == 1:
        ((delay, coefficients),) = terms.items()
        return delay, ((sp.S.Zero, coefficients),)

    def compared(one: sp.Expr, other: sp.Expr) -> int:
        return _sign_by_look(one - other) or 0

    delays = sorted(sorted(terms, key=sp.default_sort_key), key=cmp_to_key(compared))
    is_least = (x for x in delays if all(x == y or compared(y, x) == 1 for y in delays))
    least = next(is_least, sp.S.Zero)
    delays.sort(key=lambda delay: delay != least)
    return least, tuple((delay - least, terms[delay]) for delay in delays)
