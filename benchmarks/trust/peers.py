"""The uncertified routes, each asked what it is meant to answer, with its default settings."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

import delaymargin as dm

from . import oracle
from .cases import ZERO, Case

TOLERANCE = 1e-3
PADE_ORDERS = 2, 5, 10
MOST_ROOTS = 100
RIGHT, WRONG, BORDERLINE, FAILED = OUTCOMES = "Right", "Wrong", "Borderline", "No answer"
_INSTALLED = {name for name in ("control", "tdcpy", "qpmr") if find_spec(name)}


def load() -> None:
    """Import the peers, so that no time limit cuts an import short."""
    for name in _INSTALLED:
        import_module(name)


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
