"""Certified delay margins and PID limits for plants with time delay.

The names in ``__all__`` are the public interface. Everything in the subpackages may change.
"""

from .derivations.derive import Derivation, derive
from .derivations.errors import DelayMarginError, InputError, UndecidedError
from .derivations.models import PID, Controller, Plant
from .derivations.routh import Routh, routh
from .numerics.enclosure import Enclosure
from .numerics.evaluators import evaluator
from .numerics.limits import MaxDelayMargin, max_delay_margin
from .numerics.margins import Crossover, DelayMargin, Stability, delay_margin, stability
from .reports import text as _text  # noqa: F401 (registers how results print)

__version__ = "0.1.0"

__all__ = [
    "PID",
    "Controller",
    "Crossover",
    "DelayMargin",
    "DelayMarginError",
    "Derivation",
    "Enclosure",
    "InputError",
    "MaxDelayMargin",
    "Plant",
    "Routh",
    "Stability",
    "UndecidedError",
    "delay_margin",
    "derive",
    "evaluator",
    "max_delay_margin",
    "routh",
    "stability",
]
