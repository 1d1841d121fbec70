"""The text of a certificate: the statement, then the lemmas, then the proof."""

import re
import textwrap
from importlib.resources import files
from typing import NamedTuple

import sympy as sp

from .forms import LoopData
from .formulas import Writer, data_text, delay_text, number
from .search import Tree
from .statement import StatedLoop

_WIDTH = 100
_LEMMAS = "basics.v", "forms.v", "roots.v"

_PRELUDE = """\
Set Warnings "-ambiguous-paths,-inexact-float,-notation-overridden".
From Coq Require Import Reals.
From Coquelicot Require Import Complex.
Open Scope R_scope.
Open Scope C_scope.

(* The complex exponential and power. The mark %R is on real arithmetic, and Ci is the number j. *)
Definition cexp (z : C) : C := (exp (Re z) * cos (Im z), exp (Re z) * sin (Im z))%R.
Fixpoint cpow (z : C) (n : nat) : C := match n with O => 1 | S k => z * cpow z k end.
Notation "z ^ n" := (cpow z n) : C_scope."""

_LIBRARIES = """\
From Coq Require Floats List Lia Lra Psatz.
From Coquelicot Require Hierarchy Derive AutoDerive.
From Interval Require Xreal Interval Primitive_ops Float_full."""


class Crossing(NamedTuple):
    """A root is on the axis at a delay between first and last, for the loop at a point."""

    first: sp.Rational
    last: sp.Rational
    point: tuple[sp.Rational, ...]
    frequencies: tuple[float, float]


def loop_data(loop: StatedLoop) -> LoopData:
    lag, rate = (loop.real(each).data for each in (loop.lag, loop.rate))
    return LoopData(loop.num.data, loop.den.data, lag, rate)


def is_affine(value: sp.Expr) -> bool:
    """Then Coq finds its sign over a box by linear arithmetic, even if it reaches 0."""
    parts = (term.as_coeff_Mul()[1] for term in sp.Add.make_args(value))
    return all(part == 1 or part.is_Symbol for part in parts)


def source(loop: StatedLoop, crossing: Crossing | None, radius: float, tree: Tree) -> str:
    """With no crossing, the loop is stable for every delay."""
    lemmas = (files(__package__).joinpath(name).read_text(encoding="ascii") for name in _LEMMAS)
    parts = [
        _comment(
            "A certificate of a delay margin, written by delaymargin. Check it with coqc, which "
            "needs the libraries Coquelicot and Interval. Read down to the line of stars: what "
            "follows it is the proof, and Coq checks that."
        ),
        _PRELUDE,
        _function(loop),
        "Close Scope C_scope.",
        _claims(loop, crossing),
        f"({'*' * (_WIDTH - 2)})",
        _LIBRARIES,
        "Module Certificate.",
        *(text.strip() for text in lemmas),
        _proof(loop, crossing, radius, tree),
        "End Certificate.",
        "Theorem delay_margin : theorem.\nProof. exact Certificate.proof. Qed.",
        "Print Assumptions delay_margin.",
    ]
    return "\n\n".join(parts) + "\n"


def _function(loop: StatedLoop) -> str:
    names = list(loop.names.values())
    bound, given = f" ({' '.join(names)} : R)" * bool(names), "".join(f" {x}" for x in names)
    delay = delay_text(Writer(loop.names).whole_delay(loop.lag, loop.rate))
    words = (
        "The characteristic function F of the equation, whose free delay is tau."
        if loop.is_equation
        else "The loop under unity negative feedback. N and D are the plant's numerator and "
        "denominator, each times the controller's, with nothing cancelled. F is the characteristic "
        "function, with the loop's own dead time and an extra delay tau."
    )
    for symbol, name in loop.names.items():
        if name != symbol.name:
            words += f" {name} stands for the symbol {_harmless(symbol.name)}."
    lines = [
        _comment(words),
        _sentence(f"Definition N{bound} (s : C) : C :=", loop.num.text),
        _sentence(f"Definition D{bound} (s : C) : C :=", loop.den.text),
        _sentence(
            f"Definition F ({' '.join([*names, 'tau'])} : R) (s : C) : C :=",
            f"D{given} s + N{given} s * {delay}",
        ),
    ]
    return "\n".join(lines)


def _claims(loop: StatedLoop, crossing: Crossing | None) -> str:
    names = " ".join([*loop.names.values(), "tau"])
    ranges = [
        f"{number(low).text} <= {name} <= {number(high).text}"
        for name, (low, high) in zip(loop.names.values(), loop.ranges, strict=True)
    ]
    every, some = (f" and {x} loop in the ranges" * bool(ranges) for x in ("every", "some"))
    first = crossing and number(crossing.first).text
    delays = f"every tau from 0 to {first}" if crossing else "every tau from 0 on"
    stable = [
        _comment(f"No root is on or right of the imaginary axis, for {delays}{every}."),
        "Definition stable : Prop :=",
        f"  forall {names} : R,",
        *(f"  {each} ->" for each in ranges),
        f"  0 <= tau <= {first} ->" if crossing else "  0 <= tau ->",
        f"  forall s : C, 0 <= Re s -> F {names} s <> 0.",
    ]
    if crossing is None:
        return "\n".join([*stable, "", "Definition theorem : Prop := stable."])
    last = number(crossing.last).text
    reaches = [
        _comment(f"A root is on the axis, at s = j w, for some tau up to {last}{some}."),
        "Definition reaches_axis : Prop :=",
        f"  exists {names} w : R,",
        *(f"  {each} /\\" for each in ranges),
        f"  {first} < tau <= {last} /\\",
        f"  0 < w /\\ F {names} (Ci * w)%C = 0.",
    ]
    least = "least " * bool(ranges)
    both = [
        _comment(f"So the {least}delay margin is between {first} and {last}."),
        "Definition theorem : Prop := stable /\\ reaches_axis.",
    ]
    return "\n".join([*stable, "", *reaches, "", *both])


def _proof(loop: StatedLoop, crossing: Crossing | None, radius: float, tree: Tree) -> str:
    def datum(value: sp.Rational) -> str:
        return data_text(number(value).data)

    variables = [f"p{k}" for k in range(len(loop.names))]
    ranges = "; ".join(f"({datum(low)}, {datum(high)})" for low, high in loop.ranges)
    signs = [
        "  - cbv [the_loop lag rate rval nth]. lra."
        if is_affine(each)
        else "  - apply (never_negative the_ranges); [exact In | run]."
        for each in (loop.lag, loop.rate)
    ]
    arguments = f"{radius!r}%float the_cells"
    if crossing is None:
        use = f"stable_forever the_loop the_ranges {arguments}"
    else:
        use = f"stable_up_to the_loop the_ranges {datum(crossing.first)} {arguments}"
    writer = Writer(dict(zip(loop.names, variables, strict=True)))
    lag, rate = (writer.real(each).text for each in (loop.lag, loop.rate))
    free, listed = " ".join([*variables, "tau"]), f"[{'; '.join(variables)}]"
    total = f"total the_loop {listed} tau"
    hypotheses = [f"H{k}" for k in range(len(variables))]
    lines = [
        "(** * This loop *)\n",
        _sentence("Definition the_loop := Loop", " ".join(map(data_text, loop_data(loop)))),
        _sentence("Definition the_ranges : list (real * real) :=", f"[{ranges}]"),
        _sentence("Definition the_cells :=", f"({_tree_text(tree)})%float"),
        f"\nLemma same_function {free} s :",
        f"  F {free} s = char the_loop {listed} ({total}) s.",
        "Proof.",
        f"  replace ({total}) with ({writer.whole_delay(loop.lag, loop.rate).text}).",
        "  - reflexivity.",
        f"  - transitivity (({lag}) + ({rate}) * tau); [ring | reflexivity].",
        "Qed.",
        "\nLemma is_stable : stable.\nProof.",
        f"  intros {' '.join([*variables, 'tau', *hypotheses])} Tau s. rewrite same_function.",
        f"  assert (In : within {listed} the_ranges).",
        "  { repeat (split; [assumption |]). exact Logic.I. }",
        _sentence("  refine", f"({use} _ _ tau In Tau _ _ s)", is_inline=True),
        "  - run.",
        *signs,
        "Qed.\n",
    ]
    if crossing is None:
        return "\n".join([*lines, "Definition proof : theorem := is_stable."])
    point = "; ".join(map(datum, crossing.point))
    low, high = crossing.frequencies
    ends = f"{datum(crossing.first)} {datum(crossing.last)} {low!r}%float {high!r}%float"
    witnesses = ", ".join([*(f"({number(x).text})" for x in crossing.point), "tau", "w"])
    lines += [
        "Lemma has_root : reaches_axis.\nProof.",
        _sentence(
            "  destruct",
            f"(root_on_axis the_loop [{point}] {ends}) as (tau & w & Tau & W & Root)",
            True,
        ),
        "  { run. }",
        _sentence("  exists", witnesses, is_inline=True),
        f"  do {len(variables)} (split; [lra |]). split; [exact Tau |]. split; [exact W |].",
        "  rewrite same_function. exact Root.",
        "Qed.\n",
        "Definition proof : theorem := conj is_stable has_root.",
    ]
    return "\n".join(lines)


def _tree_text(tree: Tree) -> str:
    name, *arguments = tree
    words = (
        _tree_text(x) if isinstance(x, list) else f"({x!r})" if x < 0 else repr(x + 0)
        for x in arguments
    )
    return f"({name} {' '.join(words)})" if arguments else str(name)


def _harmless(name: str) -> str:
    """Text that can neither end a comment nor open a string or another comment in it."""
    return re.sub(r"[^A-Za-z0-9_]", lambda found: f"<U+{ord(found[0]):04X}>", name)


def _wrapped(text: str, indent: str, first: str | None = None) -> str:
    """Short brackets stay on one line."""
    lines = textwrap.fill(
        re.sub(r"\([^()]{,40}\)", lambda found: found[0].replace(" ", "\0"), text),
        _WIDTH,
        initial_indent=indent if first is None else first,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def _comment(words: str) -> str:
    return _wrapped(f"(* {words} *)", "   ", "")


def _sentence(head: str, body: str, is_inline: bool = False) -> str:
    if is_inline or len(head) + len(body) + 2 <= _WIDTH:
        return _wrapped(f"{head} {body}.", "    ", "")
    return f"{head}\n{_wrapped(f'{body}.', '  ')}"
