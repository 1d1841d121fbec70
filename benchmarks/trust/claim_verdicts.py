"""Claims and lemmas as kinds of question. They come from ``claims.py`` and ``claims_rules.py``."""

from random import Random

import delaymargin as dm

from . import claims
from .claims_oracle import Case
from .claims_rules import TEMPLATES, Pair, drawn, is_accepted
from .judging import Disagreement, asking
from .oracle import Unjudged


def draw(rng: Random) -> Case:
    return claims.generated(rng.getrandbits(32), rng.getrandbits(32))


def judge(case: Case, _: Random) -> None:
    with asking(wording := claims.wording(case)):
        verdict = dm.Claim(wording).check()
        fault, where = claims.objection(case, verdict) or (None, None)
        if fault in claims.WRONG:
            raise Disagreement(f"{fault}: {where}")
        if fault == claims.UNCONFIRMED:
            raise Unjudged(where)
        if fault or verdict.status not in ("proved", "refuted", "tested"):
            raise dm.UndecidedError(f"{verdict.status}: {where or verdict.evidence}")


def draw_pair(rng: Random) -> Pair:
    return drawn(rng.choice(list(TEMPLATES)), rng)


def judge_pair(pair: Pair, _: Random) -> None:
    if is_accepted(pair.false):
        raise Disagreement(f"the kernel accepts a false lemma: {pair.false}")
    if not is_accepted(pair.true, effort=1):
        raise dm.UndecidedError(f"the kernel does not accept {pair.true}")
