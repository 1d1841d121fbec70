"""The stable gains of plants with internal delays, and the frequencies of gain margins."""

import math
from fractions import Fraction
from random import Random

import mpmath
import pytest
import sympy as sp
from support import agrees

import delaymargin as dm
from benchmarks.trust import gain_sets
from benchmarks.trust.cases import ZERO, Case
from delaymargin.numerics.loops.characteristic import fraction_of
from delaymargin.numerics.regions.high_gain import unstable_above

ONE = Fraction(1)
TWO_PATHS = Case({ONE: [ONE], 3 * ONE: [ONE / 2]}, {ZERO: [ONE, ONE]})
NEUTRAL = Case({ONE / 2: [ONE]}, {ZERO: [ONE, ONE], 2 * ONE: [ZERO, ONE / 2]})


def test_the_ultimate_gain_and_period():
    found = dm.delay_margin("10/(2s^3 + 12s^2 + 22s + 12)")
    assert 12 in found.upper_gain_margin and sp.sqrt(11) in found.upper_gain_margin_frequency
    assert 2 * sp.pi / sp.sqrt(11) in found.ultimate_period
    assert 20 * sp.log(12, 10) in found.upper_gain_margin_db
    assert sp.Poly([2, 12, 22, 12 + 10 * 12], sp.Dummy()).eval(sp.sqrt(-11)).expand() == 0


@pytest.mark.parametrize(
    ("plant", "frequency"),
    [("0.5exp(-s)", math.pi), ("-0.5exp(-s)", 0), ("0.5exp(-s)(s+1)/(s+2)", math.inf)],
)
def test_the_frequency_of_a_margin_that_the_gain_at_infinity_sets(plant, frequency):
    found = dm.delay_margin(plant)
    assert found.upper_gain_margin == 2
    assert float(found.upper_gain_margin_frequency) == pytest.approx(frequency)


def test_a_constant_loop_gain_written_with_delays():
    assert dm.delay_margin("(1 + 0.5exp(-s))/(2 + exp(-s))", 0.1).upper_gain_margin == math.inf


def test_the_depth_of_cut():
    plant = "(500*pi)^2*(0.75e9/2.26e8)*(1 - exp(-0.01s))/(s^2 + 0.024*500*pi*s + (500*pi)^2)"
    ((_, deepest),) = dm.gain_intervals(plant)
    assert agrees(deepest, "0.01311324")

    def depth(ratio):
        """The critical depth at a frequency over the natural one; it counts where it is real."""
        wave = 1 - mpmath.expj(-5 * mpmath.pi * ratio)
        return (ratio**2 - 1 - 0.024j * ratio) / (wave * 0.75e9 / 2.26e8)

    grid = [1.001 + k / 500 for k in range(500)]
    brackets = [(x, x + 0.002) for x in grid if depth(x).imag * depth(x + 0.002).imag < 0]
    lobes = (mpmath.findroot(lambda x: depth(x).imag, b, "bisect", verify=False) for b in brackets)
    assert float(deepest) == pytest.approx(float(min(depth(x).real for x in lobes)))


@pytest.mark.parametrize(
    ("plant", "low", "high"),
    [
        ("exp(-s)/(s + exp(-s))", -1, math.pi / 2 - 1),
        ("(1 - exp(-s))/s^2", 0, math.pi**2 / 2),
        ("(1 - exp(-s))/(s^2 + 1)", 0, (math.pi**2 - 1) / 2),
        ("(1 + exp(-s))/(s + 1)", -0.5, math.inf),
    ],
)
def test_intervals_in_closed_form(plant, low, high):
    (found,) = dm.gain_intervals(plant)
    assert [float(end) for end in found] == pytest.approx([low, high])


@pytest.mark.parametrize("case", [TWO_PATHS, NEUTRAL])
def test_a_phase_that_keeps_rising_and_falling(case):
    assert len(dm.gain_intervals(case.plant)) == 1
    gain_sets.gain_intervals(case, Random(1))
    highest = Fraction(math.ceil(float(unstable_above(*fraction_of(case.plant)))))
    assert not case.with_gain(highest).stable


def test_a_held_derivative_that_makes_a_chain_unstable():
    assert not list(dm.gain_intervals("exp(-s)/(s + 1 + 0.5exp(-2s))", "kp", kd=2))


def test_no_derivative_is_the_only_stable_one():
    found = dm.gain_intervals("(s+1)exp(-s)/(s + 2 + 0.5exp(-2s))", "kd", kp=0.1)
    assert not list(found) and found.points == (0,)
