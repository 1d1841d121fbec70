"""Prints formulas as engineers write them: by falling powers, and not opening with a minus."""

import unicodedata
from typing import Any

import sympy as sp
from flint import fmpq, fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter


def spelled(name: str) -> str:
    """The name with a leading Greek letter spelled out: τ_1 and tau_1 are typeset alike."""
    words = unicodedata.name(name[:1] or " ", "").split()
    if words[:1] != ["GREEK"] or name[1:2].isalpha():
        return name
    letter = words[-1].lower().replace("lamda", "lambda")
    return (letter.capitalize() if "CAPITAL" in words else letter) + name[1:]


def _is_variable(base: sp.Expr) -> bool:
    return bool(base.is_Symbol and (base.name == "s" or base.name.startswith("omega")))


def _degree(term: sp.Expr) -> Any:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sum(power for base, power in powers if _is_variable(base) and power.is_Integer)


def _ordered(expression: sp.Add) -> list[sp.Expr]:
    terms: list[sp.Expr] = expression.as_ordered_terms()
    if any(map(_degree, terms)):
        return sorted(terms, key=lambda term: (term.has(sp.exp), -_degree(term)))
    return sorted(terms, key=lambda term: term.as_coeff_Mul()[0].is_negative)


class _Text(StrPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return _ordered(expr)

    def _print_Rational(self, expr: sp.Rational) -> str:
        return str(fmpq(expr.p, expr.q))  # Python refuses to print very long integers

    _print_Integer = _print_Rational


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return _ordered(expr)

    def _print_Rational(self, expr: sp.Rational) -> str:
        size = fmpz(abs(expr.p))
        if expr.q == 1:
            return str(fmpz(expr.p))
        return ("- " if expr.p < 0 else "") + rf"\frac{{{size}}}{{{fmpz(expr.q)}}}"

    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        return str(super()._deal_with_super_sub(spelled(string), style))


def _gain_names(formula: Any) -> dict[sp.Symbol, str]:
    typeset = {"kp": "k_p", "ki": "k_i", "kd": "k_d", "tf": "T_f"}
    names = {str(symbol) for symbol in formula.free_symbols}
    return {sp.Symbol(name): latex for name, latex in typeset.items() if latex not in names}


def formula_text(formula: Any) -> str:
    return str(_Text().doprint(formula)).replace("**", "^")


def formula_latex(formula: Any) -> str:
    return str(_Latex({"symbol_names": _gain_names(formula)}).doprint(formula))
