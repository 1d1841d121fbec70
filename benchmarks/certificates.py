"""Writes certificates for random loops and boxes, and has Coq check each.

Run ``python -m benchmarks.certificates [LOOPS] [BOXES] [SEED]``. Times are of the processor.
"""

import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import delaymargin as dm
from delaymargin.reports.export.coq.certificate import certificate


def coqc(source, folder):
    """Coq's verdict, and the time that it took."""
    (Path(folder) / "loop.v").write_text(source, encoding="ascii")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(["coqc", "loop.v"], cwd=folder, capture_output=True, text=True)
    return done, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def random_loop(rng, order, parameters=0):
    """A plant of this order, a controller, and ranges for some of their numbers."""
    numbers = []

    def number(low, high):
        numbers.append(float(f"{low * (high / low) ** rng.random():.2g}"))
        return f"{{{len(numbers) - 1}}}"

    poles, left = [], order
    while left:
        kind = rng.choice(["lag", "lag", "fast", "pair", "pair", "unstable", "integrator"])
        if kind == "pair" and left > 1:
            frequency, damping = number(0.3, 30), number(0.001, 0.7)
            poles.append(f"((s/{frequency})^2 + 2*{damping}*s/{frequency} + 1)")
        elif kind in ("unstable", "integrator") and not poles:
            poles.append("s" if kind == "integrator" else f"({number(1, 20)}*s - 1)")
        else:
            poles.append(f"({number(1e-5, 1e-2) if kind == 'fast' else number(0.05, 100)}*s + 1)")
        left -= 2 if "^2" in poles[-1] else 1
    top = [number(0.3, 3)]
    if rng.random() < 0.7:
        top.append(f"exp(-{number(0.02, 5)}*s)")
    if order > 1 and rng.random() < 0.3:
        top.append(f"(1 {rng.choice('+-')} {number(0.05, 5)}*s)")
    terms = [number(0.1, 5)]
    kind = rng.choice(["P", "PI", "PD", "PID", "PDF", "PIDF", "lead"])
    if "I" in kind:
        terms.append(f"{number(0.003, 1)}/s")
    if "D" in kind:
        terms.append(f"{number(0.05, 3)}*s")
    if "F" in kind:
        terms[-1] += f"/({number(0.005, 0.2)}*s + 1)"
    controller = " + ".join(terms)
    if kind == "lead":
        controller += f"*({number(0.1, 10)}*s + 1)/({number(0.1, 10)}*s + 1)"
    values, box = list(map(repr, numbers)), {}
    for k in rng.sample(range(len(numbers)), min(parameters, len(numbers))):
        share = rng.choice([0.05, 0.1, 0.2])
        values[k] = f"p{k}"
        box[values[k]] = tuple(f"{numbers[k] * (1 + x):.3g}" for x in (-share, share))
    plant = f"{'*'.join(top)}/({'*'.join(poles)})"
    return plant.format(*values), controller.format(*values), box


def stable_loop(rng, order, parameters=0):
    """One with a margin above 0. Most that have an infinite one are passed over."""
    while True:
        loop = random_loop(rng, order, parameters)
        try:
            found = dm.worst_case(*loop, digits=3) if loop[2] else dm.delay_margin(*loop[:2])
        except dm.UndecidedError:
            continue
        is_wanted = found.value and (found.value != float("inf") or rng.random() < 0.2)
        if is_wanted and len(loop[2]) == parameters:
            return loop


def main(loops=36, boxes=18, seed=0):
    rng, failures = random.Random(seed), 0
    sizes = [(1 + k % 6, 0) for k in range(loops)]
    sizes += [(1 + k % 6, 2 + k // 6 % 3) for k in range(boxes)]
    print("order  ranges  write (s)  coqc (s)  margin")
    for order, parameters in sizes:
        loop = stable_loop(rng, order, parameters)
        start = time.process_time()
        try:
            source, lower, upper = certificate(*loop)
        except dm.DelayMarginError as error:
            print(f"{order:5}  {parameters:6}  refused: {error}: {loop}", flush=True)
            continue
        writing = time.process_time() - start
        with tempfile.TemporaryDirectory() as folder:
            done, checking = coqc(source, folder)
        margin = f"{lower} to {upper}" if upper else "infinite"
        print(f"{order:5}  {parameters:6}  {writing:9.1f}  {checking:8.1f}  {margin}", flush=True)
        if done.returncode:
            failures += 1
            print(f"Coq rejected it: {loop}\n{done.stderr[-500:]}")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
