"""Section 4: Theorem 4, the half planes (30) and (34), and Algorithm 2."""

from collections.abc import Callable
from fractions import Fraction
from itertools import takewhile

from flint import arb, fmpq, fmpq_poly

from ....numerics.regions.gain_sets import stabilizing_set
from ....numerics.regions.inverse_response import InversePlant
from ...evidence.claims import PaperClaim
from ...evidence.coverage import equations
from ...evidence.properties import Property
from ...methods.farkh_sets import Process
from . import proofs
from .cases import (
    FOUR_CORNERS,
    IN_RANGE,
    PAPER,
    PID_PLANTS,
    SADDLE_PLANTS,
    certified,
    exactly,
    in_range,
    is_stable,
    loop_case,
    pid_processes,
    process_of,
    range_case,
    saddle_processes,
    seems_stable,
)
from .pi_control import range_test

_GAP = process_of(1, "-0.2", "2.4", "2.1")
_FAST = process_of(1, "-2.1", 30, 1)
_FIVE_CORNERS = process_of(1, "-0.1", 2, "3.4")
_LOST_ROOTS = process_of(1, "-0.1", 10, 1)


def _in_triangle(process: Process, kp: str, ki: str, kd: str) -> bool:
    triangle = process.triangle(exactly(kp)) if process.admits(exactly(kp)) else None
    return triangle is not None and triangle.holds((exactly(ki), exactly(kd)))


def _meets_every_demand(process: Process, *gains: str) -> bool:
    """The triangle, the third bound of (34), and stability without delay."""
    return (
        _in_triangle(process, *gains)
        and exactly(gains[2]) > process.lowest_kd
        and is_stable(process._replace(delay=fmpq(0)), *gains)
    )


_DESPITE_EVERY_DEMAND = loop_case(
    "lies in the triangle, meets (34), is stable without the delay",
    _LOST_ROOTS,
    ("-8", "1", "1"),
    False,
    lambda: _meets_every_demand(_LOST_ROOTS, "-8", "1", "1"),
)


def _meets_every_half_plane(process: Process, *gains: int) -> bool:
    """All of (30). Past the cutoff each line has these gains on the side that (30) asks for."""
    kp, ki, kd = map(fmpq, gains)
    inverse, cutoff = InversePlant.of(process.plant), 16 / process.delay
    roots = takewhile(lambda root: not root > arb(cutoff * process.delay), process.roots(kp))
    edges = (process.edge(j, root) for j, root in enumerate(roots, 1))
    return (
        process.admits(kp)
        and ki > 0
        and all(line.at(ki, kd) * side > 0 for line, side in edges)
        and inverse.is_regular_beyond(cutoff, fmpq_poly([0, kp]))
        and inverse.rolls_off_beyond(cutoff, (kp, ki, kd))
    )


def _triangle_is_exact(process: Process, kp: Fraction) -> bool | None:
    triangle = certified(lambda: process.triangle(exactly(kp)))
    if triangle is None:
        return False
    corners = [complex(float(corner.u), float(corner.v)) for corner in triangle.corners]
    centre = sum(corners) / 3
    middles = [(corners[k - 1] + corners[k]) / 2 for k in range(3)]
    inside = [centre + 0.98 * (corner - centre) for corner in corners]
    outside = [centre + 1.02 * (middle - centre) for middle in middles]
    found = [seems_stable(process, kp, point.real, point.imag) for point in inside + outside]
    return None if None in found else found == [True] * 3 + [False] * 3


def _stable_set_is_inside(process: Process, kp: Fraction) -> bool | None:
    triangle = certified(lambda: process.triangle(exactly(kp)))
    polygons = stabilizing_set(process.plant, kp).polygons
    if not polygons:
        return None
    return triangle is not None and all(
        line.at(arb(float(ki)), arb(float(kd))) * side > -1e-9 * (1 + abs(line.c) + abs(float(kd)))
        for polygon in polygons
        for ki, kd in polygon.vertices
        for line, side in triangle.edges
    )


def _has_corners(process: Process, kp: str, *counts: int) -> Callable[[], bool]:
    return lambda: (
        counts
        == tuple(len(polygon.vertices) for polygon in stabilizing_set(process.plant, kp).polygons)
    )


CLAIMS = (
    PaperClaim(
        "farkh-pid-kp-necessary",
        PAPER,
        "Theorem 4, for a1 L > -2",
        "A stabilizing PID with an integrator has ki > 0 and -a0/K < kp < K_u.",
        f"{PID_PLANTS}; a1 L > -2",
        "argued",
        proofs.KP_IS_IN_RANGE,
        [range_test("PID", pid_processes)],
        ["Theorem 4"],
    ),
    PaperClaim(
        "farkh-pid-kp-outside",
        PAPER,
        "Theorem 4",
        "No PID stabilizes unless -a0/K < kp < K_u, with K_u taken at an alpha in [0, pi].",
        PID_PLANTS,
        "refuted",
        checks=[
            loop_case(
                "has no range to lie in, since only alpha = 0 solves (13). It is stable without "
                "the delay, as the paper demands",
                _FAST,
                ("8.8", "62", "3.88"),
                True,
                lambda: (
                    not _FAST.alphas()
                    and is_stable(_FAST._replace(delay=fmpq(0)), "8.8", "62", "3.88")
                ),
            )
        ],
        covers=["Theorem 4"],
        correction="It holds for a1 L > -2. In general alpha is the first positive solution of "
        "(13), which may exceed pi.",
    ),
    PaperClaim(
        "farkh-pid-kp-sufficient",
        PAPER,
        "Theorem 4",
        "Some PID stabilizes at every kp with -a0/K < kp < K_u.",
        PID_PLANTS,
        "refuted",
        checks=[
            range_case(
                "no gains are stable",
                _GAP,
                "-0.84",
                _has_corners(_GAP, "-0.84"),
                "no (ki, kd) is stable",
            )
        ],
        covers=["Theorem 4"],
        correction="With a0 > 0 the true range can be shorter; here it is -0.51513 to 0.65258.",
    ),
    PaperClaim(
        "farkh-pid-triangle",
        PAPER,
        "Theorem 4, Algorithm 2",
        "At each kp the stabilizing (ki, kd) are the triangle of ki = 0 and the first two lines.",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            _DESPITE_EVERY_DEMAND,
            loop_case(
                "lies in the triangle",
                FOUR_CORNERS,
                ("0.36", "0.05", "-1"),
                False,
                lambda: _in_triangle(FOUR_CORNERS, "0.36", "0.05", "-1"),
            ),
            range_case(
                "the stable set has five corners",
                _FIVE_CORNERS,
                "0.77",
                _has_corners(_FIVE_CORNERS, "0.77", 5),
                "5 corners",
            ),
        ],
        covers=["Theorem 4", "Algorithm 2"],
        correction="With a0 > 0 the lines of later roots can cut the triangle, or leave nothing. "
        "It fails even for gains that meet (34) and are stable without the delay.",
    ),
    PaperClaim(
        "farkh-pid-triangle-negative-a0",
        PAPER,
        "Theorem 4 and Algorithm 2, for a0 < 0",
        "The triangle is not empty, and it is the set of stabilizing (ki, kd).",
        SADDLE_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property(
                "By the argument principle, gains near each corner are stable and gains just "
                "past each edge are not",
                in_range(saddle_processes),
                _triangle_is_exact,
                weight=0.5,
            )
        ],
        covers=["Theorem 4", "Algorithm 2"],
    ),
    PaperClaim(
        "farkh-pid-triangle-necessary",
        PAPER,
        "Theorem 4 and (30), as necessary conditions",
        "Every stabilizing (ki, kd) lies in the triangle.",
        PID_PLANTS + IN_RANGE,
        "tested",
        checks=[
            Property(
                "The corners that the general engine finds are in it",
                in_range(pid_processes),
                _stable_set_is_inside,
                weight=0.5,
            )
        ],
        covers=["Theorem 4", *equations(30)],
    ),
    PaperClaim(
        "farkh-pid-half-planes",
        PAPER,
        "(30)",
        "Gains that lie in all the half planes, one for each root z_j, stabilize the loop.",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[
            loop_case(
                "lies in every half plane",
                _LOST_ROOTS,
                ("-8", "1", "1"),
                False,
                lambda: _meets_every_half_plane(_LOST_ROOTS, -8, 1, 1),
            )
        ],
        covers=equations(30),
        correction="delta_i must also have only real roots. With a0 > 0 the range of kp does "
        "not ensure that.",
    ),
    PaperClaim(
        "farkh-pid-reduced-bounds",
        PAPER,
        "(34)",
        "The stabilizing set is bounded by the lines of z_1 and z_2 and by kd > -a1/K.",
        PID_PLANTS + IN_RANGE,
        "refuted",
        checks=[_DESPITE_EVERY_DEMAND],
        covers=equations(34),
        correction="With a0 > 0 these bounds can admit unstable gains. For a0 < 0 the triangle "
        "already meets kd > -a1/K.",
    ),
)
