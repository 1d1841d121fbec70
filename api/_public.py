"""The public names."""

from . import reports as _reports  # noqa: F401 (registers how results print and plot)
from .derivations.base.errors import DelayMarginError, InputError, UndecidedError
from .derivations.catalog.derivation import Derivation
from .derivations.catalog.derive import derive
from .derivations.formulas.routh import Routh, routh
from .derivations.models.delay_system import DelaySystem
from .derivations.models.systems import PID, Controller, Plant
from .numerics.arithmetic.enclosure import Enclosure
from .numerics.arithmetic.evaluators import evaluator
from .numerics.arithmetic.intervals import Intervals
from .numerics.families.charts import StabilityChart, stability_chart
from .numerics.families.stable_range import stable_range
from .numerics.families.worst_case import WorstCase, worst_case
from .numerics.geometry.polygons import Polygon
from .numerics.loops.gradient import margin_gradient
from .numerics.loops.margins import Crossover, DelayMargin, Stability, delay_margin, stability
from .numerics.loops.norms import hinf_norm
from .numerics.loops.responses import StepResponse, step_response
from .numerics.loops.roots import roots
from .numerics.loops.sweep import sweep
from .numerics.loops.windows import delay_windows
from .numerics.regions.delay_sets import stabilizable_delays
from .numerics.regions.gain_sets import StabilizingSet, gain_intervals, stabilizing_set
from .numerics.regions.kp_ranges import kp_ranges
from .numerics.regions.robust import RobustSet, robust_set
from .numerics.regions.slices import Region, Slice, delay_domain, stabilizing_region
from .numerics.spectrum.results import Root, Roots
from .numerics.tuning.design import design
from .numerics.tuning.guaranteed import design_for_integrators, place_poles
from .numerics.tuning.max_margin import MaxDelayMargin, max_delay_margin
from .numerics.tuning.results import Design
from .numerics.tuning.tradeoffs import Tradeoff, TradeoffPoint, tradeoff
from .reports.batch.results import Batch, batch
from .reports.export import export
from .reports.pages.loop import report
from .verify.definitions import FailedCheckError
from .verify.methods import paper_method
from .verify.methods.comparison import MethodComparison
from .verify.user.claim import Claim, ClaimVerdict

__all__ = [
    "PID",
    "Batch",
    "Claim",
    "ClaimVerdict",
    "Controller",
    "Crossover",
    "DelayMargin",
    "DelayMarginError",
    "DelaySystem",
    "Derivation",
    "Design",
    "Enclosure",
    "FailedCheckError",
    "InputError",
    "Intervals",
    "MaxDelayMargin",
    "MethodComparison",
    "Plant",
    "Polygon",
    "Region",
    "RobustSet",
    "Root",
    "Roots",
    "Routh",
    "Slice",
    "Stability",
    "StabilityChart",
    "StabilizingSet",
    "StepResponse",
    "Tradeoff",
    "TradeoffPoint",
    "UndecidedError",
    "WorstCase",
    "batch",
    "delay_domain",
    "delay_margin",
    "delay_windows",
    "derive",
    "design",
    "design_for_integrators",
    "evaluator",
    "export",
    "gain_intervals",
    "hinf_norm",
    "kp_ranges",
    "margin_gradient",
    "max_delay_margin",
    "paper_method",
    "place_poles",
    "report",
    "robust_set",
    "roots",
    "routh",
    "stability",
    "stability_chart",
    "stabilizable_delays",
    "stabilizing_region",
    "stabilizing_set",
    "stable_range",
    "step_response",
    "sweep",
    "tradeoff",
    "worst_case",
]

# Reprs, tracebacks and the manual then show names that stay the same when files move.
for _name in __all__:
    if isinstance(_value := globals()[_name], type):
        _value.__module__ = "delaymargin"
