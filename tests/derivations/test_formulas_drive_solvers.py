"""Each formula is derived once: corrupt it, and every solver that depends on it must change.

A solver that had its own copy of a formula would not notice.
"""

import importlib
import pkgutil
import sys
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
import sympy as sp

import delaymargin as dm
from delaymargin.derivations import formulas
from delaymargin.derivations.base import pid_law
from delaymargin.derivations.base.formula import Formula
from delaymargin.numerics.arithmetic.evaluators import compiled
from delaymargin.numerics.floats.pid_loops import GainArrays
from delaymargin.numerics.tuning.estimates import Scores

PLANT, INTERNAL = "2exp(-0.5s)/(s^2+5s-0.5)", "exp(-0.2s)/(s+1+0.5exp(-s))"
GAINS = (1.5, 0.5, 0.5, 0)


def margins(plant):
    found = dm.delay_margin(plant, dm.PID(*GAINS), digits=6)
    return found.value, found.crossovers, found.upper_gain_margin


def estimates(plant):
    scores, gains = Scores(dm.Plant(plant)), GainArrays(*np.array([GAINS], dtype=float).T)
    with np.errstate(all="ignore"):
        return scores.margins(gains), scores.peaks(gains)


def limit(plant, gains="high"):
    found = dm.max_delay_margin(plant, gains, digits=6)
    return found.value, found.bound, found.best_kd


SOLVERS = {
    "margin": lambda: margins(PLANT),
    "internal margin": lambda: margins(INTERNAL),
    "count": lambda: dm.stability("exp(-9s)/s", 1).unstable_roots,
    "count from the axis": lambda: dm.stability("exp(-9s)/(s^2+1)", 0.9).unstable_roots,
    "peak": lambda: dm.delay_margin(PLANT, dm.PID(*GAINS), digits=6).peak_sensitivity,
    "norm": lambda: dm.hinf_norm("(s+1)/(s^2+0.4s+2)", digits=6),
    "roots": lambda: dm.roots(PLANT, dm.PID(*GAINS), right_of=-1, digits=6).roots,
    "windows": lambda: dm.delay_windows("1/(s^2+0.1s+1)", dm.PID(0.4), digits=6),
    "multiple windows": lambda: dm.delay_windows("s^2+0.1s+1+0.3z+0.1z^2", up_to=9, digits=6),
    "step": lambda: dm.step_response("1/(s+1)", dm.PID(*GAINS), times=[1]).output.round(6),
    "sweep": lambda: dm.sweep(PLANT, [1.5, 12], *GAINS[1:]).round(6),
    "estimates": lambda: estimates(PLANT),
    "estimates on a grid": lambda: estimates(INTERNAL),
    "polygon": lambda: dm.stabilizing_set(PLANT, 1.5, digits=6),
    "kp intervals": lambda: dm.gain_intervals(PLANT, ki=0.5, kd=0.5, digits=6),
    "kp ranges": lambda: dm.kp_ranges(PLANT, digits=4),
    "kp ranges without delay": lambda: dm.kp_ranges("1/(s+1)^3", "PI", digits=4),
    "robust set": lambda: dm.robust_set("1/(s-1)", 2, (0, 0.3), tolerance=0.1),
    "derive": lambda: dict(dm.derive("exp(-s)(s+z)/(s^2+a*s+b)", "PID")),
    "gradient": lambda: dm.margin_gradient("1/(s-p)", dm.PID(2), at={"p": 1}, digits=6),
    "almodaresi": lambda: dm.paper_method("almodaresi", PLANT, kp=1.5).quantities,
    "one pole": lambda: limit("1/(s-1)"),
    "pole and zero": lambda: limit("(s-3)/((s+3)(s-1))"),
    "pole and integrator": lambda: limit("1/(s(s-1))"),
    "real poles": lambda: limit("1/((s-0.2)(s-0.8))"),
    "complex poles": lambda: limit("1/(s^2-2s+2)"),
    "all gains": lambda: limit("1/(s^2-0.02s+1)", "all"),
    "undamped": lambda: limit("1/(s^2+2)", "all"),
    "placed poles": lambda: dm.place_poles("1/((s-0.2)(s-1))", 0.4, digits=6),
    "standard form": lambda: dm.PID.standard(2, 5, 0.5, 10),
    "integrators": lambda: dm.design_for_integrators("1/(s(s+1))", 1, digits=6).controller,
}
LOOPS = ["margin", "internal margin", "sweep", "estimates", "derive"]
SETS = ["polygon", "kp intervals", "kp ranges", "robust set"]
DEPENDENTS = {
    "PID_LAW": [
        *LOOPS,
        *SETS,
        "roots",
        "windows",
        "step",
        "estimates on a grid",
        "kp ranges without delay",
    ],
    "CHARACTERISTIC": [*LOOPS, "peak", "roots", "windows", "step", "kp ranges without delay"],
    "MARGIN_SLOPE": ["gradient"],
    "DELAY_DRIFT": ["multiple windows"],
    "SQUARED_MODULI": [*SETS, "norm", "peak", "derive"],
    "MAGNITUDE": ["margin", "internal margin", "derive"],
    "CROSSOVER": [*LOOPS, "windows", "count"],
    "RESPONSE": [*LOOPS, *SETS, "windows"],
    "PHASE": ["derive"],
    "phase_slope": ["margin"],
    "PHASE_MARGIN": [*LOOPS, "windows", "estimates on a grid"],
    "TURNS": ["margin", "internal margin", "count", "sweep"],
    "CROSSING_DELAY": ["windows", "multiple windows", "robust set"],
    "CROSSOVER_DELAY": [*LOOPS, "estimates on a grid"],
    "ALL_PASS_LAG": ["count from the axis"],
    "QUOTIENT_SLOPE": ["norm", "peak", "kp ranges"],
    "REAL_BALANCE": ["polygon", "kp ranges", "robust set"],
    "IMAGINARY_BALANCE": ["kp intervals"],
    "GENERATOR": ["kp intervals", "kp ranges", "derive"],
    "SINGULAR_LINE": ["polygon", "robust set", "derive"],
    "CONTROLLER_PARTS": ["robust set"],
    "KI_DRIFT": ["polygon", "kp ranges", "robust set"],
    "KP_DRIFT": ["kp intervals"],
    "regular_tail": SETS,
    **{
        name: ["almodaresi"]
        for name in ("INTERCEPT", "DIVISOR", "PSEUDO_DELAYS", "BRANCH", "EITHER_GENERATOR")
    },
    "one_pole_limit": ["one pole"],
    "pole_and_zero_limit": ["pole and zero"],
    "origin_pole_limit": ["pole and integrator"],
    "undamped_limit": ["undamped"],
    "real_poles_bound": ["real poles"],
    "complex_poles_bound": ["complex poles"],
    "high_gain_curve": ["real poles", "complex poles"],
    "stability_edge_curve": ["all gains"],
    "pole_placement": ["placed poles"],
    "parallel_gains": ["standard form"],
    "_parallel_gains": ["integrators"],
}
ONLY_IN_PROOFS = {"BALANCES", "DELAY"}
"""No solver runs on these. `delaymargin verify` checks them against the papers."""


@cache
def every_formula():
    """By name: the formulas of each constant, and of each cached function that derives some."""
    found = {}
    names = (each.name for each in pkgutil.iter_modules(formulas.__path__, f"{formulas.__name__}."))
    for module in [pid_law, *map(importlib.import_module, names)]:
        for name, value in vars(module).items():
            is_derivation = (
                hasattr(value, "cache_clear") and not value.__wrapped__.__code__.co_argcount
            )
            value = value() if is_derivation else value
            parts = [
                x
                for x in (value if isinstance(value, tuple) else [value])
                if isinstance(x, Formula)
            ]
            if parts:
                found[name] = parts
    return found


def rescaled(formula):
    used = [each for each in formula.arguments if formula.expression.has(each)]
    return formula.expression.xreplace({each: (k + 2) * each for k, each in enumerate(used[:3])})


def negated(formula):
    parts = formula.expression
    return sp.Tuple(*(-part for part in parts)) if isinstance(parts, sp.Tuple) else -parts


def with_one_argument_negated(formula):
    return formula.expression.xreplace({formula.arguments[0]: -formula.arguments[0]})


def zeroed(formula):
    return formula.expression.xreplace(dict.fromkeys(formula.arguments, sp.S.Zero))


CORRUPTIONS = rescaled, negated, with_one_argument_negated, zeroed
"""Several, since of some formulas only the sign or the zeros count."""


@contextmanager
def corruption(name, corrupted):
    parts = every_formula()[name]
    originals = [formula.expression for formula in parts]

    def install(expressions):
        for formula, expression in zip(parts, expressions, strict=True):
            object.__setattr__(formula, "expression", expression)
        compiled.cache_clear()
        pid_law._as_fraction.cache_clear()

    install([corrupted(formula) for formula in parts])
    try:
        yield
    finally:
        install(originals)


class NoAnswer(BaseException):
    """A solver that runs on a wrong formula may never finish."""


@contextmanager
def steps_limited(most):
    """In calls of Python functions, so that the verdict does not depend on the machine."""
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        if (calls := calls + 1) > most:
            raise NoAnswer

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        yield lambda: calls
    finally:
        sys.settrace(previous)


@cache
def honest_answer(solver):
    SOLVERS[solver]()  # so that nothing is left to derive or to import under a corruption
    compiled.cache_clear()
    with steps_limited(10**9) as calls:
        return str(SOLVERS[solver]()), calls()


def test_every_formula_is_listed():
    assert set(every_formula()) == set(DEPENDENTS) | ONLY_IN_PROOFS


def notices(solver, name, corrupted):
    honest, calls = honest_answer(solver)
    with corruption(name, corrupted):
        try:
            with steps_limited(3 * calls + 100_000):
                return str(SOLVERS[solver]()) != honest
        except (NoAnswer, Exception):
            return True


@pytest.mark.parametrize("name", DEPENDENTS)
@pytest.mark.slow
def test_a_corrupted_formula_changes_every_solver_that_depends_on_it(name):
    unchanged = [
        solver
        for solver in DEPENDENTS[name]
        if not any(notices(solver, name, corrupted) for corrupted in CORRUPTIONS)
    ]
    assert unchanged == []


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_does_not_change_with_a_formula_that_it_does_not_use(solver):
    assert not notices(solver, "BALANCES", rescaled)
