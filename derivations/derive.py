"""Every formula of one loop, by name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import sympy as sp

from .algebra import Coefficients, Generators, Ratio, cancelled, polynomial_in_s, s
from .caps import MAX_ORDER
from .characteristic import CHARACTERISTIC
from .errors import DelayMarginError, InputError, quoted
from .frequency import (
    CROSSOVER,
    CROSSOVER_DELAY,
    MAGNITUDE,
    PHASE,
    PHASE_MARGIN,
    RESPONSE,
    SQUARED_MODULI,
    symbolic_axis_parts,
)
from .limit_entries import Entry, limit_entries
from .models import PID, Controller, Plant, as_controller, as_plant
from .printing import formula_latex, formula_text, spelled
from .result import Result
from .routh import routh_of
from .singular import GENERATOR, SINGULAR_LINE

STRUCTURES = {
    "P": ("kp",),
    "PI": ("kp", "ki"),
    "PD": ("kp", "kd"),
    "PID": ("kp", "ki", "kd"),
    "PDF": ("kp", "kd", "tf"),
    "PIDF": ("kp", "ki", "kd", "tf"),
}
"""The gains of each named controller. F marks a filter on the derivative."""

_STRUCTURE_WORD = re.compile(r"[pid]|[pid][pidfn_]+[0-9]?|lead|lag", re.IGNORECASE)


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
        if not isinstance(name, str) or name not in self:
            raise InputError(f"unknown formula {quoted(name)}; choose from {', '.join(self)}")
        formula = self[name]
        return formula_latex(sp.And(*formula) if isinstance(formula, sp.Tuple) else formula)

    def _repr_latex_(self) -> str:
        rows = (rf"&\text{{{name.replace('_', ' ')}:}} && {self.latex(name)}" for name in self)
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"

    def _repr_html_(self) -> Any:
        return None  # notebooks then show the typeset form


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
    if max(len(plant.num + controller.num), len(plant.den + controller.den)) > MAX_ORDER // 2 + 2:
        raise InputError(f"derive takes loops of order up to {MAX_ORDER // 2}; reduce the model")
    num, den = _product(plant.num, controller.num), _product(plant.den, controller.den)
    notes: list[str] = []
    entries += _characteristic_entries(num, den, plant.delay, controller, names, notes)
    entries += _frequency_entries(num, den, plant.delay, names.fresh("omega"))
    entries += _singular_entries(plant, names.gain("kd"), names.fresh("omega"))
    entries += limit_entries(plant, names.gain("kd"))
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
        self._plant = {spelled(symbol.name) for symbol in taken}
        self._taken = set(self._plant)

    def reserve(self, symbols: frozenset[sp.Symbol]) -> None:
        self._taken |= {spelled(symbol.name) for symbol in symbols}

    def is_in_plant(self, name: str) -> bool:
        return spelled(name) in self._plant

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
        if _looks_like_a_name(value, names):
            raise InputError(
                f"unknown controller {quoted(value)}; choose {', '.join(STRUCTURES)}, "
                "or type a transfer function"
            )
    return as_controller(value)


def _looks_like_a_name(text: str, names: _Names) -> bool:
    """Whether text such as "P+I" means a structure, though it would parse as a constant gain."""
    words = [word for word in re.findall(r"[^\W\d]\w*", text) if not names.is_in_plant(word)]
    if words == [text.strip()] and words[0].isalpha() and len(words[0]) > 2:
        return True
    is_formula = re.search(r"[*^(]", text) or {"s", "S"} & set(words)
    return not is_formula and any(map(_STRUCTURE_WORD.fullmatch, words))


def _expanded(polynomial: Ratio, generators: Generators) -> Coefficients:
    divisor = generators.polynomial(polynomial.den)
    coefficients = generators.terms(polynomial.num).get(sp.S.Zero, (sp.S.Zero,))
    return tuple(value if divisor == 1 else cancelled(value / divisor) for value in coefficients)


def _product(left: Coefficients, right: Coefficients) -> Coefficients:
    generators = Generators()
    product = generators.ratio(polynomial_in_s(left)) * generators.ratio(polynomial_in_s(right))
    return _expanded(product, generators)


def _characteristic_entries(
    num: Coefficients,
    den: Coefficients,
    delay: sp.Expr,
    controller: Controller,
    names: _Names,
    notes: list[str],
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
    except DelayMarginError as error:
        notes.append(f"No Routh table: {error}.")
        return
    yield "routh_table", sp.ImmutableMatrix(table.table), "its Routh table, highest power first"
    yield (
        "stability_conditions",
        sp.Tuple(*table.conditions),
        "the loop without any delay is stable exactly when all of these hold"
        + _provisos(closed[0], controller),
    )


def _provisos(leading: sp.Expr, controller: Controller) -> str:
    """Where one of these is zero the loop has a lower order, and other conditions."""
    values = [leading, controller.num[-1]] if controller.den[-1] == 0 else [leading]
    stated = [f"{formula_text(value)} != 0" for value in values if value.is_zero is None]
    return f", provided that {' and '.join(dict.fromkeys(stated))}" if stated else ""


def _by_power(value: sp.Expr, omega: sp.Symbol) -> sp.Expr:
    generators = Generators()
    in_s = generators.ratio(value.xreplace({omega: s}))
    return polynomial_in_s(_expanded(in_s, generators)).xreplace({s: omega})


def _frequency_entries(
    num: Coefficients, den: Coefficients, delay: sp.Expr, omega: sp.Symbol
) -> Iterator[Entry]:
    parts = (*symbolic_axis_parts(num, omega), *symbolic_axis_parts(den, omega))
    real, imaginary = (_by_power(part, omega) for part in RESPONSE(*parts))
    yield "magnitude", MAGNITUDE(*parts), f"the loop gain |L(j*{omega})|"
    yield (
        "crossover_polynomial",
        _by_power(CROSSOVER(*parts), omega),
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


def _singular_entries(plant: Plant, kd: sp.Symbol, omega: sp.Symbol) -> Iterator[Entry]:
    parts = (*symbolic_axis_parts(plant.den, omega), *symbolic_axis_parts(plant.num, omega))
    undelayed = (_by_power(part, omega) for part in RESPONSE(*parts))
    lag = omega * plant.delay
    real, imaginary = RESPONSE(*undelayed, sp.cos(lag), -sp.sin(lag))
    size = _by_power(SQUARED_MODULI(*parts)[1], omega)
    yield (
        "generator",
        sp.signsimp(GENERATOR(real, size)),
        f"the kp that makes {omega} > 0 a singular frequency of an unfiltered PID, "
        "at the plant's own delay",
    )
    of_ki, of_kd, level = SINGULAR_LINE(omega, imaginary, size)
    yield (
        "singular_line",
        (level - of_kd * kd) / of_ki,
        f"the ki that, with that kp and any {kd}, puts a root at j*{omega}",
    )
