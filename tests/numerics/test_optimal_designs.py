"""Bounds on the best integral gain, and designs for families of plants."""

import pickle
from itertools import product

import pytest
from flint import fmpq

import delaymargin as dm
from delaymargin.numerics.tuning.bounds import Bounds
from delaymargin.numerics.tuning.optimum import integral_ceiling
from delaymargin.numerics.tuning.structure import Structure

LAG = dm.Plant("K*exp(-L*s)/(5*s+1)")
BOX = {"K": (0.8, 1.2), "L": (0.8, 1.2)}
BEST = {
    ("1/(s+1)^3", 1.4): (0.325318, 6.61885, 4.59099),
    ("exp(-15s)/(s+1)^3", 1.4): (0.0266240, 0.0338509, 0.0338509),
    ("2exp(-3s)/((10s+1)(2s+1))", 1.6): (0.0603037, 0.197608, 0.197441),
    ("exp(-s)/(s(s+1))", 1.6): (0.0197201, 0.145730, 0.109907),
}


def ceiling(plant, name, reached, margin=0, **bounds):
    structure = Structure.of(name, tf=0)
    return integral_ceiling([dm.Plant(plant)], [], structure, margin, Bounds.of(**bounds), reached)


@pytest.mark.parametrize(("problem", "column"), list(product(BEST, range(3))))
def test_the_published_optima_are_bounded_to_one_percent(problem, column):
    (plant, peak), best = problem, BEST[problem][column]
    bounds = {"max_sensitivity": peak, "max_complementary_sensitivity": [None, None, peak][column]}
    margin = fmpq(0 if "exp" in plant else 1, 10)
    assert best < ceiling(plant, "PID" if column else "PI", best, margin, **bounds) < 1.01 * best


def test_a_poor_design_does_not_pull_the_bound_below_the_optimum():
    assert 0.0603037 < ceiling("2exp(-3s)/((10s+1)(2s+1))", "PI", 0.03, max_sensitivity=1.6) < 0.061


@pytest.mark.parametrize(
    "asked", [{"delay_margin": 4}, {"min_phase_margin": 65}, {"min_gain_margin": 6}]
)
@pytest.mark.slow
def test_every_requirement_lowers_the_bound(asked):
    plant, options = "exp(-s)/(5s+1)", {"controller": "PI", "max_sensitivity": 1.6}
    free, found = dm.design(plant, **options), dm.design(plant, **options, **asked)
    assert found.controller.ki in found.optimum
    assert found.optimum.upper < min(1.02 * found.optimum.lower, free.optimum.lower)


def test_the_output_says_how_near_the_optimum_it_is():
    found = pickle.loads(pickle.dumps(dm.design("-exp(-s)/(5s+1)", None, "PI", 1.6)))
    assert found.optimum.upper < 0 and found.controller.ki in found.optimum
    assert "No PI controller that meets these requirements does more than 1% better" in str(found)


def test_where_there_is_no_optimum():
    unbounded = dm.design("exp(-s)/(5s+1)", 1, "PI", min_phase_margin=45)
    assert unbounded.optimum is None and "not a proof" in str(unbounded)
    echo = dm.design("1/(s+1+0.2exp(-s))", 0.1, "PI", 1.6)
    assert echo.optimum is None and "could not be bounded" in str(echo)


def members(found):
    for gain, delay in product((0.8, 1, 1.2), repeat=2):
        yield dm.delay_margin(LAG.subs(K=gain, L=delay), found.controller, 6)


def test_a_design_for_every_plant_in_a_box():
    found = dm.design(LAG, 1, "PI", 1.6, for_all=BOX)
    assert found.margin > 1 and found.peak_sensitivity.lower <= 1.6 and found.worst_case.stable
    for loop in members(found):
        assert loop.value.upper >= found.margin.lower and loop.peak_sensitivity < 1.6
    assert found.controller.ki in found.optimum and found.optimum.upper < 1.01 * found.optimum.lower
    assert found.optimum < dm.design(LAG.subs(K=1, L=1), 1, "PI", 1.6).controller.ki


def test_phase_and_gain_margins_for_every_plant():
    found = dm.design(LAG, None, "PI", min_phase_margin=50, min_gain_margin=3, for_all=BOX)
    phases = [float(loop.crossovers[0].phase_margin) for loop in members(found)]
    assert 50 <= min(phases) < 50.5 and all(loop.upper_gain_margin > 3 for loop in members(found))


def test_a_family_that_no_controller_suits():
    with pytest.raises(dm.InputError, match="at K = 0, L = 1, the plant is zero"):
        dm.design(LAG, for_all={"K": (-1, 1), "L": 1})
    with pytest.raises(dm.UndecidedError, match="for every plant"):
        dm.design(LAG, 1, "PI", 1.6, for_all={"K": (-1, 2), "L": 1})
