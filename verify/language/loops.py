"""The stability, margin and limit of a loop, as functions of its coefficients."""

from collections.abc import Mapping
from functools import cache
from itertools import count
from typing import Any, ClassVar, NamedTuple

import sympy as sp

from ...derivations.base.errors import InputError
from ...derivations.base.pid_law import PID_PARAMETERS
from ...derivations.base.transfer_algebra import Coefficients, s
from ...derivations.models.systems import PID, Controller, Plant, as_controller
from ...derivations.parsing.pid_text import gain_name
from .constants import put_in


class _Form(NamedTuple):
    """How to read a model from a list of values."""

    sizes: tuple[int, ...] = ()
    """Of its numerator and its denominator. A PID has none, and its four gains as the values."""
    template: sp.Expr | None = None
    """Of a model with a delay inside a sum. The values are those of its symbols."""


def _symbols(template: sp.Expr) -> list[sp.Symbol]:
    return sorted(template.free_symbols - {s}, key=str)


def _taken_apart(model: Plant | Controller) -> tuple[_Form, Coefficients]:
    if isinstance(model, PID):
        return _Form(), (model.kp, model.ki, model.kd, model.tf)
    if model.has_internal_delay or (isinstance(model, Controller) and model.delay != 0):
        return _Form(template=model.to_sympy()), tuple(_symbols(model.to_sympy()))
    return _Form((len(model.num), len(model.den))), (*model.num, *model.den, model.delay)


def _put_together(kind: Any, form: _Form, values: Coefficients) -> Any:
    if form.template is not None:
        return kind(form.template.xreplace(dict(zip(_symbols(form.template), values, strict=True))))
    if not form.sizes:
        return PID(*values)
    num, den = list(values[: form.sizes[0]]), list(values[form.sizes[0] : -1])
    return Plant(num, den, values[-1]) if kind is Plant else Controller(num, den)


class LoopTerm(sp.Function):  # type: ignore[misc]
    """Positive for a "stable" loop. A "margin" is 0 for an unstable one, and may be infinite.

    Values that make no loop, such as a negative delay, count as an unstable one in proofs.
    """

    is_real = True
    kind: ClassVar[str]
    forms: ClassVar[tuple[_Form, _Form]]
    split: ClassVar[int]
    """How many of its arguments belong to the plant."""

    @staticmethod
    def of(kind: str, plant: Plant, controller: Controller) -> "LoopTerm":
        (first, plant_values), (second, gains) = _taken_apart(plant), _taken_apart(controller)
        term: LoopTerm = _function(kind, (first, second), len(plant_values))(*plant_values, *gains)
        return term

    def as_kind(self, kind: str) -> "LoopTerm":
        term: LoopTerm = _function(kind, self.forms, self.split)(*self.args)
        return term

    @property
    def is_rational_loop(self) -> bool:
        """Whether it has at most one delay, which multiplies the whole plant."""
        return all(form.template is None for form in self.forms)

    @property
    def filter_time(self) -> sp.Expr:
        """The tf of its controller, if that is a PID."""
        return self.args[-1] if self.forms[1] == _Form() else sp.S.Zero

    @property
    def names(self) -> set[str]:
        return {symbol.name for symbol in self.free_symbols}

    def models(self, values: Mapping[str, sp.Expr] | None = None) -> tuple[Plant, Controller]:
        """With these values for its symbols. A coefficient of 0 may lower an order."""
        numbers = {x: values[x.name] for x in self.free_symbols} if values else {}
        filled = tuple(put_in(value, numbers) for value in self.args)
        if any(x.name in ("s", "S") for value in filled for x in value.free_symbols):
            raise InputError("a coefficient of a loop cannot hold s; rename that variable")
        if sp.Tuple(*filled).has(LoopTerm):
            raise InputError("a coefficient of a loop cannot hold a margin or a limit")
        return (
            _put_together(Plant, self.forms[0], filled[: self.split]),
            _put_together(Controller, self.forms[1], filled[self.split :]),
        )

    def _sympystr(self, printer: Any) -> str:
        try:
            shown = self.models()[: 1 if self.kind == "limit" else 2]
        except InputError:
            shown = self.args
        return f"{self.kind}({', '.join(map(str, shown))})"

    def _eval_evalf(self, precision: int) -> None:
        return None


_SERIALS = count()


@cache
def _function(kind: str, forms: tuple[_Form, _Form], split: int) -> Any:
    """SymPy sorts functions by name, so each has a name of its own."""
    fields = {"kind": kind, "forms": forms, "split": split}
    metaclass: Any = type(LoopTerm)
    return metaclass(f"{kind}_{next(_SERIALS)}", (LoopTerm,), fields)


def read_loop(texts: list[str]) -> tuple[Plant, Controller]:
    """The plant is followed by a controller, by gains as in ``kp=2, kd=1``, or by nothing."""
    plant, *rest = texts
    if rest and all(
        "=" in each and gain_name(each.split("=")[0]) in PID_PARAMETERS for each in rest
    ):
        rest = [f"PID({', '.join(rest)})"]
    if len(rest) > 1:
        raise InputError(USAGE)
    return Plant(plant), as_controller(rest[0] if rest else None)


USAGE = "write margin(plant, controller), stable(plant, controller) or limit(plant)"
