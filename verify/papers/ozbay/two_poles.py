"""Section 3: a PID with three real closed-loop poles for 1/(s^2 - a s + b)."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.frequency import SQUARED_MODULI, symbolic_axis_parts
from ....derivations.formulas.tuning import pole_placement
from ....numerics.tuning.guaranteed import place_poles
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Check, Cited, Identity, Positive
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.crosschecks import count_right_of, floats, loop_terms
from ...evidence.properties import Property
from ...evidence.published_values import misprinted_formula
from ...evidence.strategies import magnitudes, shares, unstable_poles
from .small_gain import AXIS, MARGIN_BOUND, MAXIMUM_MODULUS, PAPER, h

a, b, slowest, t, u, w = sp.symbols("a b beta_0 t u w", positive=True)
kp, ki, kd = sp.symbols("kp ki kd", positive=True)
m, gap, next_gap = sp.symbols("m gap next_gap", nonnegative=True)
_RATES = sp.symbols("beta_1:4", positive=True)
Poles = tuple[Fraction, Fraction]


def _closed(gains: Any, stiffness: sp.Expr = b) -> sp.Expr:
    top = gains[2] * s**2 + gains[0] * s + gains[1]
    return CHARACTERISTIC(top, s * (s**2 - a * s + stiffness), 1)


@cache
def _surplus(gains: Any, stiffness: sp.Expr) -> sp.Expr:
    """kd^2 - |sT|^2 at the frequency w, times a squared modulus."""
    sides = [gains[2], gains[0], gains[1], 0], sp.Poly(_closed(gains, stiffness), s).all_coeffs()
    top, bottom = SQUARED_MODULI(*(part for side in sides for part in symbolic_axis_parts(side, w)))
    return gains[2] ** 2 * bottom - top


def _placing(rates: Any) -> tuple[tuple[sp.Expr, ...], sp.Expr]:
    """The gains and b of every loop with these poles and kp >= 0, where kp : b is m : 1."""
    _, total, pairs, product = sp.Poly(sp.prod(s + rate for rate in rates), s).all_coeffs()
    return (pairs * m / (1 + m), product, a + total), pairs / (1 + m)


def _characteristic_forms() -> list[sp.Expr]:
    x, y, z = _RATES
    wanted = (s + x) * (s + y) * (s + z)
    gains, stiffness = _placing(_RATES)
    loop = (kp + ki / s + kd * s) / (s**2 - a * s + b)
    return [
        _closed((kp, ki, kd)) - (s**3 + (kd - a) * s**2 + (b + kp) * s + ki),
        wanted - (s**3 + (x + y + z) * s**2 + (x * y + x * z + y * z) * s + x * y * z),
        _closed(gains, stiffness) - wanted,
        gains[2] - (a + x + y + z),
        loop / (1 + loop) - (kd * s**2 + kp * s + ki) / _closed((kp, ki, kd)),
    ]


def _zero_forms() -> sp.Expr:
    first, second = (-kp / (2 * kd) * (1 + e * sp.sqrt(1 - 4 * ki * kd / kp**2)) for e in (1, -1))
    return kp + ki / s + kd * s - kd * (s - first) * (s - second) / s


def _room_beside_the_zeros() -> list[sp.Expr]:
    """Real zeros are negative, with the product ki/kd and the sum -kp/kd."""
    rates = u, u + gap, u + gap + next_gap
    (proportional, integral, derivative), _ = _placing(rates)
    return [rates[1] ** 2 - integral / derivative, rates[2] - proportional / derivative]


def _printed_procedure() -> list[sp.Expr]:
    formulas = pole_placement()
    proportional, integral, derivative, double = formulas.gains(a, b, h, slowest)
    best = sp.sqrt(b / 3)
    at_best = formulas.gains(a, b, h, best)
    return [
        (double + slowest) ** 2 - (slowest**2 + proportional + b),
        1 / h - (a + slowest + 2 * double),
        proportional - ((slowest - a + 1 / h) ** 2 / 4 - (slowest**2 + b)),
        formulas.longest(a, b, slowest) - 1 / (a + 2 * sp.sqrt(slowest**2 + b) - slowest),
        at_best[0] - ((best + 1 / h - a) ** 2 / 4 - 4 * b / 3),
        (at_best[3] + best) ** 2 - (at_best[0] + 4 * b / 3),
        derivative - 1 / h,
        integral - slowest * double**2,
    ]


_STIFFNESS = (slowest + u) ** 2 - slowest**2
"""Any b > 0, written so that sqrt(beta_0^2 + b) is beta_0 + u."""
_SPEED = a + slowest + 2 * u + t
"""1/h for any h below h_max."""


@cache
def _designed() -> sp.Tuple:
    return sp.Tuple(*map(sp.expand, pole_placement().gains(a, _STIFFNESS, 1 / _SPEED, slowest)))


def _least_speed(stiffness: sp.Expr, rate: sp.Expr) -> sp.Expr:
    longest = pole_placement().longest(a, stiffness, rate)
    return 1 / longest.replace(lambda x: x.is_Pow, lambda x: sp.factor(x.base) ** x.exp)


_DESIGN: tuple[Check, ...] = (
    Identity(
        "With b = u^2 + 2 u beta_0, h is below h_max where 1/h = a + beta_0 + 2u + t and t > 0",
        lambda: _SPEED - t - _least_speed(_STIFFNESS, slowest),
    ),
    Identity(
        "The derived gains put the poles at -beta_0 and twice at -beta, and kd is 1/h",
        lambda: [
            _closed(_designed(), _STIFFNESS) - (s + slowest) * (s + _designed()[3]) ** 2,
            _designed()[2] - _SPEED,
        ],
    ),
    Positive("The gains and beta are positive", lambda: list(_designed())),
)
_GUARANTEE: tuple[Check, ...] = (
    *_DESIGN,
    Positive("|sT| < kd at every frequency", lambda: _surplus(_designed(), _STIFFNESS)),
    Cited("So ||sT|| <= 1/h", MAXIMUM_MODULUS),
    *MARGIN_BOUND,
)


def _best_forms() -> list[sp.Expr]:
    """With b = 3 u^2."""
    formulas = pole_placement()
    radical = _least_speed(3 * u**2, slowest) - a + slowest
    return [
        formulas.best_slowest(a, 3 * u**2) - u,
        _least_speed(3 * u**2, u) - (a + 3 * u),
        radical**2 - (slowest + 3 * u) ** 2 - 3 * (slowest - u) ** 2,
    ]


_BEST: tuple[Check, ...] = (
    Identity(
        "With b = 3u^2, 1/h_max is a + 3u at beta_0 = u, and R = 1/h_max - a + beta_0 has "
        "R^2 = (beta_0 + 3u)^2 + 3 (beta_0 - u)^2",
        _best_forms,
    ),
    Positive(
        "R is positive, so every other beta_0 gives a larger 1/h_max",
        lambda: _least_speed(3 * u**2, slowest) - a + slowest,
    ),
)


def _remark_signs() -> list[sp.Expr]:
    speed = a + 3 * u + t
    proportional, integral, derivative, double = pole_placement().gains(a, 3 * u**2, 1 / speed, u)
    return [proportional, double - u, double**2 - integral / derivative, 1 - u / (a + 3 * u)]


def _placed_pole() -> sp.Expr:
    """The simple root of the designed characteristic polynomial."""
    _, factors = sp.factor_list(_closed(_designed(), _STIFFNESS), s)
    (root,) = (sp.solve(factor, s)[0] for factor, power in factors if power == 1)
    return root


def _placement_holds(pole_sum: Fraction, share: Fraction, rates: list[Fraction]) -> bool:
    wanted = np.poly(-floats(sorted(rates)))
    plant = [1, -float(pole_sum), wanted[2] * float(share)]
    pid = [wanted[1] - plant[1], wanted[2] - plant[2], wanted[3]]
    loop = np.polyval(pid, AXIS) / (AXIS * np.polyval(plant, AXIS))
    zeros, closed = np.roots(pid), loop / (1 + loop)
    return bool(
        np.allclose(closed, np.polyval(pid, AXIS) / np.polyval(wanted, AXIS))
        and np.abs(AXIS * closed).max() <= pid[0] * (1 + 1e-12)
        and (zeros.imag.any() or (np.sort(-zeros) <= floats(sorted(rates))[1:]).all())
    )


def _h_max(poles: Poles, rate: float) -> float:
    return 1 / (float(poles[0]) + 2 * float(np.sqrt(rate**2 + float(poles[1]))) - rate)


def _design_holds(poles: Poles, share: Fraction, slowness: Fraction = Fraction(1)) -> bool | None:
    rate = float(np.sqrt(float(poles[1]) / 3)) * float(slowness)
    delay = _h_max(poles, rate) * float(share)
    found = place_poles(([1], [1, -poles[0], poles[1]]), delay, rate, digits=6)
    terms = loop_terms(found.plant, found.controller, delay)
    double = (1 / delay - float(poles[0]) - rate) / 2
    if (count := count_right_of(terms)) is None:
        return None
    return bool(
        count == 0
        and np.allclose(np.polyadd(terms[0][1], terms[1][1]), np.poly([-rate, -double, -double]))
        and (terms[1][1] > 0).all()
        and rate < double
        and terms[1][1][2] / terms[1][1][0] < double**2
    )


def _best_holds(poles: Poles, rate: Fraction) -> bool:
    best = 1 / (float(poles[0]) + float(np.sqrt(3 * float(poles[1]))))
    limit = max_delay_margin(([1], [1, -poles[0], poles[1]]), "all", 6).value
    return _h_max(poles, float(rate)) <= best * (1 + 1e-12) and limit > best


_POLES = "all a = p1 + p2 > 0 and b = p1 p2 > 0"
_PLACEMENT_TEST = Property(
    "In floats T has these poles, |sT| <= kd, and real zeros are no faster than the poles",
    st.tuples(magnitudes(), shares, st.lists(magnitudes(), min_size=3, max_size=3)),
    _placement_holds,
)
_DESIGNS = "Designs have the poles and zeros stated, and by the argument principle tolerate h"
_DESIGN_TEST = Property(_DESIGNS, st.tuples(unstable_poles, shares, shares), _design_holds, 0.5)

CLAIMS = (
    PaperClaim(
        "ozbay-placement",
        PAPER,
        "(5), (6), (8), (9) and (12) to (14)",
        "The PID's zeros, T and the characteristic polynomial are as printed, and kd is the sum "
        "of the plant's poles and the closed-loop rates.",
        f"{_POLES}, and positive gains",
        "argued",
        [
            Identity("(6) factors the controller", _zero_forms),
            Identity("(12), (13), (14) and T follow from the loop", _characteristic_forms),
        ],
        [_PLACEMENT_TEST],
        equations(5, 6, 8, 9, 12, 13, 14),
    ),
    PaperClaim(
        "ozbay-derivative-bound",
        PAPER,
        "(10) and (11)",
        "With three real closed-loop poles ||sT|| <= kd, so kd < 1/h gives a margin above h. "
        "Real zeros are no faster than the two fastest poles.",
        f"{_POLES}, and kp >= 0; the zeros may be real or complex",
        "argued",
        [
            Identity("The gains that place any three poles", _characteristic_forms),
            Positive("With them |sT| < kd on the axis", lambda: _surplus(*_placing(_RATES))),
            Cited("So ||sT|| <= kd", MAXIMUM_MODULUS),
            *MARGIN_BOUND,
            Positive(
                "The zeros' product is below beta_2^2, and the size of their sum below beta_3",
                _room_beside_the_zeros,
            ),
        ],
        [_PLACEMENT_TEST],
        equations(10, 11),
    ),
    PaperClaim(
        "ozbay-procedure",
        PAPER,
        "(15) to (17) and (21) to (23)",
        "The printed gains are positive, place poles at -beta_0 and twice at -beta, and give a "
        "margin of at least h.",
        f"{_POLES}, every beta_0 > 0, and every h < h_max(beta_0)",
        "argued",
        [
            Identity("The printed formulas are the derived ones", _printed_procedure),
            *_GUARANTEE,
        ],
        [_DESIGN_TEST],
        equations(15, 16, 17, 21, 22, 23),
    ),
    PaperClaim(
        "ozbay-two-poles",
        PAPER,
        "Proposition 1",
        "h_max is largest at beta_0 = sqrt(b/3), where it is 1/(a + sqrt(3b)). The largest "
        "margin that a PID can give is at least that.",
        _POLES,
        "argued",
        (*_GUARANTEE, *_BEST),
        [
            Property(
                "No sampled beta_0 does better, and the certified limit is higher",
                st.tuples(unstable_poles, magnitudes()),
                _best_holds,
                0.5,
            )
        ],
        ("Proposition 1", *equations(18, 19, 20)),
    ),
    PaperClaim(
        "ozbay-two-poles-sign",
        PAPER,
        "Proposition 1",
        "The statement puts the slowest pole at beta_0 < 0.",
        _POLES,
        "misprint",
        checks=[misprinted_formula("The slowest pole", slowest, -slowest, _placed_pole)],
        covers=("Proposition 1",),
        correction="It is at -beta_0, with beta_0 > 0, as in the proof and the examples.",
    ),
    PaperClaim(
        "ozbay-remark-zeros",
        PAPER,
        "Remark 1",
        "At the best beta_0, kp > 0 and beta > beta_0, and complex zeros are smaller in size "
        "than beta.",
        f"{_POLES}, and h < 1/(a + sqrt(3b))",
        "argued",
        [
            *_BEST,
            Identity("ki/kd, the zeros' product, is h beta_0 beta^2", _printed_procedure),
            Positive(
                "kp, beta - beta_0, beta^2 - ki/kd and 1 - h_max beta_0 are positive", _remark_signs
            ),
        ],
        [Property(_DESIGNS, st.tuples(unstable_poles, shares), _design_holds, 0.5)],
        ("Remark 1", *equations(24, 25)),
    ),
)
