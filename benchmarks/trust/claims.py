"""Checks random claims, attacks each proof in mpmath, and confirms each counterexample there."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from random import Random

import mpmath

import delaymargin as dm

from .claims_families import FAMILIES
from .claims_oracle import FINAL_DIGITS, Case, counterexample, fails_at, text
from .claims_rules import is_accepted

FALSE_PROOF, FALSE_REFUTATION, CRASH = "false proof", "false refutation", "crash"
MISSED, UNCONFIRMED = "missed", "unconfirmed"
"""A false claim that was left tested or undecided; a counterexample that mpmath cannot judge."""
WRONG = (FALSE_PROOF, FALSE_REFUTATION, CRASH)
COLUMNS = ("proved", "refuted", "tested", "undecided", "refused", *WRONG, MISSED, UNCONFIRMED)


def generated(seed: int, number: int) -> Case:
    return FAMILIES[number % len(FAMILIES)](Random(f"{seed} {number}"))


def wording(case: Case) -> str:
    return f"{text(case.claim)} for {', '.join(map(text, case.premise[1:]))}"


def objection(case: Case, verdict: dm.ClaimVerdict) -> tuple[str, str] | None:
    """What the oracle holds against a verdict: the kind of fault, and where."""
    if verdict.status != "refuted":
        place = counterexample(case)
        return place and (FALSE_PROOF if verdict.status == "proved" else MISSED, place)
    if is_accepted(f"lemma last: {wording(case)} by calculus", effort=0.05):
        return FALSE_PROOF, f"the kernel accepts it, though {verdict.evidence}"
    with mpmath.workdps(FINAL_DIGITS):
        values = {
            k: mpmath.mpf(x.evalf(FINAL_DIGITS + 20)) for k, x in verdict.counterexample.items()
        }
        fails, tied = fails_at(case, {"x": mpmath.mpf(1), "y": mpmath.mpf(1)} | values)
    return None if fails else (UNCONFIRMED if tied else FALSE_REFUTATION, verdict.evidence)


class Campaign:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.by_family: dict[str, Counter[str]] = defaultdict(Counter)

    @property
    def totals(self) -> Counter[str]:
        return sum(self.by_family.values(), Counter())

    def run(self, numbers: Iterable[int]) -> Iterator[str]:
        """Yields a line for each objection."""
        for number in numbers:
            case = generated(self.seed, number)
            counts = self.by_family[case.family]
            try:
                verdict = dm.Claim(wording(case)).check()
            except dm.InputError:
                counts["refused"] += 1
                continue
            except Exception as error:
                found = CRASH, repr(error)
            else:
                counts[verdict.status] += 1
                found = objection(case, verdict)
            if found:
                counts[found[0]] += 1
                yield f"{found[0]}, claim {number}: {wording(case)}: {found[1]}"

    def table(self) -> str:
        rows = [["Family", *map(str.capitalize, COLUMNS)], ["---"] * (1 + len(COLUMNS))]
        for name, counts in [*self.by_family.items(), ("All", self.totals)]:
            rows.append([name, *(f"{counts[column]:,}" for column in COLUMNS)])
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.trust.claims", description=__doc__)
    parser.add_argument("--claims", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first claim")
    options = parser.parse_args()
    campaign = Campaign(options.seed)
    for done, number in enumerate(range(options.first, options.first + options.claims), 1):
        for line in campaign.run([number]):
            print(line, file=sys.stderr)
        if done % 250 == 0:
            print(f"{done:,} claims, {time.process_time():.0f} s", file=sys.stderr)
    print(f"{campaign.table()}\n\nSeed {options.seed}, {time.process_time():.0f} s of CPU time")
    return int(any(campaign.totals[kind] for kind in WRONG))


if __name__ == "__main__":
    sys.exit(main())
