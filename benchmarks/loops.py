"""The loops that are timed."""

import numpy as np

import delaymargin as dm

UNSTABLE = [1.0], [1.0, -1.0, 0.16]
UNSTABLE_GAINS = (0, 2), (0, 0.5), (1, 6)
LAGS_GAINS = (0.3, 1), (0.02, 0.1), (0, 0.5)


def lags(order: int) -> tuple[list[float], list[float]]:
    """Unit gain, with poles at -0.5, -1, -1.5 and so on."""
    den = np.poly(-np.arange(1, order + 1) / 2).tolist()
    return den[-1:], den


def random_gains(ranges: tuple[tuple[float, float], ...], count: int, seed: int = 0) -> np.ndarray:
    """Rows of kp, ki and kd."""
    low, high = np.transpose(ranges)
    return np.random.default_rng(seed).uniform(low[:, None], high[:, None], (3, count))


def polynomials(plant: dm.Plant, pid: dm.PID) -> tuple[np.ndarray, np.ndarray]:
    """The loop's numerator and denominator, highest power first."""
    num, den = (
        np.polymul(np.array(first, dtype=float), np.array(second, dtype=float))
        for first, second in ((plant.num, pid.num), (plant.den, pid.den))
    )
    return num, den
