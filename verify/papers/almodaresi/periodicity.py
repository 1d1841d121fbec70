"""How the singular frequencies are spaced, and what their lines do at high frequencies."""

from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq
from hypothesis import strategies as st

from ....numerics.arithmetic.evaluators import evaluator
from ...evidence.checks import Check, Cited, Identity, Lemma
from ...evidence.cited_theorems import IMPLICIT
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, Misprint, PrintedFact, misprinted_formula
from ...methods.almodaresi_lines import Transformed
from . import notation as paper
from .cases import Case, reactor
from .notation import AUTHORS, PLANT, T, a_i, a_r, delta_n, g, kp, omega, tau
from .samples import Sample, gains, is_close, samples

PROPER = "every strictly proper plant, every kp and every delay above 0"
_HIGH = 1e5
_WITH_A_GAIN = st.tuples(samples, gains)
_half, _phi = sp.symbols("half phi", real=True)
_size = sp.Symbol("M", positive=True)

FALSE_ROOT = Case("exp(-0.1s)/(s+1)^2", "0.75")


def _polar_form() -> list[sp.Expr]:
    polar = {
        a_r: delta_n * _size * sp.cos(_phi),
        a_i: -delta_n * _size * sp.sin(_phi),
        T: sp.sin(_half) / (omega * sp.cos(_half)),
    }
    angle = 2 * _half + _phi
    return [
        paper.p1.subs(polar) - _size * sp.expand_trig(sp.cos(angle)),
        g.subs(polar) - kp * omega - _size * sp.expand_trig(sp.sin(angle)),
    ]


def _slope_of_g() -> sp.Expr:
    size, phase = (sp.Function(name)(omega) for name in ("M", "phi"))
    angle = tau * omega + phase
    balance = kp * omega + size * sp.sin(angle)
    growth = size.diff(omega) / size
    stated = size * sp.cos(angle) * (tau + phase.diff(omega)) + kp * (1 - omega * growth)
    return sp.expand(balance.diff(omega) - stated - balance * growth)


def _chain_differences() -> list[sp.Expr]:
    """exp(j tau w) tends to the direction of N conj(D) on the first set, and to its opposite."""
    return [
        sp.exp(sp.I * angle) - side * leading * sp.I**m * (-sp.I) ** n
        for m, n, leading in product(range(4), range(4), (1, -1))
        for side, angle in zip((1, -1), paper.chain_angles(m, n, leading), strict=True)
    ]


def _root_functions() -> list[sp.Expr]:
    """e and e' of (31) and (32)."""
    sine, cosine = sp.sin(tau * omega / 2), sp.cos(tau * omega / 2)
    return [
        cosine * (paper.root_u1() - a_r) - sine * paper.u2,
        cosine * (paper.root_u1() + a_r) + sine * paper.u2,
    ]


def _high(sample: Sample, gain: float) -> tuple[Any, Any]:
    """Some high singular frequencies, and the ki intercepts of their lines."""
    found = sample.frequencies(gain, _HIGH, 3)
    return found, sample.needed(found).real


def _interlace(sample: Sample, gain: float) -> bool:
    found, intercepts = _high(sample, gain)
    is_spaced = np.allclose(np.diff(found) * float(sample.delay), np.pi, atol=0.01)
    return bool(len(found) >= 5 and is_spaced and np.all(intercepts[1:] * intercepts[:-1] < 0))


def _lie_on_the_chains(sample: Sample, gain: float) -> bool:
    found, intercepts = _high(sample, gain)
    leading = 1 if sample.gain > 0 else -1
    angles = paper.chain_angles(len(sample.zeros), len(sample.poles) + 1, leading)
    stated = np.where(intercepts < 0, float(angles[0]), float(angles[1]))
    return bool(len(found) >= 5 and np.all(np.cos(found * float(sample.delay) - stated) > 0.999))


def _high_lines_face_the_origin(sample: Sample, gain: float) -> bool:
    w, level = (float(values[0]) for values in _high(sample, gain))
    growth = len(sample.poles) - len(sample.zeros) - 1
    junction = abs(level) / w**2 * abs(float(sample.gain)) / w**growth
    is_unstable_outside = sample.root_near(1j * w, gain, level * 1.001, 0).real > 0
    return bool(is_unstable_outside and abs(junction - 1) < 0.01)


def _are_roots_of_e(sample: Sample, gain: float) -> bool | None:
    found = sample.frequencies(gain, 1, 3)
    return all(
        is_close(
            sample.printed(_root_functions()[int(sample.needed(w).real > 0)], w, gain),
            0,
            abs(sample.n(1j * w) * sample.d(1j * w)),
        )
        for w in found
    ) if len(found) else None  # fmt: skip


def _e_has_a_false_root(found: Transformed) -> bool:
    half = fmpq(1, 2)
    values = found.kp, found.plant.delay, *(part(half) for part in found.parts)
    e_prime = evaluator(_root_functions()[1], (kp, tau, *PLANT), "arb")(*values)
    is_singular = any(root.overlaps(arb(half)) for root in found.roots(fmpq(0), fmpq(1)))
    return e_prime.is_zero() and not is_singular and FALSE_ROOT.is_stable("0.5", "0")


def _reactor_chain(n: int) -> arb:
    """The cosine of the angle from a high singular frequency to its chain."""

    def decide(found: Transformed) -> arb:
        singular = found.singular(found.roots(fmpq(64), fmpq(65))[0])
        stated = paper.chain_angles(1, n, 1)[singular.generator - 1]
        angle: arb = singular.frequency * found.plant.delay - evaluator(stated, [], "arb")()
        return angle.cos()

    return reactor().decide(decide)


TAIL: tuple[Check, ...] = (
    Lemma("g is 0 just at T1 and T2", "almodaresi", "pseudo_delays"),
    Lemma("p1 is f at T1, and -f at T2", "almodaresi", "lines"),
    Identity(
        "With D/N = M exp(j phi): p1 = M cos(tau w + phi), and g = kp w + M sin(tau w + phi)",
        _polar_form,
    ),
    Cited(
        "M grows like w^q/|a_m| with q >= 2, w M'/M tends to q, and phi', kp w/M and its slope "
        "tend to 0",
        "the limits of rational functions at infinity",
    ),
    Cited(
        "So the first set solves tau w + phi + asin(kp w/M) = 2 k pi and the second "
        "tau w + phi - asin(kp w/M) = (2 k + 1) pi, once for each large k",
        "the intermediate and mean value theorems",
    ),
)

_k = sp.Symbol("k", integer=True, positive=True)

CLAIMS = (
    ProvedClaim(
        "almodaresi-root-functions",
        AUTHORS,
        "(31), (32)",
        "almodaresi first_root_function second_root_function",
        [Property("At frequencies found on a grid", _WITH_A_GAIN, _are_roots_of_e, weight=0.5)],
        equations(31, 32),
        note="e1 and e2 are the paper's e and e'.",
    ),
    PaperClaim(
        "almodaresi-root-functions-converse",
        AUTHORS,
        "after (32)",
        "The roots of e and e' are exactly the two sets of singular frequencies.",
        PROPER,
        "refuted",
        checks=[
            Counterexample(
                f"For {FALSE_ROOT.plant} at kp = 0.75, e' is 0 at w = 0.5, which is not singular: "
                "its line ki - kd/4 = 0.5 passes through a stable loop",
                lambda: FALSE_ROOT.decide(_e_has_a_false_root),
                FALSE_ROOT.margin_command("0.5", "0"),
                "The loop is stable.",
            )
        ],
        correction="At each zero of u2, e or e' is 0 whatever the delay. Those are finitely many, "
        "so Proposition 1 stands.",
    ),
    PaperClaim(
        "almodaresi-interlacing",
        AUTHORS,
        "Proposition 1",
        "From some frequency on the two sets take turns, and the gaps tend to pi/tau.",
        PROPER,
        "argued",
        TAIL,
        [Property("Near w = 100,000", _WITH_A_GAIN, _interlace, weight=0.5)],
        ("Proposition 1", *equations(36)),
    ),
    PaperClaim(
        "almodaresi-chains",
        AUTHORS,
        "(33) to (35)",
        "On each set tau w tends to 0, pi or +-pi/2 modulo 2 pi, as the parities of m and n and "
        "the conditions C.1 and C.2 say.",
        f"{PROPER}; n is the degree of D",
        "argued",
        (
            *TAIL,
            Identity(
                "The limit of phi gives those angles for each m and n modulo 4 and sign of a_m",
                _chain_differences,
            ),
        ),
        [Property("Near w = 100,000", _WITH_A_GAIN, _lie_on_the_chains, weight=0.5)],
        equations(33, 34, 35),
    ),
    PaperClaim(
        "almodaresi-degree-n",
        AUTHORS,
        "Definition 1",
        "The n that picks the chains (33) to (35) is the degree of R.",
        "the reactor (26)",
        "misprint",
        checks=[
            Misprint(
                PrintedFact(
                    "Its singular frequencies above w = 64 lie on the chains for n = 2",
                    lambda: not _reactor_chain(2) < 0.1,
                    "they lie a quarter turn from those chains",
                ),
                PrintedFact("They lie on those for n = 3", lambda: _reactor_chain(3) > 0.9),
            )
        ],
        covers=("Definition 1", *equations(28)),
        correction="n is the degree of D = s R, as in Section 2.",
    ),
    PaperClaim(
        "almodaresi-last-chain",
        AUTHORS,
        "after (35)",
        "In the last of the four cases the first set tends to k pi/tau + pi/(2 tau).",
        PROPER,
        "misprint",
        checks=[
            misprinted_formula(
                "The roots of tan(tau w/2) = 1",
                lambda: _k * sp.pi / tau + sp.pi / (2 * tau),
                lambda: 2 * _k * sp.pi / tau + sp.pi / (2 * tau),
                lambda: 2 * (sp.atan(1) + _k * sp.pi) / tau,
            )
        ],
        correction="The first term is 2 k pi/tau, as in the other three cases.",
    ),
    PaperClaim(
        "almodaresi-high-lines",
        AUTHORS,
        "Remark 3",
        "The more stable side of every high enough line holds the origin. The lines meet the kd "
        "axis ever farther out in a retarded loop, and near +-1/a_m in a neutral one.",
        PROPER,
        "argued",
        (
            *TAIL,
            Identity("Where g = 0, g' = p1 (tau + phi') + kp (1 - w M'/M)", _slope_of_g),
            Cited(
                "|p1| = f grows like w^q/|a_m| and the rest is bounded, so g' has the sign of p1; "
                "the root moves by -1/(h' + j g') times j, and the line meets ki = 0 at p1/w^2",
                IMPLICIT,
            ),
        ),
        [Property("Near w = 100,000", _WITH_A_GAIN, _high_lines_face_the_origin, weight=0.5)],
        ("Remark 3",),
    ),
)
