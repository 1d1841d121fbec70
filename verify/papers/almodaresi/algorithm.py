"""The counting condition, and the two steps of the paper's algorithm."""

import math
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq, fmpq_poly
from hypothesis import strategies as st

from ....derivations.formulas.routh import count_roots
from ....derivations.models.systems import PID
from ....derivations.parsing.scalars import rational
from ....numerics.arithmetic.evaluators import evaluator
from ....numerics.arithmetic.precision import certify, sign
from ....numerics.loops.margins import stability
from ....numerics.polynomials.bracketing import bracketed_root
from ....numerics.regions.gain_sets import stabilizing_set
from ....numerics.regions.inverse_response import InversePlant
from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Counterexample, misprinted_formula
from ...evidence.strategies import signed
from ...methods.almodaresi_lines import PRECISION, Slice, Transformed
from . import notation as paper
from .cases import Case, reactor
from .notation import AUTHORS, PLANT, a_r, kp
from .periodicity import PROPER
from .samples import Sample, gains, is_close, samples, stable_samples

NO_POLYGON = Case("exp(-0.5s)/(s^4+2s^2+3s)", "0.5")
FIRST_SWEPT = fmpq(376, 1000)


def _pairs_solve_46(sample: Sample, gain: float) -> bool | None:
    found = sample.frequencies(gain, 1, 3)
    first, second = ([w for w in found if side * sample.needed(w).real < 0] for side in (1, -1))
    if not (first and second):
        return None
    w, other = first[-1], second[0]
    if any(abs(sample.printed(paper.u2, x, gain)) < 1e-9 for x in (w, other)):
        return None
    c1 = math.tan((w - other) * float(sample.delay) / 2)
    c2 = other * sample.printed(paper.pseudo_delays()[1], other, gain)
    c = (c1 + c2) / (1 - c1 * c2)
    if max(abs(c), abs(c1), abs(c2)) > 1e3:
        return None
    real, divisor, square = (sample.printed(each, w, gain) for each in (a_r, paper.u2, paper.u1))
    return is_close((real + c * divisor) ** 2, square, square + real**2 + (c * divisor) ** 2)


def _stable_loops_pass_the_count(sample: Sample, share: Fraction) -> bool | None:
    plant = sample.plant()
    unit = rational(plant.den[-1] / plant.num[-1], "the gain")
    gain = unit * rational(share, "kp")
    if not stability(plant, PID(gain, unit / 10**6, 0)).stable:
        return None
    return certify(Transformed(InversePlant.of(plant), gain).passes_far_count)


def _pseudo_delay_times_w(found: Transformed, number: int, w: arb) -> arb:
    function = evaluator(paper.omega * paper.pseudo_delays()[number - 1], (kp, *PLANT), "arb")
    values = (sum((c * w**k for k, c in enumerate(p.coeffs())), arb(0)) for p in found.parts)
    value: arb = function(found.kp, *values)
    return value


def swept_pair(found: Transformed) -> tuple[arb, arb]:
    """The w_l near 0.49 that Step 1.1 pairs with 0.376, and the delay of (40)."""
    c1 = ((arb.pi() - PRECISION) / 2).tan()
    c2 = _pseudo_delay_times_w(found, 2, arb(FIRST_SWEPT))

    def excess(w: arb) -> arb:
        return _pseudo_delay_times_w(found, 1, w) - (c1 + c2) / (1 - c1 * c2)

    low, high = arb(31) / 64, arb(1) / 2
    if sign(excess(low)) == sign(excess(high)) or not excess(low.union(high)).is_finite():
        return arb.nan(), arb.nan()
    chord = (excess(high) - excess(low)) / (high - low)
    partner = bracketed_root(excess, lambda _: chord, low, high, sign(excess(low)))
    return partner, (arb.pi() - PRECISION) / (partner - FIRST_SWEPT)


def _swept_pair_is_not_singular(found: Transformed) -> bool:
    partner, delay = swept_pair(found)
    return not any(
        ((delay * w / 2 - _pseudo_delay_times_w(found, number, w).atan()) / arb.pi())
        .contains_integer()
        for w in (partner, arb(FIRST_SWEPT))
        for number in (1, 2)
    )  # fmt: skip


def _first_term(excess: int) -> sp.Expr:
    """Of (39) for the reactor, where l is its relative degree plus ``excess``."""
    plant = reactor().decide(lambda found: found.plant)
    unstable_zeros, _ = count_roots(plant.loop.num)
    return sp.Rational(plant.relative_degree + excess + 2 * unstable_zeros, 2)


def _count_passes_in_vain() -> bool:
    passes = NO_POLYGON.of_slice(lambda found: found.passes_count)
    is_empty = not stabilizing_set(NO_POLYGON.plant, NO_POLYGON.kp).polygons
    return passes and NO_POLYGON.decide(Transformed.passes_far_count) and is_empty


def _polygon_holds_an_unstable_loop(case: Case, ki: str, kd: str) -> bool:
    """For every smaller epsilon too: each further line has the loop on its more stable side."""
    point = rational(ki, "ki"), rational(kd, "kd")

    def is_surrounded(found: Slice) -> bool:
        whole, cutoff = found.transformed, fmpq(32)
        later = [whole.singular(w) for w in whole.roots(fmpq(0), cutoff)][len(found.singulars) :]
        return (
            found.calls_stable(point)
            and all(line.at(*point) * line.good_side > 0 for line in whole.lines(later)[1:])
            and whole.plant.is_regular_beyond(cutoff, fmpq_poly([0, whole.kp]))
            and whole.plant.rolls_off_beyond(cutoff, (whole.kp, *point))
        )

    return case.of_slice(is_surrounded) and not case.is_stable(ki, kd)


CLAIMS = (
    PaperClaim(
        "almodaresi-count-necessary",
        AUTHORS,
        "(38), (39)",
        "If some PID is stable, at least z_min singular frequencies lie below any high enough one.",
        f"{PROPER}; l in (39) is the plant's relative degree",
        "tested",
        checks=[
            Property(
                "Stable plants with zeros on either side, under a stable PI",
                st.tuples(stable_samples, signed(-3, -1)),
                _stable_loops_pass_the_count,
                weight=0.5,
            )
        ],
        covers=equations(38),
    ),
    PaperClaim(
        "almodaresi-count-l",
        AUTHORS,
        "(39), Step 1.3 of the case study",
        "The case study puts q = 2 and m_R = 1 into (39), which has l and no q, and gets 3/2 for "
        "the first term, (l + 2 m_R)/2.",
        "the reactor (26); elsewhere l is the index of Proposition 1, which is 5 in Remark 1",
        "misprint",
        checks=[
            misprinted_formula(
                "(l + 2 m_R)/2 with l = q, against the case study's value",
                lambda: _first_term(1),
                lambda: _first_term(0),
                sp.Rational(3, 2),
            )
        ],
        covers=equations(39),
        correction="The value 3/2 is right. The l of (39) stands for q - 1, the plant's relative "
        "degree, and is not the index l of Proposition 1.",
    ),
    PaperClaim(
        "almodaresi-count-sufficient",
        AUTHORS,
        "Section 3.3, Step 1.3",
        "The delays that meet (38) are exactly those at which some PID is stable.",
        PROPER,
        "refuted",
        checks=[
            Counterexample(
                f"{NO_POLYGON.plant} meets (38) at kp = 0.5, and no (ki, kd) is stable",
                _count_passes_in_vain,
                NO_POLYGON.region_command(by_method=False),
                "no (ki, kd) is stable",
            )
        ],
        covers=("Algorithm 1",),
        correction="(38) is only necessary, as the paper first says. A delay is stabilizable once "
        "a stable polygon is found.",
    ),
    ProvedClaim(
        "almodaresi-pair-equation",
        AUTHORS,
        "(40) to (46)",
        "almodaresi pair_equation",
        [Property("Pairs found on a grid", st.tuples(samples, gains), _pairs_solve_46, weight=0.5)],
        equations(range(40, 47)),
        note="w and v are the paper's w_l and w'_l, and Tv is T2 at v.",
    ),
    PaperClaim(
        "almodaresi-sweep",
        AUTHORS,
        "Steps 1.1 and 1.2",
        "A pair that solves (45) is a pair of singular frequencies at the delay of (40), so a "
        "sweep gives the periodicity frequency of each delay.",
        PROPER,
        "refuted",
        checks=[
            Counterexample(
                "Neither of the case study's 0.376 and 0.493 solves (41) or (42) at their delay; "
                "at tau = 25 the nearest singular frequencies are 0.3740 and 0.5069",
                lambda: reactor().decide(_swept_pair_is_not_singular),
                reactor().region_command(by_method=True),
                "0.5069",
            )
        ],
        covers=("Algorithm 1",),
        correction="(43) is only the difference of (41) and (42). Solve the generator functions "
        "at each delay, and apply Definition 2.",
    ),
    PaperClaim(
        "almodaresi-surrounded-regions",
        AUTHORS,
        "Step 2.4",
        "A region whose edges all turn their more stable sides inward is stable.",
        PROPER,
        "refuted",
        checks=[
            Counterexample(
                f"Such a polygon of {NO_POLYGON.plant} holds the unstable PID(0.5, -9, -16.927), "
                "however small epsilon is",
                lambda: _polygon_holds_an_unstable_loop(NO_POLYGON, "-9", "-16.927"),
                NO_POLYGON.margin_command("-9", "-16.927"),
                "The loop is not stable",
            )
        ],
        covers=("Algorithm 1",),
        correction="Such a region only has fewer unstable roots than its neighbours, so count them "
        "at one point of it.",
    ),
)
