"""The loop that a certificate is about: D(s) + N(s) exp(-(lag + rate tau) s), over a box."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import count, product

import sympy as sp

from ....derivations.base.errors import InputError, quoted
from ....derivations.base.transfer_algebra import Terms
from ....derivations.models.family import Family
from .formulas import Formula, Writer, times

# The names that the statement uses, and the words that Coq's parser keeps for itself.
RESERVED = frozenset(
    """s tau w N D F R C Re Ci PI cexp exp ln sqrt
    as at by cofix else end exists exists2 fix for forall fun if in let match mod return then using
    where with IF Prop SProp Set Type Axiom CoFixpoint Definition Eval Fixpoint Hypothesis Inline
    Parameter Theorem Variable is of nosimpl""".split()  # noqa: SIM905
)
_LONGEST_NAME = 30


@dataclass(frozen=True)
class StatedLoop:
    num: Formula
    den: Formula
    lag: sp.Expr
    rate: sp.Expr
    names: dict[sp.Symbol, str]
    """Of the parameters in Coq, in the order of the variables."""
    ranges: tuple[tuple[sp.Rational, sp.Rational], ...]
    is_equation: bool

    def real(self, value: sp.Expr) -> Formula:
        return Writer(self.names).real(value)


def stated_loop(family: Family) -> StatedLoop:
    _require_exportable(family)
    names = _coq_names(list(family.ranges))
    if family.num:
        nums, dens, rate = family.num, family.den, sp.S.One
    else:
        nums, dens, rate = _sides_of_equation(family)
    lag = sp.Add(*(next(iter(terms)) for terms in nums if len(terms) == 1))
    nums = tuple({sp.S.Zero: next(iter(x.values()))} if len(x) == 1 else x for x in nums)
    num, den = (times([Writer(names).quasi_polynomial(x) for x in side]) for side in (nums, dens))
    return StatedLoop(num, den, lag, rate, names, tuple(family.ranges.values()), not family.num)


def _require_exportable(family: Family) -> None:
    if family.removable:
        raise InputError(
            "a certificate cannot hold a hold or a distributed delay, such as (1 - exp(-s))/s, "
            "since its formula has no value at s = 0"
        )
    for symbol, ends in family.ranges.items():
        if not all(end.is_Rational for end in ends):
            raise InputError(
                f"a certificate needs rational ends for the range of {quoted(symbol.name)}; "
                "round them outward"
            )
    if (gain := family.integral_gain) is not None:
        used = [symbol for symbol in family.ranges if gain.has(symbol)]
        for corner in product(*(family.ranges[symbol] for symbol in used)):
            if gain.xreplace(dict(zip(used, corner, strict=True))) == 0:
                raise InputError(
                    "a certificate cannot hold an integral gain of 0 among others, since the "
                    "controller loses its pole there; start its range above 0"
                )


def _sides_of_equation(family: Family) -> tuple[tuple[Terms], tuple[Terms], sp.Expr]:
    """The terms that the free delay acts on, those that it does not, and its multiple."""
    if (tau := family.free_delay) is None:
        raise InputError(
            "a certificate is about a margin, but this equation has no delay symbol left free; "
            "leave one without a value or a range"
        )
    terms = family.den[0]
    rates = {sp.expand(time.diff(tau)) for time in terms} - {sp.S.Zero}
    if len(rates) > 1:
        raise InputError(
            f"a certificate cannot hold several multiples of the delay {quoted(tau.name)}, as in "
            "exp(-tau*s) + exp(-2*tau*s); matrices give those if the delayed one has rank 2 or more"
        )
    num = {time.subs(tau, 0): each for time, each in terms.items() if time.has(tau)}
    den = {time: each for time, each in terms.items() if not time.has(tau)}
    return (num,), (den,), next(iter(rates), sp.S.One)


def _coq_names(symbols: list[sp.Symbol]) -> dict[sp.Symbol, str]:
    """A name that Coq can take stays. Any other is spelled in ASCII, and numbered if it must be."""
    kept = {x.name for x in symbols if x.name == _spelled(x.name)} - RESERVED
    taken, names = {*kept, *RESERVED}, {}
    for symbol in symbols:
        name = stem = _spelled(symbol.name)
        if symbol.name not in kept:
            numbered = (f"{stem}_{k}" if k else stem for k in count())
            name = next(each for each in numbered if each not in taken)
        taken.add(name)
        names[symbol] = name
    return names


def _spelled(name: str) -> str:
    def letter(character: str) -> str:
        words = unicodedata.name(character, "").split()
        return words[-1].lower() if words[:1] == ["GREEK"] else character

    spelled = "".join(map(letter, unicodedata.normalize("NFKD", name)))
    spelled = re.sub(r"[^A-Za-z0-9_]", "", spelled)[:_LONGEST_NAME]
    return spelled if spelled[:1].isalpha() else f"p{spelled}"
