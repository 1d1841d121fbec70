"""The loops that are timed."""

from typing import Any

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


def random_table(rows: int, seed: int) -> tuple[list[dict[str, str]], list[tuple[Any, Any]]]:
    """Rows of text, with a dead time and one to three lags; and each loop without its delay."""
    rng, table, loops = np.random.default_rng(seed), [], []
    for row in range(rows):
        gain, delay = rng.uniform(0.5, 2, 2).round(3)
        times = rng.uniform(1, 9, 1 + row % 3).round(2)
        kp, ki, kd = (rng.uniform([0.3, 0.02, 0], [1, 0.1, 0.5]) / gain).round(4)
        lag_text = "*".join(f"({time}*s+1)" for time in times)
        plant = f"{gain}*exp(-{delay}*s)/({lag_text})"
        table.append({"plant": plant, "kp": str(kp), "ki": str(ki), "kd": str(kd)})
        loops.append((gain * np.array([kd, kp, ki]), np.poly([0, *(-1 / times)]) * times.prod()))
    return table, loops
