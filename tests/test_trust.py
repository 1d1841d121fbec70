"""The oracle and the peers of the campaign, and faults that it has found."""

import math
from fractions import Fraction
from random import Random

import mpmath
import pytest

import delaymargin as dm
from benchmarks.trust import oracle, peers, questions, robustness
from benchmarks.trust.cases import ZERO, Case
from benchmarks.trust.families import FAMILIES

ONE = Fraction(1)
LAG = Case({Fraction(1, 2): [ONE]}, {ZERO: [ONE, ONE, ONE]}, ONE / 2, ONE / 5, ONE / 3)


@pytest.mark.parametrize("line", [Fraction(1, 7), Fraction(-1), Fraction(-3)])
def test_the_oracle_counts_the_branches_of_lamberts_function(line):
    """The roots of s + 2 exp(-s) are the W_k(-2). A stable factor brings in a second delay."""
    expected = sum(mpmath.lambertw(-2, k).real > float(line) for k in range(-40, 40))
    assert oracle.count_right_of({ZERO: [ZERO, ONE], ONE: [2 * ONE]}, line) == expected
    small = Fraction(1, 1000)
    product = {ZERO: [ZERO, ONE], ONE: [2 * ONE, small], 2 * ONE: [2 * small]}
    assert oracle.count_right_of(product, line) == expected


def test_the_oracle_counts_no_roots_right_of_a_line_beyond_them_all():
    terms = {ZERO: [ONE, *[ZERO] * 7, ONE], ONE: [ONE], 2 * ONE: [ONE]}
    assert oracle.count_right_of(terms, Fraction(5)) == 0


def test_the_oracle_finds_the_counts_that_loops_were_built_with():
    cases = (FAMILIES["On a stability boundary"](Random(seed)) for seed in range(60))
    built = [case for case in cases if case.known]
    assert any(case.known[1] for case in built)
    assert [case.not_left for case in built] == [sum(case.known) for case in built]


def test_the_oracle_sees_no_crossovers_in_the_round_off_of_holds():
    hold = {ZERO: [ONE], ONE / 100: [-ONE]}
    den = {ZERO: [ZERO, ZERO, ONE / 10_010, ONE / 10_010]}
    (crossover,) = oracle.crossovers(oracle.product(hold, hold), den)
    assert float(crossover.frequency) == pytest.approx(math.sqrt(1.001**2 - 1), rel=1e-4)


def test_the_oracle_finds_two_crossovers_within_one_step_of_its_grid():
    """The gain 2e7 |sin(w/2)|/(100 + (w/5)^20) falls to 0 in a narrow notch at w = 2 pi."""
    top = {ZERO: [ONE * 10**7], ONE: [-ONE * 10**7]}
    found = oracle.crossovers(top, {ZERO: [ONE * 100, *[ZERO] * 19, ONE / 5**20]})
    assert [each.direction for each in found if abs(each.frequency - math.tau) < 1e-4] == [1, -1]


def test_the_oracle_finds_a_spike_that_falls_between_the_points_of_its_grid():
    """Near w = 2 pi the loop gain is all but -1."""
    top = {ONE: [-1 + ONE / 10**5, -1 + ONE / 10**4]}
    bottom = {ZERO: [ONE, ONE, ONE / 10**4]} | top
    ours = dm.hinf_norm(Case(top, bottom).plant, digits=9)
    assert ours > 10**6 and robustness.highest(top, bottom, ONE) == pytest.approx(float(ours))


def test_the_oracle_finds_the_peak_of_a_stiff_loop_far_out():
    top, bottom = {ZERO: [ZERO, ONE]}, {ZERO: [ONE, ONE / 10**8, ONE / 10**17]}
    assert robustness.highest(top, bottom, ONE) == pytest.approx(1e8)


def test_poles_that_meet_by_substitution_stay_two_modes():
    assert dm.Plant("1/(s-1) + 2/(s-T)").subs(T=1).den == (1, -2, 1)
    assert dm.Plant("1/(s-1) + 2/(s-1)").den == (1, -1)


def test_the_peers_are_judged():
    def outcomes(case):
        return [trial() for _, trial in peers.trials(case, None)]

    assert outcomes(LAG) == [peers.RIGHT] * 4
    # Stable without delay, unstable with it, and no approximant has the lag to show that.
    late = Case({Fraction(1000): [ONE]}, {ZERO: [ONE, ONE / 10, ONE]}, ONE / 9)
    assert outcomes(late) == [peers.WRONG] * 3


@pytest.mark.parametrize(
    ("plant", "upper"),
    [
        ("(0.3s+0.9)/(s+0.3+0.1exp(-0.2s))", math.inf),
        ("-0.25(s+1)/(s+4+0.1exp(-s))", 4),
    ],
)
def test_gain_margins_that_a_chain_bounds_with_internal_delays(plant, upper):
    found = dm.delay_margin(plant)
    assert (found.lower_gain_margin, found.upper_gain_margin) == (0, upper)


def test_a_gain_margin_just_below_the_chain_with_internal_delays():
    case = Case(
        {ONE * 3: [ONE]}, {ZERO: [ONE / 4, ONE], ONE * 2: [-ONE / 5]}, ONE / 10, kd=ONE / 20
    )
    assert case.stable
    questions.gain_margins(case, Random(0))


def test_roots_at_the_edge_of_neutral_stability():
    gain = 1 - Fraction(1, 10**10)
    plant = dm.Plant([gain, gain / 2], [1, 1], delay=1)
    assert dm.roots(plant, 1, right_of=0).count == 0


def test_a_bound_on_kp_with_a_long_denominator():
    bound = 2 + Fraction(1, 10**18 + 1)
    ((low, high),) = dm.gain_intervals(dm.Plant([1 / bound, 1 / bound], [1, 3], delay=0.1))
    assert -bound in low and bound in high
