"""Judges the answers for many loops at once: the points of a sweep, and the rows of a batch."""

import csv
import io
import math
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import delaymargin as dm

from . import questions
from .cases import ZERO, Case
from .judging import close, encloses, same

SWEEP_TOLERANCE = 1e-8


def sweep(case: Case, rng: Random) -> None:
    """At the loop's own gains and at one other point, among those of a small grid."""
    rows, columns = (rng.randint(1, 3 if case.has_one_delay else 1) for _ in range(2))
    kp, ki = (
        rng.sample([gain * Fraction(x) for x in (1, "0.9", "0.5")[:count]], count)
        for gain, count in ((case.kp, rows), (case.ki, columns))
    )
    gains = np.array(kp, float)[:, None], np.array(ki, float), float(case.kd), float(case.tf)
    answer = dm.sweep(case.plant, *gains)
    same("the shape", answer.shape, (rows, columns))
    own, other = (kp.index(case.kp), ki.index(case.ki)), divmod(rng.randrange(answer.size), columns)
    for row, column in {own, other}:
        margin = replace(case, kp=kp[row], ki=ki[column]).margin
        what, ours = f"the margin at kp = {kp[row]}, ki = {ki[column]}", answer[row, column]
        same(f"{what} is nan", math.isnan(ours), margin is None)
        if margin is not None:
            close(what, ours, float(margin), SWEEP_TOLERANCE)


def _cells(case: Case, rng: Random) -> dict[str, str]:
    """The dead time is in the plant or in its own column, and the gains are in theirs or in one."""
    gains = {name: str(getattr(case, name)) for name in ("kp", "ki", "kd", "tf")}
    cells = dict.fromkeys(("plant", "delay", "controller", *gains), "")
    if rng.random() < 0.3:
        gains = {"controller": "PID(kp={kp}, ki={ki}, kd={kd}, tf={tf})".format(**gains)}
    if rng.random() < 0.3:
        cells["delay"], case = str(case.delay), case.with_delay(ZERO)
    return cells | gains | {"plant": case.plant_text()}


def _through_a_file(rows: list[dict[str, str]]) -> dm.Batch:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "loops.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        return dm.batch(path)


def batch(cases: tuple[Case, ...], rng: Random) -> None:
    """With a row that must be refused among the others, and as the table is written out."""
    rows = [_cells(case, rng) for case in cases]
    bad = rng.randint(0, len(rows))
    rows.insert(bad, rows[0] | {"plant": "1/(s+"})
    answer = _through_a_file(rows) if rng.random() < 0.5 else dm.batch(rows)
    same("the rows", [row["plant"] for row in answer], [row["plant"] for row in rows])
    same("the refused rows", answer.bad, (bad,))
    written = list(csv.DictReader(io.StringIO(answer.to_csv())))
    for index, case in zip((k for k in range(len(rows)) if k != bad), cases, strict=True):
        if index not in answer.undecided:
            _judge_row(case, answer[index], rng)
            if case.stable:
                close("the CSV", float(written[index]["delay_margin"]), float(case.margin), 1e-14)
    if answer.undecided:
        raise dm.UndecidedError(answer[answer.undecided[0]]["error"])


def _judge_row(case: Case, row: dict[str, Any], rng: Random) -> None:
    questions.judge_counts(case, row["stable"], row["unstable_roots"], row["axis_roots"])
    encloses("the delay margin", row["delay_margin"], case.margin)
    questions.judge_frequency(case, row["frequency"])
    phases = [each.phase_margin for each in case.crossovers if case.stable]
    if phases and row["phase_margin"] is not None:  # of two that tie in size, either will do
        nearest = [x for x in phases if abs(x) <= case.phase_margin * (1 + 1e-15)]
        phases = [min(nearest, key=lambda x: abs(x - row["phase_margin"].lower))]
    encloses("the phase margin", row["phase_margin"], phases[0] if phases else None)
    margins = row["lower_gain_margin"], row["upper_gain_margin"]
    if case.stable:
        questions.judge_gain_margins(case, *margins, rng)
    else:
        same("the gain margins", margins, (None, None))
