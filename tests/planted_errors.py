"""For each kind of question in the campaign, wrong answers that its judge must notice."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

import delaymargin as dm
from benchmarks.trust import boxes, claims_rules, equations, matrices, residues
from benchmarks.trust.cases import ZERO, Case
from benchmarks.trust.claims_oracle import Case as Claim
from benchmarks.trust.designs import Request
from delaymargin.derivations.base.short_forms import Gradient

ONE, NUDGE = Fraction(1), 1 + sp.Rational(1, 10**10)
LAG = Case({ONE / 2: [ONE]}, {ZERO: [ONE, ONE, ONE]}, ONE / 2, ONE / 5, ONE / 3)
RESONANT = Case({ONE / 10: [ONE]}, {ZERO: [ONE, ONE / 10, ONE]}, Fraction(2, 5))
CONSENSUS = Case({ZERO: [ZERO, ONE]}, {ZERO: [ZERO, ZERO, ONE]}, 2 * ONE)
HELD = Case({ZERO: [ONE], ONE: [-ONE]}, {ZERO: [ZERO, ONE, ONE]}, holds=1)
ECHO = Case({ONE / 5: [ONE]}, {ZERO: [ONE, ONE, ONE], ONE: [ONE / 4]}, ONE)
PREDICTED = Case({ONE / 2: [ONE]}, {ZERO: [ONE, ONE]}, 4 * ONE, ONE)
NEUTRAL = Case({ZERO: [ONE]}, {ZERO: [ONE, ONE], ONE: [ZERO, ONE / 5], 2 * ONE: [ZERO, ONE / 4]})
UNSTABLE = Case({ONE / 2: [ONE]}, {ZERO: [-ONE, ONE]}, 2 * ONE, ONE / 10)
BARE = UNSTABLE.with_delay(ZERO)
SPIKE = Case({ZERO: [ONE]}, {ZERO: [ONE, ONE / 10**15, ONE]}, -2 * ONE)
PAIR = claims_rules.drawn("polynomials", Random(0))
SHAPE = "K*exp(-L*s)/(s-p)", "P"
OSCILLATOR = matrices.Matrices(
    np.array([[0, 3], [-3, -0.3]]), np.diag([-1.2], -1), np.zeros((2, 2))
)
STIFF = residues.stiff_loop(0, is_delayed=False)


def box(**ranges):
    return {name: (Fraction(str(x[0])), Fraction(str(x[-1]))) for name, x in ranges.items()}


def lag(gain=boxes.GAIN, **ranges):
    return boxes.Family([gain], [boxes.LAG], {"kp": 2 * ONE}, box(T=[3], **ranges))


HUMPED, UNCERTAIN = lag(boxes.HUMPED_GAIN, K=[1, 3], L=[0.5, 0.6]), lag(K=[1], L=[0.5, 0.6])
SCALAR = equations.Equations(equations.SHAPES[0], box(a=[0.4, 0.6], b=[1, 2]))
SCALAR_DELAY = replace(SCALAR, box=box(a=[0.5], b=[2], tau=[0.4, 0.6]))


class Plant(NamedTuple):
    """``spoil`` changes what a public function returns. The subject may be a seed to draw it by."""

    kind: str
    function: str
    subject: Any
    spoil: Any
    seed: int = 0


def moved(enclosure, by="1e-10"):
    with mpmath.workdps(60):
        factor = 1 + mpmath.mpf(by)
        return replace(enclosure, lower=enclosure.lower * factor, upper=enclosure.upper * factor)


def changed(name, change=moved):
    """It also reaches what is computed on first use."""

    def spoil(found):
        vars(found)[name] = change(getattr(found, name))
        return found

    return spoil


def scaled(name, factor):
    return changed(name, lambda value: value * factor)


def fixed(name, value):
    return changed(name, lambda _: value)


def ends(by="1e-10"):
    return changed("intervals", lambda found: tuple((a, moved(b, by)) for a, b in found))


def stronger(factor):
    return changed("controller", lambda c: dm.PID(c.kp * factor, c.ki * factor, c.kd * factor))


def gain_margin(part):
    return changed(
        "_gain_margins", lambda x: (x[0], x[1]._replace(**{part: moved(getattr(x[1], part))}))
    )


def edges(by):
    def spoil(polygon):
        return replace(polygon, edges=tuple((a, b, moved(c, by)) for a, b, c in polygon.edges))

    return changed("polygons", lambda found: tuple(map(spoil, found)))


def column(name):
    return changed("rows", lambda rows: [x | {name: x[name] and moved(x[name])} for x in rows])


def formula(name, change):
    return lambda found: replace(found, _formulas={**found, name: change(found[name])})


def with_gain(plant):
    return type(plant)(plant.to_sympy() * NUDGE)


def with_hidden_mode(plant):
    return type(plant)([*plant.num, 0], [*plant.den, 0], plant.delay)


def at_a_corner(found):
    corner = {name: high for name, (_, high) in found.box.items()}
    return replace(found, value=dm.delay_margin(*found._member(corner), 6).value, at=corner)


def with_false_optimum(found):
    worse = replace(found, controller=replace(found.controller, ki=found.controller.ki * 7 / 8))
    vars(worse)["optimum"] = replace(found.optimum, lower=0, upper=found.optimum.upper * 0.9)
    return worse


def rounded_outward(number):
    """Its ends move to one side, as a result's would under a wrong rounding."""
    return moved(number, 10.0**-number.digits)


def without_last(found):
    return found[:-1]


def nudged_kd(found):
    return Gradient.of({**found, "kd": found["kd"] * NUDGE})


def moved_roots(found):
    return tuple(replace(root, real=moved(root.real)) for root in found)


def one_root_fewer(found):
    return replace(found, roots=found.roots[1:], count=found.count - 1)


def wrong_counts(cells):
    return tuple(cell._replace(unstable_roots=cell.unstable_roots and 1) for cell in cells)


SLIGHTLY, EMPTY = partial(moved, by="1e-5"), fixed("intervals", ())
READERS = "scipy", "sympy", "text", "latex", "matlab"
STEP_MEASURES = "peak", "overshoot", "iae", "output", "final_value"
ROW_MARGINS = "delay_margin", "frequency", "phase_margin", "upper_gain_margin"
TRUE_CLAIM = Claim("", (">", ("+", "x", ONE), "x"), ("and", (">", "x", ZERO)), (ZERO,))
FALSE_CLAIM = replace(TRUE_CLAIM, claim=(">", ("*", "x", "x"), "x"))

QUICK = [
    *(
        Plant(kind, "Plant", 1, spoil)
        for kind in READERS
        for spoil in (with_gain, with_hidden_mode)
    ),
    Plant("round-off", "Plant", 1, lambda x: type(x)(x.num, x.den[1:])),
    Plant("round-off", "Plant", 1, lambda x: type(x)(x.to_sympy() * (1 + 1e-6))),
    Plant("enclosures", "Enclosure.__pow__", 1, rounded_outward),
    Plant("enclosures", "Enclosure.__neg__", 1, abs),
    Plant("enclosures", "Enclosure.__round__", 1, lambda x: math.nextafter(x, 0)),
    Plant("stability", "stability", LAG, fixed("stable", False)),
    Plant("stability", "stability", LAG, fixed("axis_roots", 1)),
    Plant("margins", "delay_margin", LAG, changed("value")),
    Plant("margins", "delay_margin", LAG, changed("frequency")),
    Plant("margins", "delay_margin", RESONANT, changed("crossovers", without_last)),
    *(
        Plant("gain-margins", "delay_margin", LAG, gain_margin(part))
        for part in ("factor", "decibels", "frequency", "period")
    ),
    Plant("windows", "delay_windows", RESONANT, without_last),
    Plant("windows", "delay_windows", RESONANT, ends()),
    Plant("windows", "delay_windows", CONSENSUS, changed("apart_from_origin", ends(999))),
    Plant("fixed-delays", "delay_windows", ECHO, EMPTY),
    Plant("fixed-delays", "delay_windows", PREDICTED, ends()),
    Plant("roots", "roots", LAG, one_root_fewer),
    Plant("roots", "roots", LAG, changed("abscissa")),
    Plant("roots", "roots", LAG, changed("roots", moved_roots)),
    Plant("strong", "stability", NEUTRAL, changed("strong_abscissa")),
    Plant("peaks", "delay_margin", LAG, changed("peak_complementary_sensitivity", SLIGHTLY)),
    Plant("peaks", "delay_margin", LAG, changed("margin_bound", SLIGHTLY)),
    Plant("norms", "hinf_norm", SPIKE, SLIGHTLY),
    *(Plant("steps", "step_response", UNSTABLE, scaled(x, 1.003), 1) for x in STEP_MEASURES[:2]),
    *(Plant("steps", "step_response", LAG, scaled(x, 1.001), 1) for x in STEP_MEASURES[2:]),
    Plant("steps", "step_response", LAG, scaled("settling_time", 1.01)),
    Plant("stiff-steps", "step_response", STIFF, scaled("settling_time", 1.0001)),
    Plant("matrices", "delay_windows", OSCILLATOR, without_last),
    Plant("matrices", "delay_windows", OSCILLATOR, ends("1e-6")),
    Plant("matrices", "delay_margin", OSCILLATOR, changed("frequency", SLIGHTLY)),
    Plant("matrices", "roots", OSCILLATOR, one_root_fewer),
    Plant("high-order", "delay_margin", 1, changed("crossovers", without_last)),
    Plant("stiff", "delay_margin", 1, changed("crossovers", without_last)),
    Plant("holds", "delay_margin", HELD, fixed("stable", False)),
    Plant("irrational", "delay_margin", LAG, changed("value")),
    Plant("sweep", "sweep", LAG, lambda x: x * (1 + 1e-7)),
    Plant("sweep", "sweep", LAG, lambda x: x * math.nan),
    *(Plant("batch", "batch", (LAG,), column(name)) for name in ROW_MARGINS),
    Plant("routh", "routh", LAG, changed("axis_roots", lambda count: count + 1)),
    Plant("routh-intervals", "routh", LAG, fixed("intervals", ((sp.S(0), sp.S(1)),))),
    Plant("intervals", "gain_intervals", LAG, ends()),
    Plant("intervals", "gain_intervals", LAG, EMPTY),
    Plant("internal-intervals", "gain_intervals", ECHO, ends()),
    Plant("phase-intervals", "gain_intervals", LAG, ends()),
    Plant("polygons", "stabilizing_set", LAG, fixed("polygons", ())),
    Plant("polygons", "stabilizing_set", LAG, edges("1e-10")),
    Plant("robust", "robust_set", UNSTABLE, fixed("polygons", ())),
    Plant("robust", "robust_set", UNSTABLE, edges("0.2")),
    Plant("kp-ranges", "kp_ranges", UNSTABLE, ends("1e-5")),
    Plant("kp-ranges", "kp_ranges", UNSTABLE, ends("-1e-5")),
    Plant("kp-ranges", "kp_ranges", UNSTABLE, EMPTY),
    Plant("worst-cases", "worst_case", HUMPED, changed("value", partial(moved, by="1e-4"))),
    Plant("worst-cases", "worst_case", HUMPED, at_a_corner),
    Plant("equations", "worst_case", SCALAR, changed("value", partial(moved, by="-1e-4"))),
    Plant(
        "formula-designs",
        "place_poles",
        Case({ZERO: [ONE]}, {ZERO: [ONE, -ONE, ONE]}),
        changed("margin"),
    ),
    Plant("limits", "max_delay_margin", BARE, changed("attained")),
    Plant("limits", "max_delay_margin", BARE, changed("value", partial(moved, by="0.002"))),
    Plant("closed-forms", "derive", SHAPE, formula("delay_margin", lambda x: x * NUDGE), 5),
    Plant("closed-forms", "derive", SHAPE, formula("delay_margin_conditions", without_last), 9),
]
SLOW = [
    Plant("control", "Plant", 1, with_gain),
    Plant("control", "Plant.to_control", 1, lambda x: x * (1 + 1e-12)),
    Plant("delays", "stabilizable_delays", UNSTABLE, ends("1e-5")),
    Plant("delays", "stabilizable_delays", UNSTABLE, ends("-1e-5")),
    Plant("delays-any-kp", "stabilizable_delays", UNSTABLE.with_delay(ONE), ends("-0.01")),
    Plant(
        "regions",
        "stabilizing_region",
        UNSTABLE,
        changed("slices", lambda x: [x[0], replace(x[1], at=x[0].at)]),
        1,
    ),
    Plant(
        "worst-peaks",
        "worst_case",
        HUMPED,
        changed("peak_complementary_sensitivity", partial(moved, by="-1e-3")),
        1,
    ),
    Plant(
        "worst-peaks", "worst_case", HUMPED, changed("peak_sensitivity", partial(moved, by="3e-3"))
    ),
    Plant("ranges", "stable_range", UNCERTAIN, ends("0.01")),
    Plant("charts", "stability_chart", lag(K=[1, 2], L=[0.5, 0.6]), changed("cells", wrong_counts)),
    Plant("equation-sets", "stable_range", SCALAR_DELAY, ends("0.01")),
    Plant("designs", "design", LAG, stronger(sp.Rational(101, 100))),
    Plant(
        "optima",
        "design",
        Request(lag(K=[1], L=[1]), "PI", {"max_sensitivity": 2}),
        with_false_optimum,
    ),
    *(
        Plant(
            "family-margins",
            "design",
            Request(UNCERTAIN, "PI", bounds),
            stronger(sp.Rational(21, 20)),
        )
        for bounds in ({"min_phase_margin": 60}, {"min_gain_margin": 3})
    ),
    Plant(
        "tradeoffs",
        "tradeoff",
        UNSTABLE,
        changed("points", lambda x: [replace(x[0], margin=moved(x[0].margin))]),
    ),
    Plant(
        "conditions", "derive", SHAPE, formula("stability_conditions_with_delay", without_last), 9
    ),
    Plant(
        "conditions",
        "derive",
        SHAPE,
        formula("stability_conditions_for_every_delay", without_last),
        9,
    ),
    Plant(
        "exported",
        "export",
        SHAPE,
        lambda x: x.replace("return _least_delay(", "return 1.00001*_least_delay("),
        5,
    ),
    Plant("gradients", "margin_gradient", LAG, lambda x: x | {"ki": moved(x["ki"])}),
    Plant("gradients", "derive", LAG, formula("margin_gradient", nudged_kd), 1),
    Plant("claims", "Claim.check", FALSE_CLAIM, fixed("status", "proved")),
    Plant(
        "lemmas", "verify.proofs.scripts.Script.theorem", PAIR, lambda found: found or "accepted"
    ),
]
