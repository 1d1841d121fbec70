import json
import shlex

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import delaymargin as dm
from delaymargin.verify.proofs.scripts import Script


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
        ("sqrt(x) < 2 + sin(x) for x in [0, 1]", "sqrt(x) < 2 + sin(x) for x in [-1e-9, 1]"),
        ("asin(x) < 2 + x/9 for x in [-1, 1]", "asin(x) < 1.4 + x/9 for x in [-1, 1]"),
        ("atan(x) < pi/2", "atan(x) < 1.5707963"),
        ("atan(w/p)/w < 1/p for w, p > 0", "atan(w/p)/w < 0.99/p for w, p > 0"),
        ("cosh(x)^2 - sinh(x)^2 = 1", "cosh(x)^2 + sinh(x)^2 = 1"),
        ("x^n >= 0 for x in [0, 1], n in [1, 2]", "x^n >= 0 for x in [0, 1], n in [-1, 2]"),
        ("x^n >= 0 for n in {2, 4}, x < 0", "x^n >= 0 for n in {2, 3}, x < 0"),
        ("x < pi for x in [0, pi)", "x < pi for x in [0, pi]"),
        ("log(x) < 1 for x = 2", "log(x) < 1 for x in [1, e]"),
        ("x > 1 for x = sqrt(2)", "x < 1 for x = sqrt(2)"),
        ("sin(x) < 1 for x in [0, 1.5]", "sin(x) < 1 for x in [0, 2]"),
        ("log(x) < 100 for x in [1, 1e9]", "log(x) < 100 for x > 0"),
        ("x > 1 for x > 0, 2x - 4 > 0", "x > 3 for x > 0, 2x - 4 > 0"),
        ("x*y <= 1/4 for x + y = 1", "x*y <= 1/5 for x + y = 1"),
        ("x^2 > 1 for |x| > 1", "x^3 > 1 for |x| > 1"),
        ("1/x^2 > 0 for x != 0", "1/x > 0 for x != 0"),
        ("x^2 >= x for x in {0, 1, 2}", "x^2 >= x for x in {0, 0.5, 2}"),
        ("(x^3 > 0) iff x > 0 for x in {-1, 1}", "x^2 > 0 iff x > 0"),
        ("margin(1/(s+1), 0.5) == inf", "margin(1/(s+1), 2) == inf"),
        ("margin(1/s) + 1 > margin(1/s)", "margin(1/(s+1)) + 1 > margin(1/(s+1))"),
        ("unstable(1/(s-1), Kp=0.5, Kd=0.1)", "unstable(1/(s-1), pid(2, 0, 0.1))"),
        ("tan(x + pi/2) < 0 for x in [0.1, 1]", "tan(x + pi/2) < 0 for x in [0.1, 2]"),
        ("margin(1/s) > 1.57", "margin(1/s) > 1.58"),
        ("not stable(exp(-s)/s, 1.6)", "not stable(exp(-s)/s, 1.5)"),
    ],
)
def test_a_changed_sign_constant_or_domain_turns_a_proof_into_a_refutation(true, false):
    assert [dm.Claim(text).check().status for text in (true, false)] == ["proved", "refuted"]


@pytest.mark.parametrize(
    "text",
    [
        "for all x > 0: atan(x) < x",
        "for x > 0, atan(x) < x.",
        "if x > 0 then atan(x) < x",
        "x > 0 => atan(x) < x",
        "x > 0 implies np.arctan(x) − x < 0",
        "atan(x) < x, x > 0",
        "atan(x) < x on (0, Inf)",
        "atan(x) < x for 0 < x < inf",
        "atan(x) < x for x from 0.01 to 100",
        "atan(x) < x when x is between 0.01 and 100",
        "atan(x) < x for x = 0.01..100",
        "atan(x) < x for positive x",
        "2 zeta omega > 0 for zeta and omega positive",
        "a*b < 2 for a, b in [0, 1]",
        "a*b > 0 given a > 0 && b > 0",
        "|sin(x)| <= 1 for all real x",
        "20 log10(w) < 41 for w in [1, 100]",
    ],
)
def test_ways_to_say_it(text):
    assert dm.Claim(text).check().status == "proved"


@pytest.mark.parametrize(
    "text",
    [
        "-x > 0 for x > 0",
        'margin("1/(s-1)", "k") > 0.5 for k in [1.1, 3]',
        "log(x) < 1 for x in [1, e]",
        "tan(x) > 0 for x in (0, pi/2]",
        "x^2 != 2",
        "x > 1, x < 3 for x > 0",
        "x^200 + (x+1)^200 > 1",
        "tanh(atan(x)) - tan(sinh(x)) >= -5 for x in (0, pi]",
    ],
)
def test_a_refutation_replays_as_a_shell_reads_it(command, text):
    verdict = dm.Claim(text).check()
    status, output, _ = command(*shlex.split(verdict.replay)[1:], "--json")
    assert status == 1 and json.loads(output)["statement"] == verdict.statement


def test_an_expansion_that_sympy_cannot_finish_is_left_out():
    claim = dm.Claim("cosh(atan(x)) + sinh(1 - x) != -5 for x >= 1")
    assert claim.check().status == "undecided"


def test_an_infinite_margin_does_not_cancel():
    assert dm.Claim("margin(1/(s+1)) - margin(1/(s+1)) == 0").check().status == "undecided"


def test_a_margin_can_bound_the_domain():
    text = "stable(exp(-tau*s)/(s-1), k) for k > 1, 0 <= tau < {}*margin(1/(s-1), k)"
    assert [dm.Claim(text.format(x)).check().status for x in (1, 1.01)] == ["proved", "refuted"]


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
    assert dm.Claim(lambda x: x < 0.1, "x^2 < 1e-30").check().status == "undecided"


def test_use_inside_pytest():
    x = sp.Symbol("x")
    assert dm.Claim(sp.atan(x) < x, {x: (0.01, 100)}).require("proved")
    assert dm.Claim(lambda k: dm.stability("exp(-s)/s", k).stable, k=(0.1, 1.5)).require()
    assert not dm.Claim(lambda k: dm.stability("exp(-s)/s", k).stable, k=(0.1, 2)).check()
    with pytest.raises(AssertionError, match="tested"):
        dm.Claim(lambda k: k * k > 0, k=(1, 2)).require("proved")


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
        ("e*x > x for e > 0, x > 0", "constants"),
        ("abs(1/(j*w + 1)) <= 1", "real numbers"),
        ("sqrt(-1) > 0", "negative number"),
        ("xy <= (x^2 + y^2)/2", "product"),
        ("Kp > 0 for kp > 1", "alike"),
        ("x^2 >= 0 always", "operator"),
        ("a*b < 1 for 0 < a, b < 1", "two readings"),
        ("x > 0, x^2 > x", "ambiguous"),
        ("x < y on [0, 1]", "which variable"),
        ("x < inf - 1", "whole side"),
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
    domain = ("x in [{}, {}]" if is_closed else "x in ({}, {})").format(*ends)
    try:
        script = Script.read(f"lemma claim: {left} >= {right} for {domain} by calculus", "")
        is_proved = script.theorem("claim", effort=0.02)
    except dm.InputError:
        return
    if is_proved:
        for x in mpmath.linspace(*ends, 33)[slice(None) if is_closed else slice(1, -1)]:
            gap = eval(f"{left} - {right}", vars(mpmath) | {"x": x})
            assert gap.imag == 0 and gap >= -1e-12
