"""Every formula of one loop, by name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import sympy as sp

from . import limits
from .algebra import Coefficients, Generators, Ratio, polynomial_in_s, s
from .characteristic import CHARACTERISTIC
from .errors import InputError, quoted
from .frequency import (
    CROSSOVER,
    CROSSOVER_DELAY,
    MAGNITUDE,
    PHASE,
    PHASE_MARGIN,
    RESPONSE,
    symbolic_axis_parts,
)
from .models import PID, Controller, Plant, as_controller, as_plant
from .printing import formula_latex
from .result import Result
from .routh import routh_of

STRUCTURES = {
    "P": ("kp",),
    "PI": ("kp", "ki"),
    "PD": ("kp", "kd"),
    "PID": ("kp", "ki", "kd"),
    "PDF": ("kp", "kd", "tf"),
    "PIDF": ("kp", "ki", "kd", "tf"),
}
"""The gains of each named controller. F marks a filter on the derivative."""


@dataclass(frozen=True, eq=False)
class Derivation(Result, Mapping[str, Any]):
    """SymPy expressions by name, as ``d["magnitude"]`` or ``d.magnitude``.

    Attributes
    ----------
    meanings
        What each formula is, and where it holds.
    symbols
        Each symbol in the formulas, by name.
    notes
        Formulas that were left out, and why.
    """

    _formulas: Mapping[str, Any]
    meanings: Mapping[str, str]
    symbols: Mapping[str, sp.Symbol]
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Any:
        return self._formulas[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._formulas:
            raise AttributeError(f"this derivation has no formula {name!r}")
        return self._formulas[name]

    def latex(self, name: str) -> str:
        """One formula in LaTeX."""
        formula = self[name]
        return formula_latex(sp.And(*formula) if isinstance(formula, sp.Tuple) else formula)

    def _repr_latex_(self) -> str:
        rows = (rf"&\text{{{name.replace('_', ' ')}:}} && {self.latex(name)}" for name in self)
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"

    def _repr_html_(self) -> Any:
        return None  # notebooks then show the typeset form


Entry = tuple[str, Any, str]
"""A name, a formula and its meaning."""


def derive(plant: Any, controller: Any = "PID") -> Derivation:
    """Derive the formulas of a loop. The plant and the controller may hold symbols.

    Parameters
    ----------
    plant : Plant, or what makes one
    controller : str or Controller
        "P", "PI", "PD", "PID", "PDF" or "PIDF" for symbolic gains, or any controller.

    Examples
    --------
    >>> derive("1/(s-p)", "PD").characteristic
    -p + s + (kd*s + kp)*exp(-s*tau)
    """
    plant = as_plant(plant)
    names = _Names(plant.symbols)
    controller = _controller(controller, names)
    names.reserve(controller.symbols)
    entries: list[Entry] = [
        ("plant", plant.to_sympy(), "the plant"),
        ("controller", controller.to_sympy(), "the controller"),
    ]
    num, den = _product(plant.num, controller.num), _product(plant.den, controller.den)
    notes: list[str] = []
    entries += _characteristic_entries(num, den, plant.delay, names, notes)
    entries += _frequency_entries(num, den, plant.delay, names.fresh("omega"))
    entries += _limit_entries(plant, names.gain("kd"))
    used = set().union(*(formula.free_symbols for _, formula, _ in entries))
    return Derivation(
        {name: formula for name, formula, _ in entries},
        {name: meaning for name, _, meaning in entries},
        {symbol.name: symbol for symbol in sorted(used, key=str)},
        tuple(notes),
    )


class _Names:
    """New symbols that differ from the user's: a plant may well hold tau, omega or kp."""

    def __init__(self, taken: frozenset[sp.Symbol]) -> None:
        self._plant = {symbol.name for symbol in taken}
        self._taken = set(self._plant)

    def reserve(self, symbols: frozenset[sp.Symbol]) -> None:
        self._taken |= {symbol.name for symbol in symbols}

    def fresh(self, name: str) -> sp.Symbol:
        return self._unlike(name, self._taken)

    def gain(self, name: str) -> sp.Symbol:
        return self._unlike(name, self._plant)

    @staticmethod
    def _unlike(name: str, taken: set[str]) -> sp.Symbol:
        candidates = chain([name], (f"{name}_{k}" for k in count(1)))
        return sp.Symbol(next(candidate for candidate in candidates if candidate not in taken))


def structure_name(text: str) -> str | None:
    """The key of STRUCTURES that ``text`` names, if any."""
    name = text.strip().upper()
    if name.startswith("FILTERED"):
        name = name.removeprefix("FILTERED").strip(" -_") + "F"
    return name if name in STRUCTURES else None


def _controller(value: Any, names: _Names) -> Controller:
    if isinstance(value, str):
        if name := structure_name(value):
            return PID(**{gain: names.gain(gain) for gain in STRUCTURES[name]})
        if value.strip().isalpha() and len(value.strip()) > 2:
            raise InputError(
                f"unknown controller {quoted(value)}; choose {', '.join(STRUCTURES)}, "
                "or type a transfer function"
            )
    return as_controller(value)


def _expanded(polynomial: Ratio, generators: Generators) -> Coefficients:
    divisor = generators.polynomial(polynomial.den)
    coefficients = generators.terms(polynomial.num).get(sp.S.Zero, (sp.S.Zero,))
    return tuple(value if divisor == 1 else sp.cancel(value / divisor) for value in coefficients)


def _product(left: Coefficients, right: Coefficients) -> Coefficients:
    generators = Generators()
    product = generators.ratio(polynomial_in_s(left)) * generators.ratio(polynomial_in_s(right))
    return _expanded(product, generators)


def _characteristic_entries(
    num: Coefficients, den: Coefficients, delay: sp.Expr, names: _Names, notes: list[str]
) -> Iterator[Entry]:
    top, bottom, extra = polynomial_in_s(num), polynomial_in_s(den), names.fresh("tau")
    yield (
        "characteristic",
        CHARACTERISTIC(top, bottom, sp.exp(-(delay + extra) * s)),
        f"the closed-loop quasi-polynomial, with extra delay {extra}",
    )
    generators = Generators()
    closed = _expanded(generators.ratio(CHARACTERISTIC(top, bottom, 1)), generators)
    yield "delay_free_characteristic", polynomial_in_s(closed), "the same with no delay at all"
    if len(closed) < max(len(num), len(den)) or not any(closed):
        notes.append("No Routh table: without delay the loop is ill-posed, as 1 + L(oo) = 0.")
        return
    try:
        table = routh_of(closed)
    except InputError as error:
        notes.append(f"No Routh table: {error}.")
        return
    yield "routh_table", sp.ImmutableMatrix(table.table), "its Routh table, highest power first"
    yield (
        "stability_conditions",
        sp.Tuple(*table.conditions),
        "the loop without any delay is stable exactly when all of these hold",
    )


def _frequency_entries(
    num: Coefficients, den: Coefficients, delay: sp.Expr, omega: sp.Symbol
) -> Iterator[Entry]:
    parts = (*symbolic_axis_parts(num, omega), *symbolic_axis_parts(den, omega))

    def by_power(value: sp.Expr) -> sp.Expr:
        generators = Generators()
        in_s = generators.ratio(value.xreplace({omega: s}))
        return polynomial_in_s(_expanded(in_s, generators)).xreplace({s: omega})

    real, imaginary = map(by_power, RESPONSE(*parts))
    yield "magnitude", MAGNITUDE(*parts), f"the loop gain |L(j*{omega})|"
    yield (
        "crossover_polynomial",
        by_power(CROSSOVER(*parts)),
        "its positive roots are the gain crossovers; it is positive where |L| < 1",
    )
    if any(num):
        yield (
            "phase",
            PHASE(real, imaginary, omega, delay),
            f"the phase of L(j*{omega}) in radians, modulo 2*pi",
        )
        yield (
            "crossover_delay",
            CROSSOVER_DELAY(PHASE_MARGIN(real, imaginary), omega, delay),
            f"the least extra delay that puts a root at j*{omega}, for {omega} a crossover",
        )


def _may_be_positive(value: sp.Expr) -> bool:
    """Judged with every symbol positive, so that 1/((s + p)(s + q)) counts as stable."""
    positive = {symbol: sp.Dummy(positive=True) for symbol in value.free_symbols}
    return value.xreplace(positive).is_nonpositive is not True


def _limit_entries(plant: Plant, kd: sp.Symbol) -> Iterator[Entry]:
    monic = [sp.cancel(value / plant.den[0]) for value in plant.den]
    shape, gain = (len(plant.num), len(monic)), plant.num[0] / plant.den[0]
    if shape == (1, 2) and _may_be_positive(p := -monic[1]):
        meaning = f"the largest delay margin of any PID, for {p} > 0"
        yield "max_delay_margin", limits.one_pole_limit()(p), meaning
    if shape == (2, 3):
        z = sp.cancel(-plant.num[1] / plant.num[0])
        p = sp.cancel(z - monic[1])
        if sp.cancel(monic[2] + p * z) == 0 and all(map(_may_be_positive, (p, z - p))):
            meaning = f"the largest delay margin of any PID, for {z} > {p} > 0"
            yield "max_delay_margin", limits.pole_and_zero_limit()(p, z), meaning
    if shape == (1, 3) and _may_be_positive(b := monic[2]):
        a = -monic[1]
        if a == 0 or _may_be_positive(a):
            yield from _tau_hat_entries(gain, a, b, kd)


def _tau_hat_entries(gain: sp.Expr, a: sp.Expr, b: sp.Expr, kd: sp.Symbol) -> Iterator[Entry]:
    curve = limits.high_gain_curve()
    at = (gain * kd, a, b)
    square = curve.frequency(*at) ** 2
    tidy = {square: sp.expand(square), -square: -sp.expand(square)}
    frequency, value, slope, curvature = (formula(*at).xreplace(tidy) for formula in curve)
    yield (
        "tau_hat",
        value,
        f"the delay margin of the PD with kp = {b / gain}, for {gain * kd} > {a} >= 0 and "
        f"{b} > 0; its maximum over {kd} is the largest margin of any high-gain PID",
    )
    yield "tau_hat_frequency", frequency, "that PD's only crossover"
    yield "tau_hat_derivative", gain * slope, f"the derivative of tau_hat in {kd}"
    yield "tau_hat_second_derivative", gain**2 * curvature, "its second derivative"
