"""The characteristic equation of a loop under unity negative feedback."""

import sympy as sp

from .formula import Formula

_num, _den, _delay_factor = sp.symbols("N D z")

CHARACTERISTIC = Formula(
    (_num, _den, _delay_factor), sp.numer(sp.together(1 + _delay_factor * _num / _den))
)
"""The numerator of 1 + z N/D, where z stands for the delay."""
