"""A seeded, heuristic search for the best gains, by differential evolution.

It only proposes controllers; nothing here is certified.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq
from scipy.optimize import differential_evolution

from ...derivations.models.systems import PID, Plant
from ..arithmetic.progress import report
from ..floats.batched import Array
from ..floats.pid_loops import GainArrays
from .estimates import Scores
from .impossibility import is_unstabilizable
from .seeds import from_stabilizing_sets, loop_shaped, with_held
from .structure import NAMES, Goal, Merit, Structure

_SEEDS, _POPULATION, _GENERATIONS = 4_000, 48, 260
_DECAY_COLUMN = 4
_UNSTABLE = 1e4
_INFEASIBLE = 2e3
"""Costs from here up miss a constraint. Below, a cost is minus the logarithm of the merit."""
_SAME_PLACE = 0.05
_ROUNDING_LOSS = 1e-3
"""How much merit may be given up for shorter gains."""


class Search:
    """A point is a row (kp, ki, kd, tf, decay).

    The decay rate is searched for like a gain: it counts only if every root decays that fast.
    With several plants, a controller is as good as it is with the worst. Seeds suit the first.
    """

    def __init__(
        self, plants: Sequence[Plant], structure: Structure, goal: Goal, hint: PID | None
    ) -> None:
        self._plant, self._goal, self._hint = plants[0], goal, hint
        times = goal.margin, float(structure.held.get("tf", 0))
        self._all_scores = [Scores(x, *times, expects_delay=goal.expects_delay) for x in plants]
        self._scores = self._all_scores[0]
        if self._scores.relative_degree == 0 and structure.held.get("tf") == 0:
            structure = structure.holding(kd=fmpq(0))  # or the gain would grow without bound
        self._structure = structure
        self._columns = [NAMES.index(name) for name in structure.free]
        if goal.merit == "decay":
            self._columns.append(_DECAY_COLUMN)
        self._random = np.random.default_rng(0)

    def costs(self, points: Array) -> Array:
        worst: Array = np.max([self._costs(scores, points) for scores in self._all_scores], axis=0)
        return worst

    def _costs(self, scores: Scores, points: Array) -> Array:
        goal = self._goal
        with np.errstate(all="ignore"):
            margins = scores.margins(GainArrays(*points.T[:4]))
            costs = np.full(len(points), _UNSTABLE)
            # The bound itself is not a high gain, and rounding would often land on it.
            is_high = np.abs(points[:, 0]) >= goal.least_kp * (1 + 1e-12)
            is_stable = (margins > 0) & is_high & (points[:, 3] >= 0)
            if not is_stable.any():
                return costs
            points, margins = points[is_stable], margins[is_stable]
            gains = GainArrays(*points.T[:4])
            violation, merit = (
                self._violation(scores, gains, margins),
                self._merit(scores, gains, margins, points[:, _DECAY_COLUMN]),
            )
            costs[is_stable] = np.where(
                violation == 0, -np.log(np.clip(merit, 1e-300, 1e300)), _INFEASIBLE + violation
            )
        costs[np.isnan(costs)] = _UNSTABLE
        return costs

    def _violation(self, scores: Scores, gains: GainArrays, margins: Array) -> Array:
        """How far each stable loop is from meeting the constraints, in logarithms; 0 if it does."""
        goal = self._goal
        ratios = [goal.margin / margins]
        if goal.least_ki:
            ratios.append(goal.least_ki / np.abs(gains.ki))
        if goal.max_sensitivity:
            ratios.append(scores.peaks(gains) / goal.max_sensitivity)
        if goal.max_complementary_sensitivity:
            ratios.append(scores.peaks(gains, True) / goal.max_complementary_sensitivity)
        if goal.min_phase_margin:
            ratios.append(goal.min_phase_margin / scores.phase_margins(gains))
        if goal.min_gain_margin:
            ratios.append(goal.min_gain_margin / scores.gain_margins(gains))
        violation: Array = np.log(np.clip(ratios, 1, 1e99)).sum(axis=0)
        return violation

    def _merit(self, scores: Scores, gains: GainArrays, margins: Array, decays: Array) -> Array:
        merits: dict[Merit, Callable[[], Array]] = {
            "integral": lambda: np.abs(gains.ki),
            "decay": lambda: np.where(np.isnan(scores.margins(gains, decays)), 0, decays),
            "margin": lambda: margins,
            "peak": lambda: 1 / scores.peaks(gains),
            "both peaks": lambda: 1 / np.maximum(scores.peaks(gains), scores.peaks(gains, True)),
        }
        return merits[self._goal.merit]()

    def proposals(self) -> Iterator[PID]:
        """Controllers that seem to meet the goal: the best in short decimals, then fallbacks."""
        history = self._history()
        costs = self.costs(history)
        least = -np.inf
        for index in np.argsort(costs):
            if least < costs[index] < _INFEASIBLE:
                yield from self._rounded(history[index], costs[index])
                least = costs[index] + max(1e-4, 2 * (costs[index] - costs.min()))

    def _seeds(self) -> Array:
        scores, structure, random = self._scores, self._structure, self._random
        with np.errstate(all="ignore"):
            rows = loop_shaped(
                scores, structure, _SEEDS if scores.is_quick else _SEEDS // 2, random
            )
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows = rows[scores.margins(GainArrays(*rows.T)) > 0]
        if not len(rows) and is_unstabilizable(self._plant, structure):
            return np.empty((0, len(NAMES) + 1))
        if scores.is_quick and (len(rows) < _POPULATION or not self._has_feasible(rows)):
            # With no delay the sets are unbounded, and need not tolerate any.
            extras = [0.1**k / scores.fastest for k in (1, 3)]
            if self._goal.margin:
                extras = [self._goal.margin]
            for extra in [*extras, 0]:
                more = from_stabilizing_sets(
                    Plant(self._plant, delay=f"{extra:.3g}"), structure, random
                )
                rows = np.concatenate([rows, more])
        if self._hint is not None:
            gains = np.array([float(getattr(self._hint, name)) for name in NAMES])
            nearby = gains * (1 + 0.02 * random.standard_normal((8 * _POPULATION, len(gains))))
            rows = with_held(np.concatenate([gains[None], nearby]), structure)
        decays = scores.slowest * 10 ** random.uniform(
            -4, np.log10(scores.fastest / scores.slowest), len(rows)
        )
        return np.column_stack([rows, decays])

    def _has_feasible(self, rows: Array) -> bool:
        return bool(self.costs(np.column_stack([rows, np.zeros(len(rows))])).min() < _INFEASIBLE)

    def _history(self) -> Array:
        """The best point of each generation, from a few separate populations."""
        with np.errstate(all="ignore"):
            seeds = self._seeds()
        costs = self.costs(seeds)
        seeds = seeds[np.argsort(costs)][: np.count_nonzero(costs < _UNSTABLE)]
        if not len(seeds) or not self._columns or costs.min() < -690:
            return seeds[:1]
        # A population for each combination of the signs of kp and ki.
        signs = np.sign(seeds[:, :2]) @ [1, 3]
        kinds = list(dict.fromkeys(signs))[: 3 if self._scores.is_quick else 1]
        populations = [seeds[signs == kind][:_POPULATION] for kind in kinds]
        if self._scores.is_quick:  # one more, spread over all the seeds
            populations.append(seeds[:: max(1, len(seeds) // _POPULATION)][:_POPULATION])
        history = [seeds[0]]
        for number, population in enumerate(populations):
            report("Searching gains", number, len(populations))
            best = history[self.costs(np.array(history)).argmin()] if number else None
            history += self._evolved(population, best)
        return np.array(history)

    def _evolved(self, population: Array, best: Array | None) -> list[Array]:
        """It stops early if it closes in on ``best``, which an earlier population has refined."""
        start = population[np.arange(_POPULATION) % len(population)][:, self._columns]
        start[len(population) :] *= 1 + 0.02 * self._random.standard_normal(
            start[len(population) :].shape
        )
        reach = 1e3 * np.abs(start).max(axis=0) + 1e-300

        def points_of(values: Array) -> Array:
            points = np.repeat(population[:1], len(values), axis=0)
            points[:, self._columns] = values
            return points

        history: list[Array] = []

        def record(intermediate_result: Any) -> bool:
            history.extend(points_of(intermediate_result.x[None]))
            members = points_of(intermediate_result.population)[:, self._columns]
            return best is not None and np.allclose(members, best[self._columns], _SAME_PLACE, 0)

        differential_evolution(
            lambda values: self.costs(points_of(values.T)),
            list(zip(-reach, reach, strict=True)),
            strategy="randtobest1bin",
            maxiter=_GENERATIONS if self._scores.is_quick else _GENERATIONS // 2,
            tol=0,
            atol=2e-6,
            recombination=0.95,
            seed=self._random,
            callback=record,
            polish=False,
            init=start,
            updating="deferred",
            vectorized=True,
        )
        return history

    def _rounded(self, point: Array, cost: float) -> Iterator[PID]:
        """The best neighbour at each number of digits, where that costs little."""
        held, found = self._structure.held, 0
        for digits in range(2, 14):
            units = 10 ** (np.floor(np.log10(np.abs(point[:4]) + 1e-300)) - digits + 1)
            steps = [[0] if name in held else [0, -1, 1, -2, 2] for name in NAMES]
            neighbours = (np.round(point[:4] / units) + np.array(list(product(*steps)))) * units
            rows = with_held(neighbours, self._structure)
            decays = np.full(len(rows), point[_DECAY_COLUMN] * (1 - _ROUNDING_LOSS / 2))
            costs = self.costs(np.column_stack([rows, decays]))
            if costs.min() < cost + (
                _ROUNDING_LOSS if self._goal.merit == "decay" else _ROUNDING_LOSS / 4
            ):
                best = zip(NAMES, rows[costs.argmin()], strict=True)
                yield PID(*(held.get(name, f"{gain:.{digits}e}") for name, gain in best))
                if (found := found + 1) == 2:
                    return
