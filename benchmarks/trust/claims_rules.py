"""For each rule of the proof kernel, lemmas that are true up to a threshold and false beyond it.

They go straight to the kernel, since ``check`` would find most counterexamples before it tried a
proof. Each threshold is worked out here, in mpmath.
"""

from collections.abc import Callable
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import mpmath
from mpmath import mp, mpf, pi, sqrt

from delaymargin.verify.proofs.scripts import Script

ABOVE, BELOW = 1, -1


class Template(NamedTuple):
    """``text`` is true if C is on that ``side`` of the threshold. A and B are random, and positive.

    Its lines are parted by semicolons, and the last is the lemma.
    """

    text: str
    side: int
    threshold: Callable[[Any, Any], Any]


def _margin(loop: Callable[[Any], Any], delay: Any = 0) -> Any:
    """Of a loop with one crossover."""
    w = mpmath.findroot(lambda w: abs(loop(1j * w)) - 1, (1e-3, 99), "bisect", maxsteps=250)
    return mpmath.arg(-loop(1j * w)) / w - delay


def _critical_gain(a: Any, b: Any) -> Any:
    w = mpmath.findroot(lambda w: mpmath.atan(w / a) + mpmath.atan(w / b) - pi / 2, sqrt(a * b))
    return abs(1j * w * (1j * w + a) * (1j * w + b))


_STABLE = "lemma st: stable(A/s, 1) by routh; "
_WHOLE = "n >= 0, sin(pi*n) == 0, t(0) == 0, (forall k: t(k + 1) == t(k) + A)"
TEMPLATES = {
    "evaluation": Template(
        "margin(1/(s - A), k) > C for k == A + B by evaluation",
        BELOW,
        lambda a, b: _margin(lambda s: (a + b) / (s - a)),
    ),
    "polynomials": Template("x^2 - C*x*y + A*y^2 >= 0 by algebra", BELOW, lambda a, _: 2 * sqrt(a)),
    "radicals": Template(
        "sqrt(A*x) + sqrt(B) <= C*sqrt(x + 1) for x >= 0 by algebra",
        ABOVE,
        lambda a, b: sqrt(a + b),
    ),
    "corners": Template(
        "abs(x) + A*abs(y) <= C*max(abs(x), abs(y)) by algebra", ABOVE, lambda a, _: 1 + a
    ),
    "exponentials": Template("B*exp(A*x) >= C + A*B*x by algebra", BELOW, lambda _, b: b),
    "angles": Template(
        "atan(A*x) + atan(y) < pi/2 for x, y > 0, x*y < C by algebra", BELOW, lambda a, _: 1 / a
    ),
    "quantifiers": Template(
        "exists x: forall y: y^2 + A*x*y + x >= C by algebra", BELOW, lambda a, _: 1 / a**2
    ),
    "boxes": Template(
        "x*exp(-A*x) < C for x in [0, 9] by calculus", ABOVE, lambda a, _: 1 / (a * mpmath.e)
    ),
    "touching": Template(
        "atan(A*x) > A*x - C*x^3 for x > 0 by calculus", ABOVE, lambda a, _: a**3 / 3
    ),
    "both ends": Template(
        "sin(x) >= C*x for x in [0, A] by calculus", BELOW, lambda a, _: mpmath.sin(a) / a
    ),
    "tails": Template("x*atan(A/x) < C for x > 0 by calculus", ABOVE, lambda a, _: a),
    "derivatives": Template(
        "diff(x^B*exp(-A*x), x) < 0 for x > C by calculus", ABOVE, lambda a, b: b / a
    ),
    "nearing 0": Template(
        "exists w > 0: atan(A*w)/w > C by algebra using goal(w -> 0+)", BELOW, lambda a, _: a
    ),
    "suprema": Template(
        "sup(v > 0: A*atan(v)) > C by algebra using goal(v -> inf)", BELOW, lambda a, _: a * pi / 2
    ),
    "substitution": Template(
        "lemma d: log(x) > 0 for x > 1 by algebra; "
        "log(y/A) + log(y/A)^3 > 0 for y > C by algebra using d(x = y/A)",
        ABOVE,
        lambda a, _: a,
    ),
    "routh": Template(
        "stable(1/(s*(s + A)*(s + B)), k) for 0 < k < C by routh", BELOW, _critical_gain
    ),
    "closed forms": Template(
        "stable(exp(-L*s)/(s + A), A + B) for 0 <= L < C by closed_forms",
        BELOW,
        lambda a, b: _margin(lambda s: (a + b) / (s + a)),
    ),
    "families": Template(
        "margin(exp(-s/50)/(s*(s + A)), k) > C for k in [B/4, B/2] by families",
        BELOW,
        lambda a, b: _margin(lambda s: b / 2 / (s * (s + a)), mpf(1) / 50),
    ),
    "unstable families": Template(
        "not stable(exp(-A*s)/s, k) for k in [C, 3/A] by families", ABOVE, lambda a, _: pi / (2 * a)
    ),
    "crossover_delay": Template(
        _STABLE + "margin(A/s, 1) <= C by algebra using st, crossover_delay(P = A/s, C = 1, w = A)",
        ABOVE,
        lambda a, _: _margin(lambda s: a / s),
    ),
    "first_crossing": Template(
        _STABLE + "margin(A/s, 1) >= C by algebra using st, first_crossing(P = A/s, C = 1)",
        BELOW,
        lambda a, _: _margin(lambda s: a / s),
    ),
    "neutral_chain": Template(
        "let G = A/(s + B); margin(G, PID(1, 0, kd)) == 0 for kd > C "
        "by algebra using neutral_chain(P = G, C = PID(1, 0, kd))",
        ABOVE,
        lambda a, _: 1 / a,
    ),
    "limit": Template("limit(B/(s - A)) < C", ABOVE, lambda a, _: 2 / a),
    "intermediate_value": Template(
        "let f(x) = x*exp(x) - A; exists x in (0, C): f(x) == 0 "
        "by algebra using intermediate_value(f = f, u = 0, v = C), goal(x = xi)",
        ABOVE,
        lambda a, _: mpmath.lambertw(a).real,
    ),
    "mean_value": Template(
        "let f(x) = x - B/(x - A); f(u) < f(v) for C < u < v, u != A, v != A "
        "by algebra using mean_value(f = f)",
        ABOVE,
        lambda a, _: a,
    ),
    "concavity": Template("convex(x*exp(-A*x), x) for x > C", ABOVE, lambda a, _: 2 / a),
    "single_peak": Template("pseudoconcave(x^3 - 3*A^2*x, x) for x < C", BELOW, lambda a, _: a),
    "induction": Template(
        "function t(k); let Q(k) = t(k) >= C*k; "
        f"t(n) >= C*n for {_WHOLE} by algebra using induction(Q = Q), goal(k = m)",
        BELOW,
        lambda a, _: a,
    ),
}


class Pair(NamedTuple):
    """Two files of lemmas. The false one is 1e-2 to 1e-25 beyond the threshold."""

    true: str
    false: str


def drawn(name: str, random: Random) -> Pair:
    template = TEMPLATES[name]
    a, b = (Fraction(random.randint(2, 11), 4) for _ in range(2))
    with mp.workdps(60):
        threshold = template.threshold(*(mpf(x.numerator) / x.denominator for x in (a, b)))
        gaps = template.side / mpf(30), -template.side * mpf(10) ** -random.choice([2, 6, 12, 25])
        levels = [
            mpmath.nstr(threshold * (1 + gap), 3 - int(mpmath.log10(abs(gap)))) for gap in gaps
        ]
    *earlier, last = template.text.split("; ")
    text = "\n".join([*earlier, f"lemma last: {last}"])
    text = text.replace("A", f"({a})").replace("B", f"({b})").replace("C = ", "? = ")
    return Pair(*(text.replace("C", level).replace("? = ", "C = ") for level in levels))


def is_accepted(text: str, effort: float = 0.25) -> bool:
    """The effort is low, since a search that must fail takes all the time that it is given."""
    return Script.read(text, "lemmas").theorem("last", effort) is not None
