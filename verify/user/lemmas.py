"""A verdict on each lemma of a user's file."""

from contextlib import suppress
from os import PathLike

from ...derivations.base.errors import InputError, quoted
from ..proofs.scripts import Script, read_lemmas
from ..proofs.wording import listing, summary
from .claim import Claim, ClaimVerdict


def lemma_verdicts(path: str | PathLike[str], thorough: bool, seed: int) -> dict[str, ClaimVerdict]:
    script, verdicts = read_lemmas(path), {}
    if not script.steps:
        raise InputError(f"{quoted(path)} holds no lemma; write 'lemma NAME: STATEMENT'")
    for name, step in script.steps.items():
        stated = step.statement, step.domain
        if theorem := script.theorem(name, 20 if thorough else 1):
            verdicts[name] = ClaimVerdict(
                "proved", summary(theorem), *stated, steps=listing(theorem)
            )
            continue
        verdicts[name] = ClaimVerdict("undecided", _obstacle(script, name, verdicts), *stated)
        with suppress(InputError):  # a claim is held to stricter limits than a lemma
            alone = Claim(*stated, lemmas=path).check(thorough=thorough, seed=seed)
            if alone.status == "refuted":
                verdicts[name] = alone
    return verdicts


def _obstacle(script: Script, name: str, earlier: dict[str, ClaimVerdict]) -> str:
    step = script.steps[name]
    cited = dict.fromkeys(use.name for use in step.uses if use.name in earlier)
    if missing := [each for each in cited if earlier[each].status != "proved"]:
        return f"it cites what is not proved: {', '.join(missing)}"
    return f"it was not shown to follow by {step.rule}" if step.rule else "no proof was found"
