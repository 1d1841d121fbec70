"""Reads a file of definitions and lemmas, and hands its steps to the kernel one by one."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from os import PathLike
from pathlib import Path

import sympy as sp

from ...derivations.base.errors import InputError, quoted
from ..kernel.classical import CLASSICAL
from ..kernel.kernel import GOAL, LANGUAGE, Step, Theorem, Use, check
from ..language.notions import Number
from ..language.parser import Language
from ..language.phrases import NAME, clauses, statement_and_plain_domain
from ..language.terms import Definition, is_reserved
from ..provers.procedures import Procedures
from .search import ProofSearch

_HEAD = rf"({NAME})\s*(?:\(\s*({NAME}(?:\s*,\s*{NAME})*)\s*\))?"
_LET = re.compile(rf"let\s+{_HEAD}\s*:?=\s*(.+)")
_FUNCTION = re.compile(rf"function\s+{_HEAD}")
_LEMMA = re.compile(
    rf"(?:lemma|theorem)\s+({NAME})\s*:\s*(.+?)(?:\s+by\s+(\w+))?(?:\s+using\s+(.+))?"
)
_USE = re.compile(rf"({NAME})\s*(?:\((.*)\))?")
_VALUE = re.compile(rf"({NAME})\s*(?:=|(?=->))\s*(.+)")


@dataclass
class Script:
    """Steps are checked when they are first asked for, each after those that it cites."""

    source: str
    steps: dict[str, Step] = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)
    """The text of each, by name."""
    language: Language = LANGUAGE
    _places: dict[str, tuple[Language, int]] = field(default_factory=dict)
    _theorems: dict[tuple[str, float], Theorem | None] = field(default_factory=dict)

    @staticmethod
    @lru_cache(maxsize=16)  # many claims may share one file, whose lemmas are checked once
    def read(text: str, source: str) -> "Script":
        """An entry starts at the left edge and goes on over indented lines. # starts a comment."""
        script = Script(source)
        for line, entry in _entries(text):
            with script._at(line):
                script._add(entry, line)
        return script

    @contextmanager
    def _at(self, line: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.source}, line {line}: {error}") from None

    def _add(self, entry: str, line: int) -> None:
        if found := _LEMMA.fullmatch(entry):
            name, text, rule, cited = found.groups()
            uses = [_use(each) for each in clauses(cited)] if cited else []
            if name in (GOAL, *CLASSICAL, *self.steps):
                raise InputError(f"the name {quoted(name)} is taken; choose another")
            for use in uses:
                if use.name not in (GOAL, *CLASSICAL, *self.steps):
                    raise InputError(
                        f"{quoted(use.name)} is not an earlier lemma or a classical theorem"
                    )
            step = Step(name, *statement_and_plain_domain(text, self.definitions), rule or "", uses)
            self.steps[name], self._places[name] = step, (self.language, line)
        elif found := _LET.fullmatch(entry) or _FUNCTION.fullmatch(entry):
            name, parameters = found[1], re.findall(NAME, found[2] or "")
            if is_reserved(name) or name in self.definitions:
                raise InputError(f"{quoted(name)} already has a meaning; choose another name")
            earlier = " ".join([*map(str, self.steps.values()), *self.definitions.values()])
            if name in re.findall(NAME, earlier):  # a reader would take the two for one
                raise InputError(f"{quoted(name)} is a variable above; choose another name")
            if entry.startswith("let"):
                definition = self.language.definition(parameters, found[3])
            else:
                variables = tuple(sp.Dummy(each, real=True) for each in parameters)
                value = sp.Function(name, real=True)(*variables)
                definition = Definition(Number(value), variables)
            self.definitions[name] = entry
            self.language = self.language.with_names(**{name: definition})
        else:
            raise InputError(
                "expected 'let NAME = ...', 'function NAME(x)' or "
                f"'lemma NAME: STATEMENT by RULE using ...', found {quoted(entry)}"
            )

    def theorem(self, name: str, effort: float = 1) -> Theorem | None:
        """None if it, or a step that it cites, does not follow."""
        if (name, effort) not in self._theorems:
            step, (language, line) = self.steps[name], self._places[name]
            cited = {use.name for use in step.uses} & set(self.steps)
            known = {each: found for each in cited if (found := self.theorem(each, effort))}
            with self._at(line):
                if set(known) != cited:
                    found = None
                elif step.rule:
                    found = check(step, language, known, Procedures(effort))
                else:
                    found = ProofSearch(language, own_theorem, effort).prove(step, known)
            self._theorems[name, effort] = found
        return self._theorems[name, effort]

    def needed_by(self, *names: str) -> list[Step]:
        """These steps and all that they rest on, in the order of the file."""
        wanted = set(names)
        for name in reversed(self.steps):
            if name in wanted:
                wanted |= {use.name for use in self.steps[name].uses}
        return [step for name, step in self.steps.items() if name in wanted]

    def stated(self, names: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """These steps as text, and the definitions that they use, directly or through others."""
        texts = tuple(str(self.steps[name]) for name in names)
        words = set(re.findall(NAME, " ".join(texts)))
        for name, entry in reversed(self.definitions.items()):
            if name in words:
                words |= set(re.findall(NAME, entry))
        return texts, tuple(entry for name, entry in self.definitions.items() if name in words)


def read_lemmas(path: str | PathLike[str]) -> Script:
    try:
        data = Path(path).read_bytes()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return Script.read(data.decode("utf-16" if is_wide else "utf-8-sig"), Path(path).name)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or "it is not a path"
        raise InputError(f"cannot read the lemmas in {quoted(path)}: {cause}") from None
    except UnicodeDecodeError:
        raise InputError(f"{quoted(path)} is not text; save it as UTF-8") from None


@cache
def own_script(name: str) -> Script:
    """One of the files that come with this package."""
    return Script.read(files(__package__).joinpath(f"{name}.txt").read_text("utf-8"), name)


def own_theorem(name: str) -> Theorem | None:
    return own_script("one_pole").theorem(name)


def _entries(text: str) -> Iterator[tuple[int, str]]:
    entries: list[tuple[int, list[str]]] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if words := line.partition("#")[0].split():
            if not (entries and line[0].isspace()):
                entries.append((number, []))
            entries[-1][1].extend(words)
    return ((number, " ".join(words)) for number, words in entries)


def _use(text: str) -> Use:
    if not (found := _USE.fullmatch(text)):
        raise InputError(f"write a citation as NAME or NAME(x = value), not {quoted(text)}")
    values = {}
    for each in clauses(found[2]) if found[2] else ():
        if not (pair := _VALUE.fullmatch(each)) or pair[1] in values:
            raise InputError(f"give each variable one value, as in x = 2*y, not {quoted(each)}")
        values[pair[1]] = pair[2]
    return Use(found[1], values)
