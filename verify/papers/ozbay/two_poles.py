"""Section 3: a PID with three real closed-loop poles for 1/(s^2 - a s + b)."""

from fractions import Fraction

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from ....derivations.base.transfer_algebra import s
from ....derivations.formulas.characteristic import CHARACTERISTIC
from ....derivations.formulas.tuning import pole_placement
from ....numerics.tuning.guaranteed import place_poles
from ....numerics.tuning.max_margin import max_delay_margin
from ...evidence.checks import Lemma
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.crosschecks import count_right_of, floats, loop_terms
from ...evidence.properties import Property
from ...evidence.published_values import misprinted_formula
from ...evidence.strategies import magnitudes, shares, unstable_poles
from .small_gain import AXIS, ON_THE_AXIS, PAPER, h

a, b, slowest = sp.symbols("a b beta0", positive=True)
Poles = tuple[Fraction, Fraction]


def _derived_design() -> str:
    formulas = pole_placement()
    derived = *formulas.gains(a, b, h, slowest), formulas.longest(a, b, slowest)
    names = "design_kp(h)", "design_ki(h)", "1/h", "beta(h)", "h_max(beta0)"
    equal = (f"{name} == {value}" for name, value in zip(names, derived, strict=True))
    return f"{' and '.join(equal)} for a, b, h, beta0 > 0"


def _derived_best() -> str:
    return f"sqrt(b/3) == {pole_placement().best_slowest(a, b)} for b > 0"


def _placed_pole() -> sp.Expr:
    """The simple root of the designed characteristic polynomial."""
    kp, ki, kd, _ = pole_placement().gains(a, b, h, slowest)
    closed = CHARACTERISTIC(kd * s**2 + kp * s + ki, s * (s**2 - a * s + b), 1)
    _, factors = sp.factor_list(sp.expand(closed * h**2), s)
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
_AB = "a is p1 + p2, and b is p1 p2."
_PLACEMENT_TEST = Property(
    "In floats T has these poles, |sT| <= kd, and real zeros are no faster than the poles",
    st.tuples(magnitudes(), shares, st.lists(magnitudes(), min_size=3, max_size=3)),
    _placement_holds,
)
_DESIGNS = "Designs have the poles and zeros stated, and by the argument principle tolerate h"
_DESIGN_TEST = Property(_DESIGNS, st.tuples(unstable_poles, shares, shares), _design_holds, 0.5)

CLAIMS = (
    ProvedClaim(
        "ozbay-placement",
        PAPER,
        "(5), (6), (8), (9) and (12) to (14)",
        "small_gain real_zeros complex_zeros characteristic matched sensitivity",
        [_PLACEMENT_TEST],
        equations(5, 6, 8, 9, 12, 13, 14),
        note=f"{_AB} Complex zeros are centre + j height and its conjugate.",
    ),
    ProvedClaim(
        "ozbay-derivative-bound",
        PAPER,
        "(10) and (11)",
        "small_gain norm_bound derivative_bound slow_zeros",
        [_PLACEMENT_TEST],
        equations(10, 11),
        note=f"{_AB} {ON_THE_AXIS}",
    ),
    ProvedClaim(
        "ozbay-procedure",
        PAPER,
        "(15) to (17) and (21) to (23)",
        "small_gain design_places design_formulas best_formulas design_tolerates",
        [Lemma("The solver uses these formulas", "small_gain", _derived_design), _DESIGN_TEST],
        equations(15, 16, 17, 21, 22, 23),
        note=_AB,
    ),
    ProvedClaim(
        "ozbay-two-poles",
        PAPER,
        "Proposition 1",
        "small_gain best_slowest_pole design_tolerates guaranteed_margin",
        [
            Lemma("The solver takes this beta0", "small_gain", _derived_best),
            Property(
                "No sampled beta_0 does better, and the certified limit is higher",
                st.tuples(unstable_poles, magnitudes()),
                _best_holds,
                0.5,
            ),
        ],
        ("Proposition 1", *equations(18, 19, 20)),
        note=_AB,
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
    ProvedClaim(
        "ozbay-remark-zeros",
        PAPER,
        "Remark 1",
        "small_gain best_design small_zeros",
        [Property(_DESIGNS, st.tuples(unstable_poles, shares), _design_holds, 0.5)],
        ("Remark 1", *equations(24, 25)),
        note=f"{_AB} Complex zeros are centre + j height and its conjugate.",
    ),
)
