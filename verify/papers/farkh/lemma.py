"""Lemma 1 and Remarks 1 to 3: how the roots z_j, slopes m_j and intercepts b_j are ordered."""

import cmath
import math
from fractions import Fraction
from itertools import pairwise

from flint import arb

from ...evidence.claims import PaperClaim, ProvedClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...evidence.published_values import Misprint, PrintedFact
from ...methods.farkh_sets import SLOPE, Process
from . import proofs
from .cases import (
    EXAMPLE_2,
    EXAMPLE_3,
    FOUR_CORNERS,
    IN_RANGE,
    PAPER,
    PID_PLANTS,
    SADDLE_PLANTS,
    in_range,
    intercepts,
    pid_processes,
    process_of,
    range_case,
    roots,
    saddle_processes,
)

_RESONANT = process_of(1, -1, 100, 1)
_LEMMA = ("Lemma 1", *equations(32))


def _float_lines(process: Process, kp: Fraction, how_many: int) -> list[tuple[float, float]]:
    """(m_j, b_j), from the gains that put a root at j z_j/L, in complex floats."""
    gain, a1, a0, delay = map(float, process)
    points = (1j * float(root) / delay for root in roots(process, kp, how_many).values())
    return [
        (-(s**-2).real, (-(s * s + a1 * s + a0) * cmath.exp(delay * s) / gain).imag / s.imag)
        for s in points
    ]


def _slopes_fall(process: Process, kp: Fraction) -> bool:
    slopes = [slope for slope, _ in _float_lines(process, kp, 10)]
    return all(a > b > 0 for a, b in pairwise(slopes)) and slopes[-1] < slopes[0] / 10


def _intercepts_spread(process: Process, kp: Fraction) -> bool:
    b = intercepts(process, kp, 10)
    return all((b[j + 2] - b[j]) * (-1) ** j > 0 for j in range(1, 9))


def _late_intercepts_are_large(process: Process, kp: Fraction) -> bool:
    *_, odd, even = _float_lines(process, kp, 30)
    sines = [intercept * float(process.gain) * math.sqrt(slope) for slope, intercept in (odd, even)]
    return abs(sines[0] + 1) < 0.1 and abs(sines[1] - 1) < 0.1


def _rises(process: Process, kp: str, j: int) -> arb:
    b = intercepts(process, kp)
    return b[j + 2] - b[j]


def _slope(j: int) -> arb:
    return EXAMPLE_2.at(SLOPE, roots(EXAMPLE_2, "1.5")[j])


CLAIMS = (
    PaperClaim(
        "farkh-slope-order",
        PAPER,
        "Before (31)",
        "The slopes rise: m_j < m_(j+2).",
        "Examples 2 to 4",
        "misprint",
        checks=[
            Misprint(
                PrintedFact(
                    "m_1 < m_3 in Example 2",
                    lambda: not _slope(1) > _slope(3),
                    "printed m_1 < m_3, but they are 1.3061 and 0.0093",
                ),
                PrintedFact("m_1 > m_3", lambda: _slope(1) > _slope(3)),
            )
        ],
        correction="m_j > m_(j+2), as Lemma 1 has it.",
    ),
    PaperClaim(
        "farkh-lemma-even-intercepts",
        PAPER,
        "Lemma 1, part 1",
        "The intercepts of even index rise: b_2 < b_4 < ...",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "b_2 = 16.2 is above b_4 = 6.9",
                _RESONANT,
                "0",
                lambda: _rises(_RESONANT, "0", 2) < 0,
                "16.20",
            )
        ],
        covers=_LEMMA,
        correction="With a0 > 0 the intercepts can shrink up to the plant's resonance.",
    ),
    PaperClaim(
        "farkh-lemma-odd-intercepts",
        PAPER,
        "Lemma 1, part 2",
        "The intercepts of odd index fall: b_1 > b_3 > ...",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "b_1 = -2.475 is below b_3 = -0.605",
                FOUR_CORNERS,
                "0.36",
                lambda: _rises(FOUR_CORNERS, "0.36", 1) > 0,
                "-0.605",
            )
        ],
        covers=_LEMMA,
        correction="With a0 > 0 the intercepts can shrink up to the plant's resonance.",
    ),
    PaperClaim(
        "farkh-lemma-intercepts-negative-a0",
        PAPER,
        "Lemma 1, parts 1 and 2, for a0 < 0",
        "The intercepts of even index rise, and those of odd index fall.",
        SADDLE_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property("It holds up to j = 10", in_range(saddle_processes), _intercepts_spread, 0.5)
        ],
        covers=_LEMMA,
    ),
    PaperClaim(
        "farkh-lemma-slopes",
        PAPER,
        "Lemma 1, part 3",
        "The slopes m_j are positive and fall to 0.",
        PID_PLANTS + IN_RANGE,
        "argued",
        proofs.SLOPES_FALL,
        [Property("The first ten fall in floats", in_range(pid_processes), _slopes_fall, 0.5)],
        _LEMMA,
    ),
    PaperClaim(
        "farkh-lemma-first-intercept",
        PAPER,
        "Lemma 1, part 4; Remark 3, Case 2; (33)",
        "b_1 > -a1/K.",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "b_1 = -2.475 and -a1/K = 0.2",
                FOUR_CORNERS,
                "0.36",
                lambda: intercepts(FOUR_CORNERS, "0.36")[1] < arb(FOUR_CORNERS.lowest_kd),
                "-2.4747",
            )
        ],
        covers=[*_LEMMA, "Remark 3", *equations(33)],
        correction="It holds for a0 < 0, and can fail for a0 > 0.",
    ),
    ProvedClaim(
        "farkh-lemma-first-intercept-negative-a0",
        PAPER,
        "Remark 3, Cases 1 and 3; (33)",
        "farkh first_intercept",
        [
            Property(
                "It holds in complex floats",
                in_range(saddle_processes),
                lambda process, kp: _float_lines(process, kp, 1)[0][1] > float(process.lowest_kd),
            )
        ],
        [*_LEMMA, "Remark 3", *equations(33)],
        note="It is amended to a0 < 0. The paper's alpha, which solves (13), is one of those "
        "allowed here.",
    ),
    PaperClaim(
        "farkh-remark-every-odd-intercept",
        PAPER,
        "Remark 3, first line",
        "b_j > -a1/K for every odd j.",
        PID_PLANTS + IN_RANGE,
        "misprint",
        checks=[
            Misprint(
                PrintedFact(
                    "b_3 > -a1/K in Example 2",
                    lambda: not intercepts(EXAMPLE_2, "1.5")[3] < arb(EXAMPLE_2.lowest_kd),
                    "printed for j = 1, 3, 5, ..., but b_3 = -5.776 and -a1/K = -2.5",
                ),
                PrintedFact(
                    "b_1 > -a1/K there",
                    lambda: intercepts(EXAMPLE_2, "1.5")[1] > arb(EXAMPLE_2.lowest_kd),
                ),
            )
        ],
        covers=["Remark 3"],
        correction="The remark goes on to treat j = 1 alone, and (33) is for j = 1.",
    ),
    PaperClaim(
        "farkh-remark-first-root",
        PAPER,
        "Remark 3, Case 2",
        "If a1 < 0 < a0, the first root has z_1 < L sqrt(a0).",
        f"{PID_PLANTS}; a1 < 0 < a0{IN_RANGE}",
        "refuted",
        checks=[
            range_case(
                "which is Example 3, z_1 = 0.871 and L sqrt(a0) = 0.707",
                EXAMPLE_3,
                "0.1",
                lambda: roots(EXAMPLE_3, "0.1")[1] > arb(EXAMPLE_3.a0).sqrt() * EXAMPLE_3.delay,
                "0.8710",
            ),
            range_case(
                "z_1 is below L sqrt(a0) = 10, so the reverse inequality fails too",
                _RESONANT,
                "0",
                lambda: roots(_RESONANT, "0")[1] < arb(_RESONANT.a0).sqrt() * _RESONANT.delay,
                "1.58",
            ),
        ],
        covers=["Remark 3"],
        correction="It fails in the paper's own Example 3. The next line of the proof needs "
        "z_1 > L sqrt(a0), but that fails for other plants, so this is more than a slip of sign.",
    ),
    PaperClaim(
        "farkh-remark-root-intervals",
        PAPER,
        "Remarks 1 to 3",
        "From j = 2 on, z_j lies between (2j - 3) pi/2 and (j - 1) pi, so cos z_j is positive for "
        "odd j and negative for even j.",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            range_case(
                "which is Example 3, z_2 = 1.409 has a positive cosine and z_3 a negative one",
                EXAMPLE_3,
                "0.1",
                lambda: roots(EXAMPLE_3, "0.1")[2].cos() > 0 > roots(EXAMPLE_3, "0.1")[3].cos(),
                "1.409",
            )
        ],
        covers=["Remark 1", "Remark 2", "Remark 3"],
        correction="The intervals are read from a plot for a1 > 0. With a1 < 0 the late roots "
        "lie just below the odd multiples of pi/2.",
    ),
    PaperClaim(
        "farkh-remark-limits",
        PAPER,
        "Remarks 1 and 2",
        "cos z_j tends to 0. Along odd j, sin z_j tends to -1 and b_j to minus infinity; along "
        "even j, to 1 and to infinity. Roots count with their multiplicity.",
        PID_PLANTS + IN_RANGE,
        "argued",
        proofs.LIMITS,
        [
            Property(
                "K L b_j/z_j is within 0.1 of -1 at j = 29 and of 1 at j = 30",
                in_range(pid_processes),
                _late_intercepts_are_large,
                weight=0.3,
            )
        ],
        ["Remark 1", "Remark 2"],
    ),
)
