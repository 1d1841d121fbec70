import math

import numpy as np
import pytest
import sympy as sp

import delaymargin as dm
from benchmarks.trust.residues import measures, stiff_loop

t, R = sp.Symbol("t", real=True), sp.Rational


def by_steps(pole, pid, is_load, periods):
    """y' + pole y = u(t - 1) + load(t - 1) with u = pid(r - y), solved exactly on each period.

    x = y - kd e(t - 1) is continuous, and z is the integral of the error e.
    """
    x = z = sp.S.Zero
    pieces, error, integral = [], sp.S.Zero, sp.S.Zero
    for period in range(periods):
        drive = (pid.kp - pole * pid.kd) * error + pid.ki * integral + int(is_load and period > 0)
        rise = sp.integrate(sp.expand(sp.exp(pole * t) * drive), t)
        smooth = sp.expand(sp.exp(-pole * t) * (x + rise - rise.subs(t, 0)))
        pieces.append(smooth + pid.kd * error)
        error = sp.expand(int(not is_load) - pieces[-1])
        area = sp.integrate(error, t)
        integral = z + area - area.subs(t, 0)
        x, z = smooth.subs(t, 1).evalf(40), integral.subs(t, 1).evalf(40)
    return pieces


@pytest.mark.parametrize("step", ["setpoint", "load"])
@pytest.mark.parametrize(
    ("pole", "pid"),
    [
        (0, dm.PID(0.5)),
        (1, dm.PID(0.6, 0.4)),
        (1, dm.PID(1, 0.5, 0.6)),
        (R(-1, 2), dm.PID(0.7, 0.05, 0.4)),
        (40, dm.PID(9, 9, 0.3)),
    ],
    ids=str,
)
def test_responses_agree_with_the_method_of_steps(pole, pid, step):
    pieces, offsets = by_steps(pole, pid, step == "load", 4), [0, 0.01, 0.37, 0.999]
    expected = [float(piece.evalf(30, subs={t: x})) for piece in pieces for x in offsets]
    times = np.add.outer(range(4), offsets)
    found = dm.step_response(dm.Plant([1], [1, pole], delay=1), pid, step, times=times)
    assert found.output == pytest.approx(expected, abs=1e-8) and found.error < 1e-7


def test_an_internal_delay():
    # y' = -y(t - 1) + 1 - y(t - 1/2) from t = 1/2, so y = t - 1/2 and then bends at t = 1.
    found = dm.step_response("exp(-0.5s)/(s+exp(-s))", 1, times=[1.5, 0.25, 1])
    assert found.output == pytest.approx([0.875, 0, 0.5], abs=1e-9)


def test_the_measures_of_a_second_order_loop():
    found = dm.step_response("1/(s^2+s)", 1)
    decay = math.exp(-math.pi / math.sqrt(3))
    assert found.overshoot == pytest.approx(100 * decay, abs=1e-5)
    assert found.settling_time == pytest.approx(8.07635, abs=1e-4)
    assert found.iae == pytest.approx(1 + 2 * decay ** (2 / 3) / (1 - decay), rel=1e-6)


@pytest.mark.parametrize("plant", ["exp(-1e-4s)/(100s+1)", "exp(-100s)/(0.1s+1)"])
def test_a_load_error_without_overshoot_integrates_to_the_inverse_of_ki(plant):
    assert dm.step_response(plant, dm.PID(0.2, 0.002), "load").iae == pytest.approx(500, rel=1e-4)


def test_loops_without_measures_or_with_impulses():
    assert dm.step_response("exp(-s)/s", 2).settling_time is None
    assert dm.step_response("exp(-s)/(s+1)", 0.5).iae == math.inf
    with pytest.raises(dm.InputError, match="impulses"):
        dm.step_response("exp(-s)", dm.PID(0.1, 0, 1))


def test_the_measures_of_a_long_ringing():
    found, rate = dm.step_response("1/(s^2+0.001s)", 1), 0.0005
    assert found.overshoot == pytest.approx(100 * math.exp(-math.pi * rate), abs=1e-3)
    assert found.settling_time == pytest.approx(math.log(50) / rate, rel=3e-4)
    assert found.iae == pytest.approx(2 / math.pi / rate, rel=1e-6)


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        ("1/(s+1)", {"until": "1e400"}),
        ("1/(s+1)", {"times": [10**400]}),
        ("1/(s+1)", {"times": np.array([1j])}),
        ("1/(s+1)", {"step": np.array([1, 2])}),
        ("exp(-1e400s)/(s+1)", {}),
        ("exp(-1e-400s)/(s+1)", {}),
    ],
)
def test_what_floats_cannot_hold_is_refused(plant, options):
    with pytest.raises(dm.DelayMarginError):
        dm.step_response(plant, 0.5, **options)


@pytest.mark.parametrize("lag", [10**2, 10**6, 10**12])
def test_a_cancelled_slow_mode_hides_nothing(lag):
    # The loop is exp(-s)/(2s) at every lag.
    found = dm.step_response(f"exp(-s)/({lag}s+1)", dm.PID(lag // 2, 0.5))
    assert (found.overshoot, found.settling_time, found.iae) == pytest.approx(
        (4.05196, 6.056448, 2.168691), rel=1e-6
    )
    assert found.time[-1] < 10 and found.output.max() == pytest.approx(found.peak)


@pytest.mark.parametrize("ki", [0.5001, 0.49])
@pytest.mark.parametrize("lag", [10**8, 10**12])
def test_a_faint_slow_mode_counts_in_the_iae(lag, ki):
    # The error integrates to 1/ki, of which the fast part gives 2 and the slow mode the rest.
    plant, pid = f"exp(-s)/({lag}s+1)", dm.PID(lag // 2, ki)
    found, load = dm.step_response(plant, pid), dm.step_response(plant, pid, "load")
    assert found.iae == pytest.approx(2.1686906 + abs(1 / ki - 2), rel=1e-6)
    assert (load.peak * lag, load.iae) == pytest.approx((2 * 1.0405196, 1 / ki), rel=1e-6)
    assert load.settling_time == pytest.approx(math.log(50 / 1.0405196) * lag / 2 / ki, rel=1e-6)
    rise = np.interp([1, 2, 3], load.time, load.output) * lag
    assert rise == pytest.approx([0, 1, 1.75], abs=0.02)


@pytest.mark.parametrize(
    ("plant", "pid", "overshoot", "settling_time"),
    [
        ("1/(s(s+1))", dm.PID(1, 1e-6), 16.30349, 8.07628),
        ("1/((100s+1)(1e-6s^2+1e-3s+1))", dm.PID(1, 0.01), 0, 391.1994),
        ("1/((100s+1)(1e-8s^2+2e-8s+1))", dm.PID(1, 0.01), 0, 100 * math.log(50)),
        ("exp(-1e-9s)/(1000s+1)", dm.PID(1, 0.001), 0, 1000 * math.log(50)),
        ("exp(-1e6s)/(1e-6s+1)", 0.5, 50, 6e6),
    ],
    ids=str,
)
def test_time_scales_far_apart(plant, pid, overshoot, settling_time):
    found = dm.step_response(plant, pid)
    assert (found.overshoot, found.settling_time) == pytest.approx(
        (overshoot, settling_time), rel=1e-6
    )


def test_a_short_spike_after_a_long_delay_is_seen():
    # After the delay the output is x exp(-x)/2, with x in nanoseconds.
    found = dm.step_response("exp(-s)*1e-9s/(1e-9s+1)^2", 0.5)
    assert found.peak == pytest.approx(0.5 / math.e)
    assert found.output.max() == pytest.approx(found.peak)


@pytest.mark.parametrize("seed", [*range(7), *range(8, 40, 2)])
def test_stiff_random_loops_agree_with_residues(seed):
    loop = stiff_loop(seed, is_delayed=seed % 2)
    found = dm.step_response(*loop.model(), loop.step)
    assert (found.peak, found.settling_time, found.iae) == pytest.approx(
        measures(loop), rel=1e-5, abs=0
    )


def test_a_jump_onto_the_edge_of_the_band_is_undecided():
    with pytest.raises(dm.UndecidedError, match="edge of the 2% band"):
        dm.step_response("exp(-s)", 0.02)


def test_a_faint_growing_mode_is_not_damped_away():
    # The pole near 1 has a residue near 2e-7, and dominates by t = 20.
    zero = 1 + 1e-6
    poles = np.roots([1, 0.5, -1 - 0.5 * zero])
    expected = sum(0.5 * (p - zero) / (p * (2 * p + 0.5)) * math.exp(20 * p) for p in poles)
    found = dm.step_response("(s-1.000001)/(s^2-1)", 0.5, times=[20])
    assert found.output == pytest.approx(expected + 0.5 * zero / (1 + 0.5 * zero), rel=1e-6)


@pytest.mark.parametrize("step", ["setpoint", "load"])
@pytest.mark.parametrize("pid", [dm.PID(0.45), dm.PID(0.45, 0.0048, 12)], ids=str)
@pytest.mark.parametrize("order", [1, 2])
def test_a_loop_with_a_hold_has_the_right_laplace_transform(order, pid, step):
    nodes, weights = np.polynomial.legendre.leggauss(10)
    times = np.add.outer(np.arange(10, 12_000, 20), 10 * nodes)
    plant = f"((1-exp(-20s))/(20s))^{order}*exp(-80s)/(60s+1)"
    found = dm.step_response(plant, pid, step, times=times.ravel())
    for s in (0.003, 0.01 + 0.03j):
        path = ((1 - np.exp(-20 * s)) / (20 * s)) ** order * np.exp(-80 * s) / (60 * s + 1)
        gain = float(pid.kp) + float(pid.ki) / s + float(pid.kd) * s
        expected = (gain if step == "setpoint" else 1) * path / (1 + gain * path) / s
        transform = 10 * (found.output.reshape(times.shape) * np.exp(-s * times) @ weights).sum()
        assert transform == pytest.approx(expected, rel=1e-8)
    finals = (1, 0) if pid.ki else (0.45 / 1.45, 1 / 1.45)
    assert found.final_value == pytest.approx(finals[step == "load"])


def test_a_hold_does_not_drift_in_a_long_response():
    found = dm.step_response("(1-exp(-s))^2/s^2/(1e9s+1)", dm.PID(3e8, 0.29), "load")
    assert found.iae == pytest.approx(1 / 0.29)
    assert found.settling_time == pytest.approx(math.log(50) * 3e8 / 0.29, rel=1e-6)


@pytest.mark.parametrize("plant", ["exp(-1e-6s)/(s-1)", "1/((1e6s+1)(s-1))"])
def test_an_unstable_response_is_sampled_while_it_grows(plant):
    found = dm.step_response(plant, 0.5)
    assert found.settling_time is None and 10 < found.time[-1] < 40
