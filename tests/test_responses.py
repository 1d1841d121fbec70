import math

import numpy as np
import pytest
import sympy as sp

import delaymargin as dm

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
    assert found.settling_time == pytest.approx(math.log(50) / rate, rel=2e-3)
    assert found.iae == pytest.approx(2 / math.pi / rate, rel=1e-3)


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
