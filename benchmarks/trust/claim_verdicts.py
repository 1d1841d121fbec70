"""Claims as a kind of question. Their generator and their judge are in ``claims.py``."""

from random import Random

import delaymargin as dm

from . import claims
from .claims_oracle import Case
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
