"""Exported formulas: they are checked first, and they run in their own languages."""

import ast
import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy as sp
from exported import RUNNERS, octave, run, typeset

import delaymargin as dm
from delaymargin.cli import formulas
from delaymargin.derivations.base.printing import latex_names
from delaymargin.derivations.base.short_forms import Gradient
from delaymargin.reports.export import TARGETS, export
from delaymargin.reports.export.checked import checked
from delaymargin.verify.definitions import FailedCheckError, check_formula, identities

in_each_language = pytest.mark.parametrize("target", RUNNERS)
s, omega, kd = sp.symbols("s omega kd")

TWO_POLES = "K*exp(-L*s)/((s-p1)*(s-p2))"
IRRATIONAL = "sqrt(a)*exp(c)*exp(-s)/(s^2-sqrt(3)*s+e)"
derive = cache(dm.derive)  # a derivation remembers its checks, so each language gets them free


def altered(derivation, name, formula):
    return replace(derivation, _formulas={**derivation, name: formula})


def statuses(*loop):
    return {each.name: each.check.status for each in checked(dm.derive(*loop), "loop").formulas}


def test_only_margins_are_left_to_tests():
    found = statuses(TWO_POLES)
    assert len(found) == 22
    of_margins = [name for name in found if re.search("margin|crossover_freq|every_delay", name)]
    assert [name for name in found if found[name] != "proved"] == [*of_margins, "tau_hat"]
    assert statuses("1/(s-p)")["max_delay_margin"] == "tested"


@pytest.mark.parametrize(
    "loop",
    [
        ("K*exp(-L*s)/(T*s-1)", "PIDF"),
        ("K*(z-s)/((z+s)*(s-p))", "PD"),
        ("-3*(2-s)/((2+s)*(s-1))", dm.PID(1, 2, 3)),
        ("-2/(s*(s-p))", "P"),
        ("K/(m*s^2-c*s+k)", "PID"),
        ("1/(s+1/T)", "(s+a)/(s+b)"),
        ("1/s^2", "P"),
        ("1/(s^4+s^3+2s^2+2s+2)", "1"),
        ("1/(s-(p-5000))", "P"),
        ("1/(s-1)", "0"),
        ("2", "1"),
        ("k", "P"),
        (IRRATIONAL, "PID"),
        (sp.sin(sp.Symbol("q")) / (s + sp.Symbol("p", positive=True)) ** 2, "PI"),
    ],
    ids=str,
)
def test_right_formulas_pass(loop):
    assert list(statuses(*loop)) == list(dm.derive(*loop))


def wrong_versions(formula):
    nudge = 1 + sp.Rational(1, 10**9)
    if formula == sp.Tuple(sp.false):
        return [sp.Tuple()]
    if isinstance(formula, Gradient):
        *rest, (name, last) = formula.items()
        return [Gradient.of(dict(rest) | {name: last * nudge}), Gradient.of(dict(rest))]
    if isinstance(formula, sp.Tuple):
        first, *rest = formula
        return [sp.Tuple(first.lhs < 0, *rest), sp.Tuple()]
    if isinstance(formula, sp.MatrixBase):
        corner = sp.zeros(*formula.shape)
        corner[-2, 0] = nudge - 1
        return [formula + corner, -formula, formula[:-1, :]]
    return [formula * nudge, formula / nudge, -formula]


@pytest.mark.parametrize("plant", [TWO_POLES, IRRATIONAL, "K/(s-p)"])
def test_every_check_can_fail(plant):
    derivation = derive(plant)
    for name, formula in derivation.items():
        for wrong in wrong_versions(formula):
            with pytest.raises(FailedCheckError, match=f"formula {name} failed"):
                check_formula(altered(derivation, name, wrong), name)


def test_a_missing_condition_fails():
    derivation = derive("1/((s-p1)*(s-p2))")
    for kept in ([0, 1], [0, 2], [1, 2]):
        fewer = sp.Tuple(*(derivation.stability_conditions[k] for k in kept))
        with pytest.raises(FailedCheckError):
            check_formula(
                altered(derivation, "stability_conditions", fewer), "stability_conditions"
            )


def test_a_delay_must_be_the_least_one():
    derivation = derive(TWO_POLES)
    later = derivation.crossover_delay + 2 * sp.pi / omega
    with pytest.raises(FailedCheckError):
        check_formula(altered(derivation, "crossover_delay", later), "crossover_delay")


def test_an_identity_sees_what_no_sample_would():
    derivation = derive(TWO_POLES)
    wrong = derivation.crossover_polynomial + sp.Rational(1, 10**500)
    with pytest.raises(FailedCheckError):
        export(altered(derivation, "crossover_polynomial", wrong), "c")


def test_what_is_too_large_to_prove_is_called_tested(monkeypatch):
    monkeypatch.setattr(identities, "_MAX_PRODUCT_WORK", 0)
    assert set(statuses(TWO_POLES).values()) == {"tested"}


@pytest.mark.parametrize("target", TARGETS)
def test_a_failed_check_writes_nothing(command, monkeypatch, tmp_path, target):
    right = derive("1/(s-p)")
    monkeypatch.setattr(formulas, "derive_loop", lambda *_: altered(right, "phase", -right.phase))
    (file := tmp_path / "old").write_text("old")
    status, output, error = command("derive", "1/(s-p)", "--to", target, "-o", file)
    assert (status, output, file.read_text()) == (1, "", "old")
    assert "phase failed its check" in error and error.count("\n") == 1


def test_a_formula_that_cannot_be_checked_is_left_out():
    source = export(derive("1/(s^2-(a-1)*s+1-a)", "P"), "python")
    assert "def tau_hat(" not in source and "def tau_hat_derivative(" not in source
    assert "tau_hat is left out, unchecked" in source and "def phase(" in source


@pytest.mark.parametrize("target", TARGETS)
def test_each_formula_says_what_it_assumes_and_how_it_was_checked(target):
    source = export(derive("1/(s-p)"), target)
    proved, tested = (12, 7) if target == "latex" else (14, 9)
    assert source.count("Assumes:") == proved + tested
    assert len(re.findall(r"Check:}? proved", source)) == proved
    assert len(re.findall(r"Check:}? tested at \d+ seeded points", source)) == tested
    assert re.search(r"Assumes:}? \$?p > 0", source)


@in_each_language
def test_code_gives_the_certified_values(target, tmp_path):
    plant, pid = dm.Plant("2*exp(-0.05*s)/((s-0.2)*(s-0.8))"), dm.PID(0.125, 0.19, 2.85)
    margin, limit = dm.delay_margin(plant, pid), dm.max_delay_margin(plant)
    root = complex(dm.roots(plant, pid).roots[0])
    poles, gains, best = [0.2, 0.8], [0.125, 0.19, 2.85], float(limit.best_kd)
    loop, delayed = [2, *poles, *gains], [2, 0.05, *poles, *gains]
    table = dm.routh("s^3 + 4.7s^2 + 0.41s + 0.38").table
    cases = [
        ("characteristic", [root, *delayed, 0], 0),
        ("characteristic", [1j * float(margin.frequency), *delayed, float(margin.value)], 0),
        ("routh_table", loop, [float(entry) for row in table for entry in row]),
        ("stability_conditions", loop, 1),
        ("stability_conditions", [2, *poles, 0.125, 1.9, 2.85], 0),
        ("tau_hat", [2, *poles, best], float(limit.value)),
        ("tau_hat_derivative", [2, *poles, best], 0),
    ]
    assert len(margin.crossovers) == 3  # at two of them the angle under Mod is negative
    for crossover in margin.crossovers:
        w = float(crossover.frequency)
        cases += [
            ("magnitude", [w, *loop], 1),
            ("crossover_polynomial", [w, *loop], 0),
            ("crossover_delay", [w, *delayed], float(crossover.delay)),
        ]
    results = run(derive(TWO_POLES), target, [case[:2] for case in cases], tmp_path)
    for (name, _, expected), result in zip(cases, results, strict=True):
        assert result == pytest.approx(expected, rel=1e-11, abs=1e-9), name


def assert_matches_balls(derivation, target, order, folder, values=None):
    """Every formula, with each symbol at its own value, against the Arb evaluator.

    Those of the margin need a stable loop, and are run in test_exported_margins.py.
    """
    values = {x: 0.3 + 0.17 * k for k, x in enumerate(order)} | (values or {}) | {s: 0.4 + 1.3j}
    calls, expected = [], []
    for name, formula in derivation.items():
        if re.search("^delay_margin|_with_delay|crossover_freq|phase_margin|gradient", name):
            continue
        relations = [each for each in derivation.assumptions[name] if not isinstance(each, str)]
        # A positive factor drops out of a phase, but its symbols stay arguments.
        kept = [derivation.magnitude] if name in ("phase", "crossover_delay") else []
        used = [x for x in order if x in sp.Tuple(formula, *relations, *kept).free_symbols]
        calls.append((name, [values[x] for x in used]))
        plain = {x: sp.Symbol(f"v{k}") for k, x in enumerate(used)}
        with sp.evaluate(False):
            formula = formula.xreplace(plain)
        value = dm.evaluator(formula, list(plain.values()), "arb")(*calls[-1][1])
        flat = [all(value)] if "conditions" in name else sp.flatten([value])
        expected.append([complex(each) for each in flat])
    for call, result, value in zip(
        calls, run(derivation, target, calls, folder), expected, strict=True
    ):
        assert result == pytest.approx(value, rel=1e-9, abs=0), call[0]


def argument_order(derivation):
    own = sorted(derivation.source.plant.symbols, key=str)
    return [s, omega, *own, *sp.symbols("kp ki kd tau")]


@in_each_language
@pytest.mark.parametrize(
    ("plant", "values"),
    [
        (TWO_POLES, {kd: 9.0}),
        ("sqrt(a)*2^(-b)*pi*e*exp(-s/3)/(s-p^(1/3))", {}),
        ("(1/3*s+1/7)/(s^3+2/3*s+1e40)", {}),
        (f"1e-60/(s+{10**400 + 1}/{3 * 10**400})", {}),
        (dm.Plant([math.e], np.poly(-np.sqrt(np.arange(2, 14))), delay=0.1), {}),
    ],
    ids=["two poles", "irrational", "fractions", "long fractions", "measured"],
)
def test_code_matches_ball_arithmetic(target, plant, values, tmp_path):
    derivation = derive(plant)
    assert_matches_balls(derivation, target, argument_order(derivation), tmp_path, values)


AWKWARD = (
    "lambda lambda_ λ gamma E I tau_d τ_d int end y0 pow x0 x_0 x1 math cmath double NAN M_PI EOF "
    "linux result blank out mod zeros phase loop loop_plant None Ω Δp Tabs u_1 k_p"
)
HOSTILE = [
    'a"""\nraise SystemExit(3)\n"""',
    "*/ #error text /*",
    "??/",
    "\\N{x}\\",
    "%{\nerror('text')",
    "\\input{missing}$&#^~`",
    "中\x00\ud800",
    "2",
    "pi",
    "e",
    "n" * 70,
    "n" * 71,
]


def plant_with(names):
    symbols = list(map(sp.Symbol, names))
    weighted = [k * symbol for k, symbol in enumerate(symbols, start=1)]
    return dm.Plant([sum(weighted[::2])], [1, sum(weighted[1::2])], delay=symbols[0])


@in_each_language
@pytest.mark.parametrize("names", [AWKWARD.split()[:18], AWKWARD.split()[18:], HOSTILE], ids=len)
@pytest.mark.slow
def test_any_name_works_in_code(target, names, tmp_path):
    derivation = derive(plant_with(names))
    assert_matches_balls(derivation, target, argument_order(derivation), tmp_path)


@pytest.mark.parametrize("names", [AWKWARD.split()[:18], AWKWARD.split()[18:], HOSTILE], ids=len)
def test_any_name_works_in_latex(names, tmp_path):
    assert "Output written" in typeset(export(derive(plant_with(names), "P"), "latex"), tmp_path)


def test_no_two_symbols_are_typeset_alike():
    names = latex_names(map(sp.Symbol, [*AWKWARD.split(), *HOSTILE, "kp"]))
    assert len(set(names.values())) == len(names)
    expected = {"λ": r"\lambda", "gamma": r"\gamma", "τ_d": r"\tau_{d}", "Tabs": r"\mathit{Tabs}"}
    assert {name: names[sp.Symbol(name)] for name in expected} == expected


def test_a_symbol_that_cancels_stays_an_argument():
    source = export(derive("K*(z-s)/((z+s)*(s-p))", "PD"), "python")
    assert "def magnitude(omega, K, p, z, kp, kd):" in source


def test_a_name_that_can_stay_does():
    source = export(derive("lambda/(s+lambda_+x0)", "P"), "python")
    assert "def plant(s, lambda_2_, lambda_, x0):" in source and "lambda_2_ is 'lambda'" in source


@pytest.mark.parametrize(
    "plant",
    [
        TWO_POLES,
        "(b1*s+b0)/(s^4+a3*s^3+a2*s^2+a1*s+a0)",
        "gamma*E*(I+int*s)/((s-λ)*(s+lambda)*(s+end+Δp*y0)+x0+x_0+pow)",
    ],
)
def test_long_formulas_stay_on_the_page(plant, tmp_path):
    log = typeset(export(derive(plant), "latex"), tmp_path)
    assert "Output written" in log and "Overfull" not in log


@in_each_language
def test_code_refuses_what_it_does_not_assume(target, tmp_path):
    calls = [
        ("tau_hat", [1, 0.2, 0.8, 0.5]),
        ("tau_hat_second_derivative", [1, 0.2, 0.8, 0.5]),
        ("crossover_delay", [-1, 1, 0, 0.2, 0.8, 1, 1, 3]),
        ("stability_conditions", [1, 0.2, 0.8, 1, 0, 3]),  # stable, though ki > 0 fails
        ("routh_table", [1, 0.2, 0.8, 1, 0, 3]),
    ]
    for result in run(derive(TWO_POLES), target, calls, tmp_path):
        assert np.isnan(result.real).all()


@in_each_language
def test_a_numeric_plant_gives_functions_of_the_gains(target, tmp_path):
    plant, gains = "exp(-0.1*s)/((s-1)*(s-0.5))", [0.8, 0.1, 3]
    derivation = derive(plant)
    (polynomial,) = run(
        derivation, target, [("crossover_polynomial_coefficients", gains)], tmp_path
    )
    roots = [float(w.real) for w in np.roots(polynomial.real) if w.imag == 0 and w.real > 0]
    delays = run(derivation, target, [("crossover_delay", [w, *gains]) for w in roots], tmp_path)
    certified = float(dm.delay_margin(plant, dm.PID(*gains)).value)
    assert min(delay[0].real for delay in delays) == pytest.approx(certified, rel=1e-11)


@in_each_language
@pytest.mark.parametrize(("gain", "is_stable"), [(3, 1), (1, 0)])
def test_a_loop_without_any_symbol(target, gain, is_stable, tmp_path):
    names = ("stability_conditions", "max_delay_margin", "delay_free_characteristic_coefficients")
    results = run(derive("1/(s-2)", gain), target, [(name, []) for name in names], tmp_path)
    assert [list(result) for result in results] == [[is_stable], [1], [1, gain - 2]]


def test_matlab_takes_arrays(tmp_path):
    (tmp_path / "loop.m").write_text(export(derive("1/((s-0.2)*(s-0.8))"), "matlab"))
    script = """
        margins = f.tau_hat([0.1 1.5; 2 0.9]); slopes = f.tau_hat_second_derivative([0.1 1.5]);
        stable = f.stability_conditions(1, [0; 0.1; 5], [0.5 3]);
        tables = f.routh_table(1, 0.1, [2 3 4]); gains = f.magnitude([1 2 3], [1; 2], 0.1, 3);
        fprintf('%.17g ', isreal(margins), isreal(slopes), margins, stable, size(tables), ...
            tables(2, 1, :), size(gains), gains(2, 3) - f.magnitude(3, 2, 0.1, 3));
    """
    at = [float(dm.delay_margin("1/((s-0.2)*(s-0.8))", dm.PID(0.16, 0, k)).value) for k in (2, 1.5)]
    nan = math.nan
    expected = [1, 1, nan, *at, nan, nan, 0, 0, nan, 1, 0, 4, 2, 3, 1, 2, 3, 2, 3, 0]
    found = list(map(float, octave(script, tmp_path).split()))
    assert found == pytest.approx(expected, nan_ok=True)


def test_common_subexpressions_are_computed_once():
    tree = ast.parse(export(derive(TWO_POLES), "python"))
    for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        if function.name.startswith("_"):  # the method for any order, which is no formula
            continue
        calls = [ast.unparse(node) for node in ast.walk(function) if isinstance(node, ast.Call)]
        assert len(calls) == len(set(calls)), function.name


def test_python_takes_fractions():
    module = {}
    exec(export(derive("1/(s-p)"), "python"), module)
    assert module["max_delay_margin"](Fraction(1, 4)) == 8


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: export("1/s", "c"), "result of derive"),
        (lambda: export(derive("1/s"), "fortran"), "unknown target"),
        (lambda: export(derive("1/s"), "c", "my loop"), "cannot name a function"),
        (lambda: export(derive("1/s"), "matlab", "phase"), "needs the name"),
        (lambda: export(derive("1/(s+1e200)"), "c"), "range of a double"),
        (lambda: export(derive("1/(s+1e-200)"), "python"), "range of a double"),
        (lambda: export(derive(sp.erf(sp.Symbol("a")) / s), "matlab"), "no counterpart"),
    ],
)
def test_failures_name_their_cause(call, cause):
    with pytest.raises(dm.InputError, match=cause):
        call()


def test_the_command_writes_files(command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    starts = {
        "tank.m": "function result = tank()",
        "tank.c": "double tank_magnitude(",
        "my-tank.py": "def magnitude(",
        "tank.tex": r"\documentclass",
        "tank.txt": "plant: the plant",
    }
    for file, start in starts.items():
        assert command("derive", "1/(s-p)", "-o", file) == (0, "", "")
        assert start in (tmp_path / file).read_text()
    assert command("derive", "1/(s-p)", "--json", "-o", "out")[0] == 0
    assert "phase" in json.loads((tmp_path / "out").read_text())["formulas"]
    assert command("derive", "1/(s-p)", "--latex")[1] == (tmp_path / "tank.tex").read_text()
    for file in ("my-tank.m", "missing/tank.c"):
        assert command("derive", "1/(s-p)", "-o", file)[0] == 2
        assert not (tmp_path / file).exists()
