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
"""The least that a row of the table asks: as a rule, and if its slower questions take seconds."""
_LOOP_FAMILIES = list(families.FAMILIES.values())


class Kind(NamedTuple):
    title: str
    """Of its row in the table. Kinds that ask for the same sort of answer share one."""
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

_WINDOWS, _PEAKS, _STEPS = "Delay windows", "Sensitivity peaks", "Step responses and their measures"
_ROUTH = "Routh counts and intervals"
_INTERVALS, _POLYGONS = "Intervals of one gain", "Polygons of (ki, kd), and regions"
_DELAYS, _WORST = "`stabilizable_delays`", "Worst cases"
_CHARTS, _DESIGNS = "Stability charts and stable ranges", "Designs"
_FORMULAS = "Formulas and gradients"

KINDS = {
    "control": Kind(
        "Models of python-control",
        _usable(conversions.of_control),
        conversions.judge_control,
        8_000,
    ),
    "scipy": Kind("Models of SciPy", _usable(conversions.of_scipy), models.judge, 8_000),
    "sympy": Kind("Models of SymPy", _usable(conversions.of_sympy), models.judge),
    "round-off": Kind(
        "State-space models with round-off",
        conversions.rounded_states,
        conversions.judge_rounded,
        11_000,
    ),
    "text": Kind("Plain text", _usable(lambda rng: pasted.Text(rng).given()), models.judge),
    "latex": Kind("LaTeX", _usable(lambda rng: pasted.Latex(rng).given()), models.judge),
    "matlab": Kind("MATLAB", _usable(lambda rng: pasted.Matlab(rng).given()), models.judge),
    "enclosures": Kind(
        "Arithmetic and digits of enclosures", enclosures.random_enclosure, enclosures.judge, 40_000
    ),
    "stability": Kind("Stability and root counts", _any_loop, questions.stability, 12_000),
    "margins": Kind("Delay and phase margins", _any_loop, questions.margins, 4_000),
    "gain-margins": Kind("Gain margins", _loops(_is_stable), questions.gain_margins),
    "windows": Kind(_WINDOWS, _SINGLE, questions.windows, 400),
    "fixed-delays": Kind(_WINDOWS, _FIXED_DELAY, questions.windows_beside_fixed_delays, 100),
    "roots": Kind("Roots", _any_loop, questions.roots),
    "strong": Kind("Strong stability", _NEUTRAL, robustness.strong_stability, FEW),
    "peaks": Kind(_PEAKS, _PLAIN, robustness.peaks, 450),
    "worst-peaks": Kind(_PEAKS, _families(1, 2, 3), boxes.judge_peaks, 50),
    "norms": Kind("`hinf_norm`", _loops(robustness.has_a_plain_norm), robustness.norm),
    "steps": Kind(_STEPS, _PLAIN, steps.measures, 250),
    "stiff-steps": Kind(_STEPS, steps.stiff_loop, steps.stiff_measures, 250),
    "matrices": Kind("Delay equations as matrices", matrices.random_matrices, matrices.judge),
    "high-order": Kind("Orders 9 to 30", families.high_order, variants.any_question),
    "stiff": Kind("Stiff loops", families.stiff, variants.any_question),
    "holds": Kind(
        "Several holds, and distributed delays", families.distributed, variants.any_question
    ),
    "irrational": Kind("Irrational numbers", _any_loop, variants.irrational_numbers),
    "sweep": Kind("`sweep`", _any_loop, tables.sweep),
    "batch": Kind("`batch`", _rows, tables.batch),
    "routh": Kind(_ROUTH, _SINGLE, gain_sets.routh_counts, 5_000),
    "routh-intervals": Kind(_ROUTH, _SINGLE, gain_sets.routh_intervals, 100),
    "intervals": Kind(_INTERVALS, _SINGLE, gain_sets.gain_intervals, 300),
    "internal-intervals": Kind(_INTERVALS, _INTERNAL, gain_sets.gain_intervals, 100),
    "phase-intervals": Kind(_INTERVALS, _SINGLE, gain_sets.phase_margin_gains, 100),
    "polygons": Kind(_POLYGONS, _SINGLE, gain_sets.stabilizing_set, 470),
    "regions": Kind(_POLYGONS, _STRICT, projections.regions, 30),
    "robust": Kind("`robust_set`", _STRICT, gain_sets.robust_set, FEW),
    "kp-ranges": Kind("`kp_ranges`", _SINGLE, projections.kp_ranges),
    "delays": Kind(_DELAYS, _STRICT, projections.delays_at_one_kp, 60),
    "delays-any-kp": Kind(_DELAYS, _STRICT, projections.delays_at_any_kp, 40),
    "worst-cases": Kind(_WORST, _families(1, 2, 3, 4), boxes.judge_worst_case, 150),
    "equations": Kind(_WORST, _equations(1, 2, 3, may_be_free=True), boxes.judge_worst_case, 350),
    "charts": Kind(_CHARTS, _families(2), boxes.judge_chart, FEW),
    "ranges": Kind(_CHARTS, _families(1, 1, 2), boxes.judge_range, 25),
    "equation-sets": Kind(_CHARTS, _equations(1, 2), boxes.judge_set, 25),
    "designs": Kind(_DESIGNS, _PLAIN, designs.design, 60),
    "optima": Kind(_DESIGNS, designs.peak_request, designs.optimum, 10),
    "family-margins": Kind(_DESIGNS, designs.margin_request, designs.for_all, 10),
    "tradeoffs": Kind(
        _DESIGNS, _loops(lambda case: case.ki, _has_one_delay, _is_plain), designs.tradeoff, 20
    ),
    "formula-designs": Kind("Designs by formula", designs.special_plant, designs.by_formula),
    "limits": Kind("`max_delay_margin`", designs.unstable_plant, designs.largest_margin),
    "closed-forms": Kind(_FORMULAS, formulas.random_shape, formulas.closed_forms, 150),
    "conditions": Kind(_FORMULAS, formulas.random_shape, formulas.stability_conditions, 150),
    "exported": Kind(_FORMULAS, formulas.random_shape, formulas.exported, 100),
    "gradients": Kind(_FORMULAS, _loops(formulas.has_a_gradient), formulas.gradients, 100),
    "claims": Kind("Claims", claim_verdicts.draw, claim_verdicts.judge),
    "lemmas": Kind(
        "Lemmas, for each rule of the kernel",
        claim_verdicts.draw_pair,
        claim_verdicts.judge_pair,
        FEW,
    ),
}


def planned(seed: int, names: Iterable[str], count: int | None = None) -> list[Question]:
    """The kinds are spread evenly, so that a run that is stopped has the same share of each."""
    quotas = {name: count or KINDS[name].quota for name in names}
    plan = (Question(seed, name, index) for name, quota in quotas.items() for index in range(quota))
    return sorted(plan, key=lambda question: question.index / quotas[question.kind])
