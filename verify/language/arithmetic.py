"""The part of the parser that reads numbers: sums, products, powers and functions."""

import re
from collections.abc import Callable
from typing import Any

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ...derivations.base.input_limits import MAX_NUMBER_BITS, MAX_ORDER
from ...derivations.parsing.grammar import TokenReader
from .constants import REFUSALS, require_sure_signs
from .functions import FUNCTIONS, call_needs, power_needs
from .lexer import tokenize
from .statements import INFINITY, Comparison, Statement

_FACTOR_NAME = re.compile(
    r"(?!(?:is|as|at|by|if|it|of|on|so|to)$)..?|.*[0-9_].*|alpha|beta|gamma|delta|eps(?:ilon)?"
    r"|zeta|eta|theta|kappa|lambda|rho|sigma|tau|phi|chi|psi|omega"
)
"""What may follow a space as a factor. Other words are prose, which must not become variables."""


class ArithmeticReader(TokenReader):
    """``_needs`` collects what makes the numbers read so far defined."""

    def __init__(self, text: str) -> None:
        super().__init__(text, tokenize(text))
        self._needs: list[Statement] = []

    def _operand(self) -> Any:
        raise NotImplementedError

    def _is_known(self, word: str) -> bool:
        raise NotImplementedError

    def _expect(self, *words: str) -> str:
        if (word := self._accept(*words)) is None:
            raise self._unexpected(" or ".join(map(repr, words)))
        return word

    def _unexpected(self, wanted: str) -> InputError:
        found = "the end" if self._next.kind == "end" else quoted(self._next.text)
        return InputError(f"syntax error in {quoted(self._text)}: expected {wanted}, found {found}")

    @staticmethod
    def _number(value: Any) -> sp.Expr:
        if not isinstance(value, sp.Expr):
            raise InputError(
                "a comparison cannot be used as a number; join two with 'and', 'or' or 'iff'"
                if isinstance(value, Statement)
                else "sup(...) can only be a whole side of a comparison"
            )
        if value.has(INFINITY):
            raise InputError("inf can only be a whole side of a comparison, or an end of a range")
        if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise InputError("the claim divides by zero, or holds a value that is not finite")
        if any(max(abs(r.p), r.q).bit_length() > MAX_NUMBER_BITS for r in value.atoms(sp.Rational)):
            raise InputError(f"a number needs over {MAX_NUMBER_BITS} bits; round it or rescale")
        if _tower_height(value) > 2:
            raise InputError("exponentials nest deeper than the limit of 2; take logarithms")
        return value

    def _sum(self) -> Any:
        value = self._product()
        while self._next.text in ("+", "-"):
            value = self._number(value) + self._number(self._product())
        return value

    def _product(self) -> Any:
        first = self._next
        value = self._signed(self._power)
        after_division = False
        while True:
            if operator := self._accept("*", "/"):
                after_division = operator == "/"
                factor = self._number(self._signed(self._power))
            elif self._next.kind == "name" or self._next.text == "(":
                self._refuse_prose()
                factor = self._number(self._power())
                if after_division:
                    raise self._product_after_division(first, "x")
            else:
                return value
            if after_division:
                self._needs.append(Comparison(factor, "!="))
                factor = factor**-1
            value = self._number(self._number(value) * factor)

    def _refuse_prose(self) -> None:
        word = self._next.text
        is_known = self._is_known(word) or _FACTOR_NAME.fullmatch(word.lower())
        if not (is_known or self._is_joined_on):
            raise self._unexpected("an operator such as *")

    @property
    def _is_joined_on(self) -> bool:
        """Whether no space stands before the next token."""
        return not self._text[self._next.start - 1].isspace()

    def _signed(self, read: Callable[[], Any]) -> Any:
        if not self._is_negated():
            return read()
        value = read()
        return -value if value == INFINITY else -self._number(value)

    def _power(self) -> Any:
        first = self._next
        base = self._operand()
        if not self._accept("^"):
            return base
        base, exponent = self._number(base), self._number(self._signed(self._operand))
        self._refuse_repeated_power(first)
        return self._raised(base, exponent)

    def _raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        require_sure_signs([] if exponent.is_Integer else [base, exponent])
        if not exponent.is_Integer and base.is_negative and not base.free_symbols:
            raise InputError("a negative number has only whole, constant powers among the reals")
        self._needs += power_needs(base, exponent)
        self._require_modest(exponent)
        return self._number(base**exponent)

    @staticmethod
    def _require_modest(exponent: sp.Expr) -> None:
        """SymPy works out 9^(9^9), and exp(9^9 log 9), on sight."""
        if any(abs(term.as_coeff_Mul()[0]) > MAX_ORDER for term in sp.Add.make_args(exponent)):
            raise InputError(f"an exponent is above the limit of {MAX_ORDER}")

    def _applied(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        first, last = arguments[0], arguments[-1]
        if name not in ("min", "max") and len(arguments) != (2 if name == "atan2" else 1):
            raise InputError(f"{name} has the wrong number of arguments")
        if name == "sqrt":
            return self._raised(first, sp.S.Half)
        if name in ("exp", "sinh", "cosh") and (first.has(sp.log) or not first.free_symbols):
            self._require_modest(first)
        require_sure_signs(arguments, name in ("min", "max"))
        self._needs += call_needs(name, first, last)
        if name in ("abs", "min", "max"):  # a trace for re(), since SymPy takes s to be real
            self._needs += (Comparison(x, "==", x) for x in arguments if _may_hold_s(x))
        try:
            value = FUNCTIONS[name](*arguments)
        except REFUSALS:
            raise InputError(f"{name} needs real, finite arguments of a known size") from None
        if not value.free_symbols and value.is_extended_real is False:
            raise InputError(f"{name} of {quoted(first)} is not a real number")
        return self._number(value)


def _may_hold_s(value: sp.Expr) -> bool:
    return any(x.name == "s" or x.is_Dummy for x in value.free_symbols)


def _tower_height(value: sp.Expr) -> int:
    """SymPy never returns from asking the sign of exp(exp(exp(30)))."""
    grows = isinstance(value, sp.exp | sp.sinh | sp.cosh) or (
        value.is_Pow and not value.exp.is_Rational
    )
    return int(grows) + max(map(_tower_height, value.args), default=0)
