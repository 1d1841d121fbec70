"""The classical theorems that a proof may cite. They are not proved here.

Each is a statement in the claim language, with names to be filled in: P and C for a plant and a
controller, f for a function of one variable, and Q for a statement about one.
"""

from typing import NamedTuple


class Classical(NamedTuple):
    title: str
    source: str
    names: tuple[str, ...]
    statement: str
    domain: str


_ROOTS = 'Michiels and Niculescu, "Stability, Control, and Computation for Time-Delay Systems"'
_CROSSING = 'Cooke and van den Driessche, "On zeroes of some transcendental equations"'
_ANALYSIS = 'Rudin, "Principles of Mathematical Analysis"'
_CONCAVITY = 'Avriel, Diewert, Schaible and Zang, "Generalized Concavity"'
_ON_THE_WAY = "forall xi: (xi - u)*(xi - v) <= 0 => "

CLASSICAL = {
    "crossover_delay": Classical(
        "the delay that puts a root at a crossover",
        _CROSSING,
        ("P", "C"),
        "margin(P, C) <= phase_margin(P, C, w)/w",
        "stable(P, C), crossover(P, C, w)",
    ),
    "first_crossing": Classical(
        "the continuity of roots, with the crossing direction",
        f"{_ROOTS}; {_CROSSING}",
        ("P", "C"),
        "margin(P, C) == inf or "
        "exists wc: destabilizing(P, C, wc) and margin(P, C) == phase_margin(P, C, wc)/wc",
        "stable(P, C), gain(P, C, inf) < 1",
    ),
    "neutral_chain": Classical(
        "the chain of roots of a neutral loop",
        _ROOTS,
        ("P", "C"),
        "margin(P, C) == 0",
        "gain(P, C, inf) >= 1",
    ),
    "limit": Classical(
        "the definition of the limit",
        'Chen, Ma, Xu and Chen, "Exact Computation of Delay Margin by PID Control"',
        ("P",),
        "limit(P) <= c iff forall gain_p, gain_i, gain_d: "
        "gain(P, gain_p, 0) > 1 => margin(P, PID(gain_p, gain_i, gain_d)) <= c",
        "dead_time(P) == 0, gain(P, 1, 0) > 0",
    ),
    "intermediate_value": Classical(
        "the intermediate value theorem",
        _ANALYSIS,
        ("f",),
        "exists xi in (u, v): f(xi) == 0",
        "u < v, f(u)*f(v) < 0, forall each in [u, v]: smooth(f(each), each)",
    ),
    "mean_value": Classical(
        "the mean value theorem",
        _ANALYSIS,
        ("f",),
        "exists xi in (u, v): f(v) - f(u) == (v - u)*diff(f(xi), xi)",
        "u < v, forall each in [u, v]: smooth(f(each), each)",
    ),
    "concavity": Classical(
        "the test of concavity by the second derivative",
        _CONCAVITY,
        ("f",),
        "f(u + share*(v - u)) >= f(u) + share*(f(v) - f(u))",
        f"share in [0, 1], {_ON_THE_WAY}diff(f(xi), xi, 2) <= 0",
    ),
    "single_peak": Classical(
        "the test of pseudo-concavity by the second derivative",
        _CONCAVITY,
        ("f",),
        "f(v) < f(u) and diff(f(v), v)*(v - u) < 0",
        "u != v, diff(f(u), u)*(v - u) <= 0, "
        f"{_ON_THE_WAY}diff(f(xi), xi) != 0 or diff(f(xi), xi, 2) < 0",
    ),
    "induction": Classical(
        "induction on the whole numbers",
        _ANALYSIS,
        ("Q",),
        "Q(n)",
        "n >= 0, sin(pi*n) == 0, Q(0), forall m >= 0: sin(pi*m) == 0 and Q(m) => Q(m + 1)",
    ),
}
