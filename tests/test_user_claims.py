import json
import shlex

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import delaymargin as dm
from delaymargin.derivations.statement_parser import parse_statement
from delaymargin.derivations.statements import symbols_of
from delaymargin.verify.prover import Prover


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("atan(x) < x for x in [0.01, 100]", "atan(x) < x for x in [0, 100]"),
        ("atan(x) < x for x > 0", "atan(x) < 0.999x for x > 0"),
        ("exp(x) >= 1 + x", "exp(x) > 1 + x"),
        ("cos(x) >= 1 - x^2/2", "cos(x) >= 1 - x^2/2.1"),
        ("sin(2x) = 2 sin(x) cos(x)", "sin(2x) = -2 sin(x) cos(x)"),
        ("x^2 - x + 1 > 0", "x^2 - x + 1/4 > 0"),
        ("(x^2-2)^2 >= 0", "(x^2-2)^2 > 0"),
        ("sqrt(x*y) <= (x+y)/2 for x > 0, y > 0", "sqrt(x*y) <= (x+y)/2 for x < 0, y < 0"),
        ("x/x == 1 for 0 < x <= 1", "x/x == 1 for -1 <= x <= 1"),
        ("sqrt(x)^2 == x for x >= 0", "sqrt(x)^2 == x"),
        ("tan(x) > x for 0 < x < pi/2", "tan(x) > x for 0 < x < 2"),
        ("b/a > 1 for 0 < a < b", "b/a > 1 for 0 < a <= b"),
        (
            "sin(x) < 1.0001 - (x-1.5)^2/99 for x in [0, 3]",
            "(x-0.3333331)^2 > 1e-20 for x in [0, 1]",
        ),
        (
            "x*y < 0.51 for x in [-1,1], y in [-1,1], x^2+y^2 <= 1",
            "x*y < 0.49 for x in [-1,1], y in [-1,1], x^2+y^2 <= 1",
        ),
        ("x < 1 or x > 0 for x in [-5, 5]", "x < 1 and x > 0 for x in [-5, 5]"),
        ("margin(1/s) > 1.57", "margin(1/s) > 1.58"),
        ("not stable(exp(-s)/s, 1.6)", "not stable(exp(-s)/s, 1.5)"),
    ],
)
def test_a_changed_sign_constant_or_domain_turns_a_proof_into_a_refutation(true, false):
    assert [dm.Claim(text).check().status for text in (true, false)] == ["proved", "refuted"]


def test_claims_about_margins(command):
    domain = ["--for", "p > 0", "--for", "kp > p"]
    assert command("check", "margin(1/(s-p), kp) < 1/p", *domain)[0] == 0
    status, output, _ = command("check", "margin(1/(s-p), P(kp)) < 0.9/p", *domain, "--json")
    found = json.loads(output)
    p, kp = (mpmath.mpf(found["counterexample"][name]) for name in ("p", "kp"))
    frequency = mpmath.sqrt(kp**2 - p**2)
    assert status == 1 and mpmath.atan(frequency / p) / frequency > 0.9 / p
    assert command(*shlex.split(found["replay"])[1:])[0] == 1


def test_examples_with_unstable_loops_or_unmet_premises_are_no_test(command):
    assert command("check", "margin(1/(s-p), p/2) < 1/p for p > 0")[0] == 3
    assert dm.Claim("sin(x) + atan(x) < 0.1", "x^2 < 1e-30").check().status == "undecided"


def test_use_inside_pytest():
    x = sp.Symbol("x")
    assert dm.Claim(sp.atan(x) < x, {x: (0.01, 100)}).require("proved")
    assert dm.Claim(lambda k: dm.stability("exp(-s)/s", k).stable, k=(0.1, 1.5)).require()
    assert not dm.Claim(lambda k: dm.stability("exp(-s)/s", k).stable, k=(0.1, 2)).check()
    with pytest.raises(AssertionError, match="tested"):
        dm.Claim("margin(1/s, k) == pi/(2k)", "k > 0").require("proved")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("atan(x)", "comparison"),
        ("x < 1 for x in [2, 1]", "empty"),
        ("1/2x < 1", "ambiguous"),
        ("open(x) < 1", "unknown function"),
        ("__import__('os') < 1", "unknown function"),
        ("9^(9^9) > x", "limit"),
        ("exp(exp(exp(x))) > 0", "limit"),
        ("(" * 500 + "x" + ")" * 500 + "<1", "limit"),
        ("1/0 < x", "zero"),
        ("margin(1/(s-1), PID(kx=1)) > 0", "write the controller"),
        ("margin(1/(s-1) > 0", "never closed"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(dm.InputError, match=cause):
        dm.Claim(text).check()


expressions = st.recursive(
    st.sampled_from(["x", "x", "1", "2", "(1/3)"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["sin", "atan", "sqrt", "log", "abs", "tanh"]), inner
        )
    ),
    max_leaves=4,
)


@given(expressions, expressions, st.sampled_from([(-2, 2), (0, 1), (1, 3), (-3, 0)]), st.booleans())
def test_what_the_prover_proves_holds_on_a_grid(left, right, ends, is_closed):
    try:
        claim = parse_statement(f"{left} >= {right}", {})
    except dm.InputError:
        return
    premise = parse_statement(("x in [{}, {}]" if is_closed else "x in ({}, {})").format(*ends), {})
    if Prover(premise, symbols_of(premise), 300).prove(claim):
        for x in mpmath.linspace(*ends, 33)[slice(None) if is_closed else slice(1, -1)]:
            gap = eval(f"{left} - {right}", vars(mpmath) | {"x": x})
            assert gap.imag == 0 and gap >= -1e-12
