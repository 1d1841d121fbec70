"""The uncertified routes, each asked what it is meant to answer, with its default settings."""

import argparse
import logging
import math
import resource
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from random import Random
from typing import Any

import numpy as np

import delaymargin as dm

from . import oracle, questions
from .cases import ZERO, Case
from .families import FAMILIES
from .records import markdown
from .runner import MOST_SECONDS, OutOfTime, time_limit

TOLERANCE = 1e-3
PADE_ORDERS = 2, 5, 10
MOST_ROOTS, PEER_SECONDS, MOST_BYTES = 100, 2, 4 * 2**30
_ROOTS_SHARE, _HARD_ROOTS_EVERY = 0.08, 4
"""The root finders cost more than all the rest, above all on the hard families."""
RIGHT, WRONG, BORDERLINE, FAILED = OUTCOMES = "Right", "Wrong", "Borderline", "No answer"
_INSTALLED = {name for name in ("control", "tdcpy", "qpmr") if find_spec(name)}


def trials(case: Case, roots: dm.Roots | None) -> Iterator[tuple[str, Callable[[], str]]]:
    """The peers that this loop is a fair question for. ``roots`` has the oracle's approval."""
    if "control" in _INSTALLED and case.has_one_delay and case.gain_at_infinity < 1:
        if case.stable:
            yield "python-control: delay margin", partial(_control, case)
        for order in PADE_ORDERS if case.delay else ():
            yield f"Padé of order {order}: stable or not", partial(_pade, case, order)
    if roots is not None and roots.kind == "retarded" and 0 < roots.count <= MOST_ROOTS:
        for name, finder in (("tdcpy", _tdcpy), ("qpmr", _qpmr)):
            if name in _INSTALLED:
                yield f"{name}: roots", partial(_judge_roots, finder, case, roots)


def _floats(case: Case) -> list[np.ndarray]:
    return [np.array(p[::-1], dtype=float) for side in case.loop for p in side.values()]


def _control(case: Case) -> str:
    """stability_margins takes no delay, so the exact lag is taken off its phase margins."""
    import control

    num, den = _floats(case)
    _, phases, _, _, frequencies, _ = control.stability_margins(
        control.tf(num, den), returnall=True
    )
    lags = (np.radians(phases) - frequencies * float(case.delay)) % math.tau
    theirs = np.min(lags / frequencies, initial=np.inf)
    if math.isclose(theirs, case.margin, rel_tol=TOLERANCE):
        return RIGHT
    nearby = (case.with_gain(1 + Fraction(side, 10**9)).margin for side in (-1, 1))
    is_firm = all(m is not None and math.isclose(m, case.margin, rel_tol=TOLERANCE) for m in nearby)
    return WRONG if is_firm and not _is_marginal(case) else BORDERLINE


def _pade(case: Case, order: int) -> str:
    import control

    (num, den), (top, bottom) = _floats(case), control.pade(float(case.delay), order)
    poles = np.roots(np.polyadd(np.convolve(den, bottom), np.convolve(num, top)))
    if (poles.real < 0).all() == case.stable:
        return RIGHT
    return BORDERLINE if _is_marginal(case) else WRONG


def _is_marginal(case: Case) -> bool:
    """Whether the rightmost root is within a millionth of the axis, in the loop's own time."""
    width = Fraction(1, 1_000_003) / max(case.time, case.delay)
    left, right = (oracle.count_right_of(case.characteristic, x) for x in (-width, width))
    return left > 0 and right == 0


def _tdcpy(rows: np.ndarray, delays: np.ndarray, region: tuple[float, ...]) -> Any:
    import tdcpy

    order = rows.shape[1] - 1
    matrices = np.zeros((order, order, len(delays)))
    matrices[:, :, 0], matrices[-1] = np.eye(order, k=1), -rows[:, :-1].T
    found, info = tdcpy.roots(tdcpy.RDDE(matrices, delays), r=region[0])
    return None if info.max_size_evp_enforced else found


def _qpmr(rows: np.ndarray, delays: np.ndarray, region: tuple[float, ...]) -> Any:
    import qpmr

    return qpmr.qpmr(rows, delays, region=region)[0]


def _judge_roots(finder: Callable[..., Any], case: Case, roots: dm.Roots) -> str:
    """Wrong is a root missed or made up. Multiplicity and roots beside the line are let off."""
    terms = case.characteristic
    den, unit = terms[ZERO], float(1 / max(case.time, *terms))
    rows = np.array(
        [[c / den[-1] for c in p] + [0] * (len(den) - len(p)) for p in terms.values()], float
    )
    true = np.array([complex(root) for root in roots.roots])
    region = roots.right_of, max(true.real.max(), 0) + unit, -unit, true.imag.max() + unit
    found = finder(rows, np.array(list(terms), float), region)
    if found is None:
        return FAILED
    found = np.ravel(found)
    for these, those in ((true, found), (found, true)):
        for root in these[these.imag >= 0]:
            tolerance = TOLERANCE * max(abs(root), unit)
            gap = np.minimum(abs(those - root), abs(those.conj() - root)).min(initial=np.inf)
            if root.real > roots.right_of + tolerance and gap > tolerance:
                return WRONG
    return RIGHT


def _outcomes(seed: int, number: int) -> Iterator[tuple[tuple[str, str], str]]:
    """Of each peer on one loop. Where the oracle cannot judge it, there are none."""
    family = list(FAMILIES)[number % len(FAMILIES)]
    case, rng = FAMILIES[family](Random(f"{seed} {number}")), Random(f"{seed} {number} Roots")
    group, roots = "ordinary" if family == "Ordinary" else "hard", None
    if rng.random() < _ROOTS_SHARE and (group == "ordinary" or number % _HARD_ROOTS_EVERY == 0):
        with suppress(dm.DelayMarginError, oracle.Unjudged, OutOfTime), time_limit(MOST_SECONDS):
            roots = questions.roots(case, rng)
    with suppress(oracle.Unjudged):
        for name, trial in trials(case, roots):
            try:
                with time_limit(PEER_SECONDS), warnings.catch_warnings(action="ignore"):
                    outcome = trial()
            except oracle.Unjudged:
                continue
            except (Exception, OutOfTime):
                outcome = FAILED
            yield (name, group), outcome


def table(seed: int, loops: int) -> str:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for number in range(loops):
        for key, outcome in _outcomes(seed, number):
            counts[key][outcome] += 1
    rows = []
    for key in sorted(counts, key=lambda key: (len(key[0]), key[0], key[1] == "hard")):
        total = counts[key].total()
        cells = (f"{count:,}" for count in (total, *(counts[key][each] for each in OUTCOMES)))
        rows.append((*key, *cells, f"{counts[key][WRONG] / total:.2%}"))
    return markdown(("Peer", "Families", "Loops", *OUTCOMES, "Share wrong"), rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.trust.peers", description=__doc__)
    parser.add_argument("--loops", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    # A peer that asks for too much memory then fails alone.
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    logging.disable()
    for name in _INSTALLED:  # so that no time limit cuts an import short
        import_module(name)
    print(table(options.seed, options.loops))


if __name__ == "__main__":
    main()
