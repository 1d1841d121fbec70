"""Every kind of question: what it is about, who judges it, and how many a full run asks."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from random import Random
from typing import Any, NamedTuple

from . import (
    boxes,
    claim_verdicts,
    conversions,
    designs,
    enclosures,
    equations,
    families,
    formulas,
    gain_sets,
    matrices,
    models,
    pasted,
    projections,
    questions,
    robustness,
    steps,
    tables,
    variants,
)
from .cases import ZERO, Case
from .records import Question

Draw = Callable[[Random], Any]
USUAL, FEW = 500, 100
"""The quota of most kinds, and of those whose slower questions take seconds."""
_LOOP_FAMILIES = list(families.FAMILIES.values())


class Kind(NamedTuple):
    title: str
    draw: Draw
    judge: Callable[[Any, Random], Any]
    quota: int = USUAL


def _until(draw: Draw, applies: Callable[[Any], Any]) -> Draw:
    def drawn(rng: Random) -> Any:
        while not applies(subject := draw(rng)):
            pass
        return subject

    return drawn


def _any_loop(rng: Random) -> Case:
    return rng.choice(_LOOP_FAMILIES)(rng)


def _loops(*conditions: Callable[[Case], Any]) -> Draw:
    return _until(_any_loop, lambda case: all(holds(case) for holds in conditions))


def _usable(draw: Draw) -> Draw:
    return _until(draw, lambda given: given.model.is_usable)


def _sized(draw: Callable[..., Any], *sizes: int, **options: Any) -> Draw:
    return lambda rng: draw(rng, rng.choice(sizes), **options)


def _is_stable(case: Case) -> bool:
    return case.stable


def _has_one_delay(case: Case) -> bool:
    return case.has_one_delay


def _is_strictly_proper(case: Case) -> bool:
    return case.has_one_delay and len(case.num[case.delay]) < len(case.den[ZERO])


def _is_plain(case: Case) -> bool:
    """Stable, and with a high-frequency gain that one delay turns and a grid can follow."""
    is_simple = case.gain_at_infinity == 0 or (case.has_one_delay and case.delay > 0)
    if not is_simple or robustness.has_several_neutral_delays(case) or not case.stable:
        return False
    # A root nearer the axis would make a peak too narrow for a grid.
    return case.count_right_of(-Fraction(1, 997) / case.time) == 0


def _can_be_walked(case: Case) -> bool:
    """With several delays the oracle walks up the axis, which needs a gain that falls off soon."""
    is_low_order = len(case.den[ZERO]) <= 4
    return case.gain_at_infinity < 0.25 and case.time == 1 and case.delay <= 3 and is_low_order


def _rows(rng: Random) -> tuple[Case, ...]:
    return tuple(_any_loop(rng) for _ in range(rng.randint(1, 2)))


_SINGLE, _STRICT, _PLAIN = map(_loops, (_has_one_delay, _is_strictly_proper, _is_plain))
_FIXED_DELAY = _loops(_can_be_walked, lambda case: case.delay > 0 or not case.has_one_delay)
_INTERNAL = _loops(_can_be_walked, lambda case: not case.has_one_delay)
_NEUTRAL = _until(
    lambda rng: rng.choice((families.several_neutral, families.internal))(rng),
    robustness.has_several_neutral_delays,
)
_families = partial(_sized, boxes.random_family)
_equations = partial(_sized, equations.random_equations)

KINDS = {
    "control": Kind(
        "Models of python-control",
        _usable(conversions.of_control),
        conversions.judge_control,
        6_000,
    ),
    "scipy": Kind("Models of SciPy", _usable(conversions.of_scipy), models.judge, 6_000),
    "sympy": Kind("Models of SymPy", _usable(conversions.of_sympy), models.judge, 1_000),
    "round-off": Kind(
        "State-space models with round-off",
        conversions.rounded_states,
        conversions.judge_rounded,
        4_000,
    ),
    "text": Kind("Plain text", _usable(lambda rng: pasted.Text(rng).given()), models.judge, 1_000),
    "latex": Kind("LaTeX", _usable(lambda rng: pasted.Latex(rng).given()), models.judge, 1_000),
    "matlab": Kind("MATLAB", _usable(lambda rng: pasted.Matlab(rng).given()), models.judge, 2_000),
    "enclosures": Kind(
        "Arithmetic and digits of enclosures", enclosures.random_enclosure, enclosures.judge, 30_000
    ),
    "stability": Kind("Stability and root counts", _any_loop, questions.stability, 20_000),
    "margins": Kind("Delay and phase margins", _any_loop, questions.margins, 8_000),
    "gain-margins": Kind("Gain margins", _loops(_is_stable), questions.gain_margins),
    "windows": Kind("Delay windows", _SINGLE, questions.windows, 1_000),
    "fixed-delays": Kind(
        "Windows beside fixed delays", _FIXED_DELAY, questions.windows_beside_fixed_delays
    ),
    "roots": Kind("Roots", _any_loop, questions.roots),
    "strong": Kind("Strong stability", _NEUTRAL, robustness.strong_stability),
    "peaks": Kind("Sensitivity peaks", _PLAIN, robustness.peaks),
    "norms": Kind("`hinf_norm`", _loops(robustness.has_a_plain_norm), robustness.norm),
    "steps": Kind("Step responses and their measures", _PLAIN, steps.measures),
    "stiff-steps": Kind("Step measures of stiff loops", steps.stiff_loop, steps.stiff_measures),
    "matrices": Kind("Delay equations as matrices", matrices.random_matrices, matrices.judge),
    "high-order": Kind("Orders 9 to 30", families.high_order, variants.any_question),
    "stiff": Kind("Stiff loops", families.stiff, variants.any_question),
    "holds": Kind(
        "Several holds, and distributed delays", families.distributed, variants.any_question
    ),
    "irrational": Kind("Irrational numbers", _any_loop, variants.irrational_numbers),
    "sweep": Kind("`sweep`", _any_loop, tables.sweep, 1_500),
    "batch": Kind("`batch`", _rows, tables.batch),
    "routh": Kind("Routh counts", _SINGLE, gain_sets.routh_counts, 4_000),
    "routh-intervals": Kind("Routh intervals", _SINGLE, gain_sets.routh_intervals),
    "intervals": Kind("Intervals of one gain", _SINGLE, gain_sets.gain_intervals),
    "internal-intervals": Kind(
        "The same, with internal delays", _INTERNAL, gain_sets.gain_intervals
    ),
    "phase-intervals": Kind("The same, with a phase margin", _SINGLE, gain_sets.phase_margin_gains),
    "polygons": Kind("Polygons of (ki, kd)", _SINGLE, gain_sets.stabilizing_set),
    "robust": Kind("`robust_set`", _STRICT, gain_sets.robust_set),
    "kp-ranges": Kind("`kp_ranges`", _SINGLE, projections.kp_ranges, FEW),
    "delays": Kind("`stabilizable_delays` at one kp", _STRICT, projections.delays_at_one_kp, FEW),
    "delays-any-kp": Kind(
        "`stabilizable_delays` at any kp", _STRICT, projections.delays_at_any_kp, FEW
    ),
    "regions": Kind("Regions in slices", _STRICT, projections.regions, FEW),
    "worst-cases": Kind("Worst cases of families", _families(1, 2, 3, 4), boxes.judge_worst_case),
    "worst-peaks": Kind("Worst peaks of families", _families(1, 2, 3), boxes.judge_peaks, FEW),
    "ranges": Kind("Stable ranges", _families(1, 1, 2), boxes.judge_range, FEW),
    "charts": Kind("Stability charts", _families(2), boxes.judge_chart, FEW),
    "equations": Kind(
        "Worst cases of equations", _equations(1, 2, 3, may_be_free=True), boxes.judge_worst_case
    ),
    "equation-sets": Kind("Ranges and charts of equations", _equations(1, 2), boxes.judge_set, FEW),
    "designs": Kind("Designs", _PLAIN, designs.design, FEW),
    "optima": Kind("Optima, and designs for families", designs.peak_request, designs.optimum, FEW),
    "family-margins": Kind(
        "Phase and gain margins for families", designs.margin_request, designs.for_all, FEW
    ),
    "formula-designs": Kind("Designs by formula", designs.special_plant, designs.by_formula),
    "limits": Kind("`max_delay_margin`", designs.unstable_plant, designs.largest_margin),
    "tradeoffs": Kind(
        "`tradeoff`", _loops(lambda case: case.ki, _has_one_delay, _is_plain), designs.tradeoff, FEW
    ),
    "closed-forms": Kind("Closed forms", formulas.random_shape, formulas.closed_forms),
    "conditions": Kind(
        "Conditions for stability", formulas.random_shape, formulas.stability_conditions
    ),
    "exported": Kind("Exported Python", formulas.random_shape, formulas.exported),
    "gradients": Kind("Gradients", _loops(formulas.has_a_gradient), formulas.gradients),
    "claims": Kind("Claims", claim_verdicts.draw, claim_verdicts.judge),
}


def planned(seed: int, names: Iterable[str], count: int | None = None) -> list[Question]:
    """The kinds are spread evenly, so that a run that is stopped has the same share of each."""
    quotas = {name: count or KINDS[name].quota for name in names}
    plan = (Question(seed, name, index) for name, quota in quotas.items() for index in range(quota))
    return sorted(plan, key=lambda question: question.index / quotas[question.kind])
