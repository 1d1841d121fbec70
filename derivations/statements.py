"""Statements about real numbers and loops, as trees that SymPy cannot decide behind our back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from .models import PID, Controller, Plant

Relation = Literal[">", ">=", "==", "!="]


@dataclass(frozen=True)
class Comparison:
    """``left relation right``. It is false wherever one of ``needs`` is."""

    left: sp.Expr
    relation: Relation
    right: sp.Expr
    needs: tuple["Comparison", ...] = ()
    """What makes both sides defined, since SymPy turns x/x into 1."""

    @property
    def difference(self) -> sp.Expr:
        return self.left - self.right

    def negated(self) -> "Comparison":
        if self.relation in ("==", "!="):
            return replace(self, relation="!=" if self.relation == "==" else "==")
        return Comparison(self.right, ">=" if self.relation == ">" else ">", self.left, self.needs)

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}".replace("**", "^")


@dataclass(frozen=True)
class Junction:
    word: Literal["and", "or"]
    parts: tuple["Statement", ...]

    def negated(self) -> "Junction":
        parts = tuple(part.negated() for part in self.parts)
        return Junction("or" if self.word == "and" else "and", parts)


Statement = Comparison | Junction


def conjuncts(statement: Statement) -> Iterator[Statement]:
    if isinstance(statement, Junction) and statement.word == "and":
        for part in statement.parts:
            yield from conjuncts(part)
    else:
        yield statement


def comparisons(statement: Statement) -> Iterator[Comparison]:
    if isinstance(statement, Comparison):
        yield statement
        yield from statement.needs
    else:
        for part in statement.parts:
            yield from comparisons(part)


def symbols_of(statement: Statement) -> set[sp.Symbol]:
    sides = (side for each in comparisons(statement) for side in (each.left, each.right))
    return set().union(*(side.free_symbols for side in sides))


@dataclass(frozen=True)
class LoopQuantity:
    """A number that the solvers give for each value of the symbols in a loop."""

    kind: str
    plant: Plant
    controller: Controller

    @property
    def names(self) -> set[str]:
        return {symbol.name for symbol in self.plant.symbols | self.controller.symbols}

    def at(self, values: dict[str, Any]) -> tuple[Plant, Controller]:
        symbols = self.plant.symbols | self.controller.symbols
        numbers = {symbol: values[symbol.name] for symbol in symbols}

        def filled(coefficients: tuple[sp.Expr, ...]) -> list[sp.Expr]:
            return [value.xreplace(numbers) for value in coefficients]

        plant, controller = self.plant, self.controller
        if plant.has_internal_delay:
            plant = Plant(plant.to_sympy().xreplace(numbers))
        else:
            plant = Plant(filled(plant.num), filled(plant.den), plant.delay.xreplace(numbers))
        if isinstance(controller, PID):
            return plant, PID(*filled((controller.kp, controller.ki, controller.kd, controller.tf)))
        return plant, Controller(filled(controller.num), filled(controller.den))
