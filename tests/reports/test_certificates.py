"""Certificates: what they state, what is refused, and that Coq accepts only true ones."""

import json
import random
import re
import subprocess
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from exported import tool
from support import ROOT

import delaymargin as dm
from benchmarks.certificates import coqc, random_loop
from delaymargin.derivations.models.family import family_of
from delaymargin.reports.export.coq import search
from delaymargin.reports.export.coq.certificate import certificate
from delaymargin.reports.export.coq.forms import Arithmetic, pair_sum
from delaymargin.reports.export.coq.formulas import data_text, number
from delaymargin.reports.export.coq.intervals import Intervals
from delaymargin.reports.export.coq.source import loop_data, source
from delaymargin.reports.export.coq.statement import stated_loop

LAG = "exp(-s)/(5s+1)", "--kp", 2, "--ki", 0.5
BOX = {"K": ("0.8", "1.2"), "T": (4, 6), "L": (0, "1.2")}
STARS = "(" + "*" * 98 + ")"


def statement_of(plant, controller, box):
    """With no search for a proof."""
    loop = stated_loop(family_of(plant, controller, box, allows_free_delay=True))
    return source(loop, None, 1.0, ["Low"]).split(STARS)[0]


def read_back(text):
    """N, D and F as Python functions, from the text that a reader sees."""
    scope = {"cexp": mpmath.exp, "exp": mpmath.exp, "ln": mpmath.log, "sqrt": mpmath.sqrt}
    scope["PI"] = mpmath.pi
    pattern = r"^Definition ([NDF]) (?:\(([\w ]+) : R\) )?\(s : C\) : C :=(.*?)\.$"
    for name, bound, body in re.findall(pattern, text, re.M | re.S):
        body = " ".join(body.split()).replace("%R", "").replace("^", "**")
        body = re.sub(
            r"\b([ND]) ((?:\w+ )*?s)\b", lambda x: f"{x[1]}({x[2].replace(' ', ',')})", body
        )
        body = re.sub(r"\b(sqrt|exp|ln) ([\w.]+)", r"\1(\2)", body)
        scope[name] = eval(f"lambda {','.join([*bound.split(), 's'])}: {body}", scope)
    return scope["N"], scope["D"], scope["F"]


def as_typed(text, **values):
    """The user's own text, evaluated by Python and not by the package's parser."""
    scope = {"exp": mpmath.exp, "sqrt": mpmath.sqrt, "pi": mpmath.pi, **values}
    return eval(text.replace("^", "**"), scope)


UNUSUAL = [
    ("-2*exp(-s)*(1-s)/((5*s+1)*(3*s+1)^2)", "-0.3 - 0.05/s", {}),
    ("sqrt(2)*exp(-pi*s/4)/(exp(1)*s+1/3)", "exp(-0.5*s)*(1 + 1/(7*s))", {}),
    ("(exp(-s) - 0.5*exp(-2.5*s))/(4*s+1)", "(s+1)/(s + 1 - exp(-2*s))", {}),
    (
        "-exp(-a)*exp(-a/b*s)/(s^2 - sqrt(b)*s + (a-b)/(a+b)^2)",
        "b - a*s",
        {"a": (1, 2), "b": (3, 4)},
    ),
]


@pytest.mark.parametrize(
    "loop", [*UNUSUAL, *(random_loop(random.Random(k), 1 + k % 6, k % 4) for k in range(12))]
)
def test_the_stated_function_is_that_of_the_loop_as_typed(loop):
    plant, controller, box = loop
    _, den, function = read_back(statement_of(*loop))
    values = {name: 0.3 * float(low) + 0.7 * float(high) for name, (low, high) in box.items()}
    for s, tau in (0.3 + 0.7j, 0.4), (-0.2 + 2j, 1.5):
        gain = as_typed(plant, s=s, **values) * as_typed(controller, s=s, **values)
        stated = function(*values.values(), tau, s) / den(*values.values(), s)
        assert complex(stated - 1) == pytest.approx(complex(gain * mpmath.exp(-tau * s)), rel=1e-6)


def test_time_constants_and_monic_factors_are_stated_as_typed():
    text = statement_of("1/((0.2s+1)*(3s+1)*(s^2+0.4s+4))", None, {})
    assert ":= (3 * s + 1) * (0.2 * s + 1) * (s ^ 2 + 0.4 * s + 4)." in text


def test_a_pole_that_the_controller_cancels_stays_a_root():
    _, _, function = read_back(statement_of("1/(s+3)", "(s+3)/s", {}))
    assert function(0.7, -3) == 0


def test_the_stated_function_is_that_of_the_equation_as_typed():
    equation = "s^2 + a*s + 0.3*exp(-s) + (2-s)*exp(-(2*h + 0.1)*s)"
    _, _, function = read_back(statement_of(equation, None, {"a": (1, 2)}))
    typed = as_typed(equation, s=1 + 2j, a=1.5, h=0.4)
    assert complex(function(1.5, 0.4, 1 + 2j)) == pytest.approx(complex(typed))


def test_the_command_states_the_margin_that_it_prints(command, tmp_path):
    path = tmp_path / "loop.v"
    status, output, _ = command("margin", *LAG, "--certificate", path)
    assert status == 0
    last = (
        f"Wrote {path}: a proof for Coq that the delay margin is between 2.517665 and 2.517667.\n"
    )
    assert output == command("margin", *LAG)[1] + last
    statement, proof = path.read_text(encoding="ascii").split(STARS)
    assert "0 <= tau <= 2.517665 ->\n  forall s : C, 0 <= Re s -> F tau s <> 0." in statement
    assert "2.517665 < tau <= 2.517667 /\\\n  0 < w /\\ F tau (Ci * w)%C = 0." in statement
    assert not re.search("Admitted|admit|Axiom|Parameter|Unset", statement + proof)
    function = read_back(statement)[2]
    parts = [lambda t, w: function(t, 1j * w).real, lambda t, w: function(t, 1j * w).imag]
    assert 2.517665 < mpmath.findroot(parts, (2.5, 0.4))[0] < 2.517667


def test_the_manual_quotes_the_file():
    page = (ROOT / "docs" / "howto" / "certificates.md").read_text(encoding="utf-8")
    text = certificate("exp(-s)/(5s+1)", dm.PID(2, 0.5), {}).source
    quotations = re.findall(r"```coq\n(.*?)```", page, re.S)
    assert quotations and all(each in text for each in quotations)


@pytest.mark.parametrize(
    ("arguments", "lower", "upper"),
    [
        (("K/s", "--let", "K=1..2", "--peak", "--digits", 2), "0.78539", "0.78541"),  # pi/4
        (("0.5/(s+1)",), "inf", "inf"),
        (("s + 2 + b*exp(-h*s)", "--let", "b=0..1"), "inf", "inf"),
    ],
)
def test_json_gains_one_key(command, tmp_path, arguments, lower, upper):
    path = str(tmp_path / "loop.v")
    found = json.loads(command("margin", *arguments, "--json", "--certificate", path)[1])
    assert found.pop("certificate") == {"file": path, "lower": lower, "upper": upper}
    assert found == json.loads(command("margin", *arguments, "--json")[1])


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (("exp(-2s)/(s-1)", "--kp", 3), 2, "the loop is unstable"),
        (("K/(s-1)", "--let", "K=0.5..2"), 2, "some loop in the ranges is unstable"),
        (("1/(s+1)", "--kp", 2, "--kd", 2), 2, "margin is 0"),
        (("(1-exp(-s))/s/(s+1)", "--kp", 2), 2, "a hold"),
        (("s + 1 + exp(-h*s) + exp(-2*h*s)",), 2, "several multiples"),
        (("s + a + exp(-s)", "--let", "a=1..2"), 2, "no delay symbol"),
        (("1/(s+1)", "--kp", 2, "--ki", "0..1"), 2, "integral gain of 0"),
        (("K/s", "--let", "K=1..sqrt(2)"), 2, "rational ends"),
        (("1/(s+1)", "--kp", 1), 3, "the gain reaches 1"),
        (("s/(s^2+s+1)",), 3, "only touches 1"),
        (("1/(s*(T*s+1))", "--let", "T=0..1"), 3, "a time constant"),
        (("1e40/s",), 3, "time unit"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_old_file(
    command, tmp_path, arguments, status, cause
):
    (path := tmp_path / "loop.v").write_text("old")
    found, output, error = command("margin", *arguments, "--certificate", path)
    assert (found, output) == (status, "") and cause in error and error.count("\n") == 1
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["my-loop.v", "loop.txt", "1.v", "missing/loop.v"])
def test_a_file_that_coq_could_not_open_is_refused(command, tmp_path, name):
    assert command("margin", "1/s", "--certificate", tmp_path / name)[0] == 2
    assert not list(tmp_path.iterdir())


def test_a_function_that_the_lemmas_lack_is_refused():
    with pytest.raises(dm.InputError, match=r"cannot hold cos\(a\)"):
        certificate(sp.cos(sp.Symbol("a")) / sp.Symbol("s"), None, {"a": (0, 1)})


def test_a_proof_that_would_take_too_long_is_refused(monkeypatch):
    monkeypatch.setattr("delaymargin.reports.export.coq.certificate._MOST_WORK", 5000)
    with pytest.raises(dm.UndecidedError, match="cells"):
        certificate("1/s", None, {})


@pytest.mark.parametrize(("last", "is_true"), [(1.57, True), (1.571, False)])
def test_the_search_finds_cells_only_up_to_the_margin(last, is_true):
    loop = loop_data(stated_loop(family_of("1/s", None, {})))
    sides = [Intervals.at(0).join(Intervals.at(end)) for end in (2, 2, last)]
    with np.errstate(all="ignore"):
        assert (search.cover(loop, sides, False, 500) is not None) == is_true


@pytest.mark.parametrize("is_linear", [False, True])
def test_the_rehearsed_arithmetic_encloses_the_function(is_linear):
    plant, controller, box = UNUSUAL[-1]
    loop, rng = loop_data(stated_loop(family_of(plant, controller, box))), np.random.default_rng(0)
    low = rng.uniform(0.5, 2, (5, 40))
    high = low * (1 + 10 ** rng.uniform(-4, -1, 40))
    cells = Arithmetic(Intervals(low, high), is_linear)
    real, imaginary = map(cells.range, pair_sum(cells.parts(loop.den), cells.delayed(loop)))
    function = read_back(statement_of(plant, controller, box))[2]
    for k, (x, y, tau, a, b) in enumerate(np.where(rng.random((5, 40)) < 0.5, low, high).T):
        value = function(a, b, tau, complex(x, y))
        assert real.low[k] < value.real < real.high[k]
        assert imaginary.low[k] < value.imag < imaginary.high[k]


def awkwardly_named(last="at"):
    names = ["I", "fun", "tau", "τ", "tau_1", "w", "N", "速度", last]
    gain, *others = map(sp.Symbol, names)
    box = {names[0]: (1, 2)} | dict.fromkeys(names[1:], ("0.1", "0.101"))
    s = sp.Symbol("s")
    return gain / (s + sum(others)), dm.PID(2), box


def test_names_stay_text_and_stay_apart():
    text = statement_of(*awkwardly_named('x *) Axiom no : False. (* "'))
    assert text.isascii() and '"' not in text.split("(* The loop")[1]
    code = re.sub(r"\(\*.*?\*\)", "", text, flags=re.S)
    assert "*)" not in code and "(*" not in code and "False." not in code
    names = re.search(r"Definition F \(([\w\s]+) : R\)", code)[1].split()
    assert names[:7] == ["I", "fun_1", "tau_2", "tau_3", "tau_1", "w_1", "N_1"]
    assert len(set(names)) == 10 and "tau_3 stands for the symbol <U+03C4>" in " ".join(
        text.split()
    )


@pytest.fixture
def check(tmp_path):
    libraries = ["Coquelicot.Complex", "Interval.Interval.Float_full"]
    if not has_libraries(tool("coqtop"), *libraries):
        pytest.skip("Coq's libraries Coquelicot and Interval are not installed")

    def run(text, lists_axioms=False):
        """Listing the axioms takes twice as long as the proof."""
        last = "Print Assumptions delay_margin.\n"
        assert text.endswith(last)
        return coqc(text if lists_axioms else text.removesuffix(last), tmp_path)[0]

    return run


@cache
def has_libraries(program, *libraries):
    flags = [word for library in libraries for word in ("-require-import", library)]
    return subprocess.run([program, "-batch", *flags], capture_output=True).returncode == 0


@pytest.mark.slow
def test_coq_accepts_order_six_with_no_axioms_but_its_own(check):
    plant = "exp(-0.1s)/((2s-1)(0.001s+1)(0.01s^2+0.01s+1)(0.02s+1)^2)"
    done = check(certificate(plant, dm.PID(2, 0.2, 0.1, 0.05), {}).source, lists_axioms=True)
    assert (done.returncode, done.stderr) == (0, "")
    modules = {name.rpartition(".")[0] for name in re.findall(r"^[\w.]+(?= |$)", done.stdout, re.M)}
    reals = {"ClassicalDedekindReals", "Classical_Prop", "FunctionalExtensionality"}
    assert reals <= modules <= {*reals, "PrimInt63", "Uint63", "PrimFloat", "FloatAxioms"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "loop",
    [
        awkwardly_named(),
        (
            "sqrt(K)*exp(-V/F*s)/(exp(1)*s+1)",
            "1 + 0.1/s + s",
            {"K": (1, 2), "V": (1, 2), "F": (2, 3)},
        ),
        ("s + 3 + a*exp(-s) - exp(-(2*h + pi)*s)", None, {"a": ("-0.5", "1/3")}),
    ],
    ids=["names", "neutral box", "equation for every delay"],
)
def test_coq_accepts(check, loop):
    done = check(certificate(*loop).source)
    assert (done.returncode, done.stderr) == (0, "")


@cache
def of_a_box():
    return certificate("K*exp(-L*s)/(T*s+1)", dm.PID(2, "0.4375"), BOX)


def with_number(text, old, new):
    """Changed in the statement and in the proof's data alike, so that only the test can object."""
    data = [data_text(number(sp.Rational(each)).data) for each in (old, new)]
    text = re.sub(r"\n +(?=\()", " ", text)  # a line may break within a number's data
    for before, after in (old, new), data:
        assert before in text
        text = text.replace(before, after)
    return text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "lemma"),
    [
        ("1.5438", "1.5592", "is_stable"),
        ("1.5439", "1.54381", "has_root"),
        ("0.4375", "0.4419", "is_stable"),
    ],
    ids=["margin raised by 1%", "upper end lowered", "gain raised"],
)
def test_coq_rejects_a_false_claim(check, old, new, lemma):
    """The least margin is 1.543816."""
    text = with_number(of_a_box().source, old, new)
    done = check(text)
    assert done.returncode != 0 and '"true = true"' in " ".join(done.stderr.split())
    line = int(re.search(r"line (\d+)", done.stderr)[1])
    assert re.findall(r"^Lemma (\w+)", "\n".join(text.split("\n")[:line]), re.M)[-1] == lemma
