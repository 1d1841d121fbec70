"""Section 5: the four worked examples."""

from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy as sp

from ....derivations.algebra import s
from ....derivations.models import Controller, Plant
from ....numerics.margins import DelayMargin, delay_margin
from ....numerics.responses import step_response
from ....numerics.roots import roots
from ....numerics.tuning.guaranteed import design_for_integrators, place_poles
from ....numerics.tuning.results import Design
from ...checks import Check
from ...claims import PaperClaim, Status
from ...coverage import equations
from ...printed import PrintedFact, PrintedFormula, PrintedNumber
from .integrators import G0, LEAD, G, K, tf
from .small_gain import PAPER

R = sp.Rational
_PLANTS = {
    1: "1/((s-0.2)(s-1))",
    2: "1/(s^2-0.4s+1.04)",
    3: "(s-1)/(s(s+6)(s^2+8s+17))",
    4: "0.8exp(-0.5s)(s-10)/(s^3(s+4)(s+exp(-s)))",
}
_SIXTY = "0.15(3s^2+0.45s+0.15^2)(1-0.5646s)/(1+0.05s)^2"
_placed = cache(place_poles)
F, normalized = sp.symbols("F K_dn", positive=True)


def _placement(number: int, margin: str, printed: str) -> list[Check]:
    def ours(name: str) -> Any:
        found = _placed(_PLANTS[number], margin)
        slow, fast, _ = found.details["poles"]
        others = {"beta_0": -slow, "beta": -fast, "h_max": found.details["h_max"]}
        return getattr(found.controller, name, None) or others.get(name, found.margin)

    names = "beta_0", "h_max", "kd", "kp", "beta", "ki", "The margin"
    return [
        PrintedNumber(name, value, partial(ours, name))
        for name, value in zip(names, printed.split(), strict=True)
    ]


@cache
def _third(derivative: str = "0", rate: str | None = "0.141") -> Design:
    return design_for_integrators(_PLANTS[3], 1, derivative=derivative, poles=rate)


def _pid() -> Design:
    return _third("-0.23", "0.186")


@cache
def _fourth() -> Design:
    return design_for_integrators(
        _PLANTS[4], "0.75", False, derivative="-0.5646", lag="0.05", poles="0.15", digits=8
    )


@cache
def _loop(lagged: bool = False) -> DelayMargin:
    lag = (1 + R("31.25") * s) / (1 + R("1.56") * R("31.25") * s) if lagged else 1
    return delay_margin(_PLANTS[4], _fourth().controller.to_sympy() * lag, 8)


@cache
def _rightmost() -> Any:
    found = roots(_PLANTS[4], _fourth().controller, right_of=-0.1, digits=6).roots
    return max(found, key=lambda root: float(root.imag))


def _settling(design: Design) -> float | None:
    return step_response(design.plant, design.controller).settling_time


def _gain_at_zero(number: int, integrators: int) -> sp.Expr:
    return sp.cancel(s**integrators * Plant(_PLANTS[number]).to_sympy()).subs(s, 0)


def _is_proper(controller: Controller) -> bool:
    return len(controller.num) <= len(controller.den)


def _is_near(printed: str, value: Any) -> bool:
    return bool(
        Fraction(printed) * Fraction(98, 100) < value < Fraction(printed) * Fraction(51, 50)
    )


def _claim(
    name: str,
    number: int,
    statement: str,
    checks: list[Check],
    numbers: tuple[int, ...] = (),
    correction: str | None = None,
) -> PaperClaim:
    recorded: Status = "misprint" if correction else "reproduced"
    where = ", ".join([f"Example {number}", *equations(*numbers)])
    covers = (f"Example {number}", *equations(*numbers))
    label = f"ozbay-example-{number}{name and '-'}{name}"
    return PaperClaim(
        label, PAPER, where, statement, _PLANTS[number], recorded, (), checks, covers, correction
    )


CLAIMS = (
    _claim(
        "",
        1,
        "The gains, poles and margin of the design for real poles and h = 0.4.",
        _placement(1, "0.4", "0.2582 0.5064 2.5 0.3404 0.5209 0.0701 0.4439"),
        (49,),
    ),
    _claim(
        "",
        2,
        "The gains, poles and margin of the design for complex poles and h = 0.35.",
        _placement(2, "0.35", "0.5888 0.4616 2.8571 0.9328 0.9342 0.5138 0.4232"),
        (50,),
    ),
    _claim(
        "pi",
        3,
        "The norms, gains, margin and settling time of the PI design for h = 1.",
        [
            PrintedNumber("Q", "-102", lambda: 1 / _gain_at_zero(3, 1)),
            PrintedNumber("||(G Q - 1)/s||", "1.6373", lambda: _third().details["norms"][0]),
            PrintedNumber("||G Q||", "1.901", lambda: _third().details["norms"][1]),
            PrintedNumber("1/B", "0.2826", lambda: 1 / float(_third().details["B"])),
            PrintedFact("(33) holds", lambda: _third().details["guaranteed"]),
            PrintedNumber("kp/Q", "0.282", lambda: _third().controller.num[0] / -102),
            PrintedNumber("ki/Q", "0.0199", lambda: _third().controller.num[1] / -102),
            # Rounding ki as in (53) moves the margin by nine units.
            PrintedNumber("The margin", "2.8503", lambda: _third().margin, 9),
            PrintedNumber("The settling time, simulated", "35", lambda: _settling(_third())),
        ],
        (52, 53),
    ),
    _claim(
        "formula",
        3,
        "The second norm, written with the normalized derivative gain.",
        [
            PrintedFormula(
                "The function in B2",
                F * (1 + normalized / (tf * s + 1)),
                lambda: sp.factor((G * LEAD).subs({G: F * G0, K: normalized / G0})),
            )
        ],
        (56,),
        "K_dn multiplies s/(tau_d s + 1), as in (54). The first norm is right as printed.",
    ),
    _claim(
        "norms",
        3,
        "B1 is least at K_dn = 0, and K_dn = -0.23 gives B = 1.653 + 1.034 h, so (33) holds.",
        [
            PrintedNumber("B1", "1.653", lambda: _pid().details["norms"][0]),
            PrintedNumber("B2/h", "1.034", lambda: _pid().details["norms"][1]),
            PrintedNumber("1/(1.653 + 1.034)", "0.3727", 1 / (R("1.653") + R("1.034"))),
            PrintedFact(
                "B1 is least at 0",
                lambda: not _third("0.23", None).details["norms"][0] < _third().details["norms"][0],
                "it is lower at K_dn = 0.23",
            ),
            PrintedFact("(33)", lambda: _pid().details["guaranteed"], "the rates exceed 1/B"),
        ],
        (),
        "At K_dn = -0.23, B = 1.867 + 2.497 h, which is more than at 0. Corollary 1 does not "
        "cover (57), though its margin is above 1.",
    ),
    _claim(
        "pid",
        3,
        "The PID tolerates h = 1, with a smaller margin than the PI and a faster response.",
        [
            PrintedNumber("ki/Q", "0.0346", lambda: _pid().controller.num[-1] / -102),
            PrintedFact(
                "The margin is within 2% of 1.4757", lambda: _is_near("1.4757", _pid().margin)
            ),
            PrintedFact("It is below the PI's", lambda: _pid().margin < _third().margin),
            PrintedNumber("The settling time, simulated", "25", lambda: _settling(_pid())),
        ],
        (57,),
    ),
    _claim(
        "digits",
        3,
        "The margin of the PID is 1.4757.",
        [PrintedNumber("The margin", "1.4757", lambda: _pid().margin)],
        (),
        "It is 1.4762, or 1.4761 with the rounded gains of (57).",
    ),
    _claim(
        "",
        4,
        "The controller made from (32) and (59) tolerates h = 0.75, with the crossover, phase "
        "margins and rightmost poles stated. The lag more than doubles its margin.",
        [
            PrintedNumber("G(0)", "-2", lambda: _gain_at_zero(4, 3)),
            PrintedNumber("The crossover", "0.5575", lambda: _loop().frequency),
            PrintedNumber("The phase margin", "25", lambda: _loop().crossovers[0].phase_margin),
            PrintedNumber("25 degrees over 0.5575", "0.7827", sp.rad(25) / R("0.5575")),
            PrintedFact("The margin is above 0.75", lambda: _fourth().margin > Fraction(3, 4)),
            PrintedNumber("The rightmost poles' real part", "-0.08", lambda: _rightmost().real),
            PrintedNumber("Their imaginary part", "0.9", lambda: _rightmost().imag),
            PrintedNumber(
                "The phase margin with the lag",
                "33",
                lambda: _loop(True).crossovers[0].phase_margin,
            ),
            PrintedFact(
                "Its margin is within 2% of 1.78", lambda: _is_near("1.78", _loop(True).value)
            ),
        ],
        (61,),
    ),
    _claim(
        "premise",
        4,
        "The Q of (59) is one that Proposition 2 admits.",
        [
            PrintedFact(
                "s^2 Q is bounded",
                lambda: _is_proper(_fourth().controller),
                "it grows like s, and so does the controller",
            )
        ],
        (59,),
        "Q needs one more lag for a proper controller. The loop as given has no unstable root.",
    ),
    _claim(
        "norms",
        4,
        "K_dn = -0.5646 gives B = 1.1046 + h, so three rates of 0.15 meet (31) at h = 0.75.",
        [
            PrintedNumber("B1", "1.1046", lambda: _fourth().details["norms"][0]),
            PrintedNumber("B2/h", "1", lambda: _fourth().details["norms"][1]),
            PrintedFact("(31)", lambda: _fourth().details["guaranteed"], "the rates exceed 1/B"),
        ],
        (),
        "B = 2.858 + 2.766 h, which allows a sum of 0.2027 and not 0.45. The margin is above "
        "0.75 all the same.",
    ),
    _claim(
        "controller",
        4,
        "The controller (60) is (32) with the Q of (59).",
        [
            PrintedFormula(
                "The controller",
                lambda: sp.factor(Controller(_SIXTY).to_sympy()),
                lambda: sp.factor(_fourth().controller.to_sympy()),
            ),
            PrintedFact(
                "The loop with (60)",
                lambda: delay_margin(_PLANTS[4], _SIXTY).stable,
                "it is not stable",
            ),
        ],
        (60,),
        "(60) lacks the factor -0.5 of (59). The figures that follow it are for the right one.",
    ),
    _claim(
        "digits",
        4,
        "The margin is 0.7827. With the lag it is 1.78, at the crossover 0.324.",
        [
            PrintedNumber("The margin", "0.7827", lambda: _loop().value),
            PrintedNumber("With the lag", "1.78", lambda: _loop(True).value),
            PrintedNumber("Its crossover", "0.324", lambda: _loop(True).frequency),
        ],
        (),
        "They are 0.7796, 1.804 and 0.3207. The paper works from Bode plots and whole degrees, "
        "so this is their resolution and no fault of the theory.",
    ),
)
