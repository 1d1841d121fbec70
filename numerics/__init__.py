"""Evaluators of the derived formulas, and the certified solvers that run on them."""
