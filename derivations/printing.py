"""Prints formulas as engineers write them: by falling powers, and not opening with a minus."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter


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


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return _ordered(expr)


def _gain_names(formula: Any) -> dict[sp.Symbol, str]:
    typeset = {"kp": "k_p", "ki": "k_i", "kd": "k_d", "tf": "T_f"}
    names = {str(symbol) for symbol in formula.free_symbols}
    return {sp.Symbol(name): latex for name, latex in typeset.items() if latex not in names}


def formula_text(formula: Any) -> str:
    return str(_Text().doprint(formula)).replace("**", "^")


def formula_latex(formula: Any) -> str:
    return str(_Latex({"symbol_names": _gain_names(formula)}).doprint(formula))
