"""Random plants as plain text, LaTeX and MATLAB, each with the function that it stands for.

The function is built beside the text, and is never read from it.
"""

from decimal import Decimal
from fractions import Fraction
from functools import reduce
from random import Random

from .cases import ZERO
from .families import ONE, random_size
from .models import (
    Given,
    Model,
    Roots,
    random_number,
    random_polynomial,
    random_ratio,
    random_roots,
    random_states,
    with_roots,
)
from .polynomials import Polynomial, add, common_factor, times

Part = tuple[str, Model]


def _decimal(value: Fraction) -> str:
    return format(Decimal(value.numerator) / value.denominator, "f")


def _scientific(value: Fraction) -> tuple[str, int]:
    exponent = Decimal(_decimal(value)).adjusted()
    return _decimal(value / Fraction(10) ** exponent), exponent


class Text:
    """Writes a formula in s. A dialect changes the spellings."""

    names = ("K", "T", "T_1", "tau", "a", "b2", "zeta")

    def __init__(self, rng: Random) -> None:
        self.rng, self.values = rng, {}
        self._has_symbols = rng.random() < 0.3

    def pick(self, *options: str) -> str:
        return self.rng.choice(options)

    def digits(self, value: Fraction) -> str:
        plain = _decimal(value)
        return self.pick(plain, plain, plain.removeprefix("0"), "{}E{}".format(*_scientific(value)))

    def symbol(self, name: str) -> str:
        return name

    def number(self, value: Fraction) -> str:
        """A positive one, or a symbol that is given that value afterwards."""
        name = self.pick(*self.names)
        if self._has_symbols and name not in self.values and self.rng.random() < 0.5:
            self.values[name] = value
            return self.symbol(name)
        return self.digits(value)

    def brackets(self, text: str) -> str:
        return f"({text})"

    def product(self, left: str, right: str) -> str:
        is_clear = left[-1] == ")" or left.replace(".", "").isdigit()
        signs = ["*", " * ", "·", "×"] + ["", " "] * (is_clear and right[0] in "(s")
        return left + self.pick(*signs) + right

    def quotient(self, top: str, bottom: str) -> str:
        return f"{top}{self.pick('/', ' / ')}({bottom})"

    def power(self, base: str, exponent: int) -> str:
        return base + self.pick(f"^{exponent}", f"**{exponent}", "⁰¹²³⁴"[exponent])

    def exponential(self, text: str) -> str:
        return self.pick("exp({})", "e^({})", "e^{{{}}}").format(text)

    def sign(self, is_negative: bool) -> str:
        return self.pick("-", " - ", " − ") if is_negative else self.pick("+", " + ")

    def whole(self, text: str) -> str:
        return self.pick("{}", "{}", "G(s) = {}", "{};").format(text)

    def polynomial(self, p: Polynomial) -> str:
        text = ""
        for k in sorted((k for k, x in enumerate(p) if x), reverse=self.rng.random() < 0.7):
            term = self.power("s", k) if k > 1 else "s"
            if not k or abs(p[k]) != 1:
                number = self.number(abs(p[k]))
                term = self.product(number, term) if k else number
            text += (self.sign(p[k] < 0) if text or p[k] < 0 else "") + term
        return text.strip()

    def delay(self) -> Part:
        delay = random_size(self.rng)
        return self.exponential("-" + self.polynomial([ZERO, delay])), Model.of([ONE], delay=delay)

    def factor(self) -> Part:
        p = random_polynomial(self.rng, self.rng.choice((1, 1, 2)))
        p = self.rng.choice((p, p, p, [ONE, ONE], [-ONE, ONE]))  # so that factors repeat
        text, count = self.brackets(self.polynomial(p)), self.rng.choice((1, 1, 1, 2, 3))
        return self.power(text, count) if count > 1 else text, Model.of(times(*[p] * count))

    def joined(self, parts: list[Part]) -> Part:
        texts, models = zip(*parts, strict=True)
        return reduce(self.product, texts), reduce(Model.times, models)

    def ratio(self, may_echo: bool) -> Part:
        rng, gain = self.rng, random_number(self.rng)
        top = [(self.number(gain), Model.of([gain]))]
        top += [self.factor() for _ in range(rng.randint(0, 1))]
        top, num = self.joined(top + [self.delay() for _ in range(rng.choice((0, 1, 1, 2)))])
        bottom, den = self.joined([self.factor() for _ in range(rng.randint(1, 2))])
        if may_echo and rng.random() < 0.2:
            echo, late = self.joined([self.factor(), self.delay()])
            bottom, den = bottom + self.sign(True) + echo, den.plus(late.negative())
        return self.quotient(top, bottom), num.times(den.inverse())

    def formula(self) -> Part:
        shape = self.rng.randrange(5)
        if shape > 1:
            return self.ratio(may_echo=True)
        (left, first), (right, second) = self.ratio(False), self.ratio(False)
        if shape == 0:
            return self.product(self.brackets(left), self.brackets(right)), first.times(second)
        if self.values and len(common_factor(first.den[ZERO], second.den[ZERO])) > 1:
            self.values = {}  # poles that meet only once a symbol has its value stay two modes
            return self.formula()
        is_negative = self.rng.random() < 0.5
        model = first.plus(second.negative() if is_negative else second)
        return left + self.sign(is_negative) + right, model

    def given(self) -> Given:
        text, model = self.formula()
        return Given(self.whole(text), model, self.values)


class Latex(Text):
    names = ("K", "T", "T_1", "tau", "theta", "K_p", "omega_n", "gain")

    def digits(self, value: Fraction) -> str:
        plain, (digits, exponent) = _decimal(value), _scientific(value)
        ratio = rf"\frac{{{value.numerator}}}{{{value.denominator}}}"
        return self.pick(plain, plain, plain, ratio, rf"{digits} \times 10^{{{exponent}}}")

    def symbol(self, name: str) -> str:
        stem, _, subscript = name.partition("_")
        stem = stem if len(stem) == 1 else r"\mathrm{gain}" if stem == "gain" else f"\\{stem} "
        return stem + (self.pick("_{} ", "_{{{}}}").format(subscript) if subscript else "")

    def brackets(self, text: str) -> str:
        return self.pick("({})", r"\left({}\right)", r"\left[{}\right]", r"\bigl({}\bigr)").format(
            text
        )

    def product(self, left: str, right: str) -> str:
        return left + self.pick("", "", " ", r"\,", r" \cdot ", r"\times ") + right

    def quotient(self, top: str, bottom: str) -> str:
        return rf"\{self.pick('frac', 'frac', 'dfrac', 'tfrac')}{{{top}}}{{{bottom}}}"

    def power(self, base: str, exponent: int) -> str:
        return base + self.pick(f"^{exponent} ", f"^{{{exponent}}}")

    def exponential(self, text: str) -> str:
        return self.pick("e^{{{}}}", r"\mathrm{{e}}^{{{}}}", r"\exp\left({}\right)").format(text)

    def whole(self, text: str) -> str:
        frames = "{}", "${}$", r"\[ G(s) = {}. \]", r"\begin{{equation}} {} \end{{equation}}"
        return self.pick(*frames).format(text)


class Matlab(Text):
    """Blocks that are joined by operators and by calls, or a formula in s = tf('s')."""

    def __init__(self, rng: Random) -> None:
        super().__init__(rng)
        self._lines = ["s = tf('s');"]

    def product(self, left: str, right: str) -> str:
        return left + self.pick("*", " * ") + right

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{exponent}"

    def exponential(self, text: str) -> str:
        return f"exp({text})"

    def sign(self, is_negative: bool) -> str:
        return self.pick("{}", " {} ", " {} ...\n ").format("-" if is_negative else "+")

    def whole(self, text: str) -> str:
        return "\n".join([*self._lines, self.pick("{}", "G = {};", "G = {} % done").format(text)])

    def _named(self, text: str) -> str:
        name = f"G{len(self._lines)}"
        self._lines.append(f"{name} = {text};{self.pick('', '  % a part')}")
        return name

    def _entry(self, value: Fraction) -> str:
        return "-" * (value < 0) + self.digits(abs(value)) if value else "0"

    def _matrix(self, *rows: list[Fraction]) -> str:
        gap = self.pick(" ", ", ", ",")
        return f"[{'; '.join(gap.join(map(self._entry, row)) for row in rows)}]"

    def _roots(self, roots: Roots) -> str:
        entries = (
            self._entry(x) + (f"{'-+'[y > 0]}{_decimal(abs(y))}{self.pick(*'ij')}" if y else "")
            for x, y in roots
        )
        return f"[{self.pick(' ', '; ').join(entries)}]"

    def _call(self, may_be_states: bool) -> tuple[str, Model]:
        """Without its closing bracket."""
        rng, shape = self.rng, self.rng.randrange(3 + may_be_states)
        if shape == 3:
            matrices, model = random_states(rng, 3)
            return f"ss({', '.join(self._matrix(*each) for each in matrices)}", model
        zeros, poles, gain = random_roots(rng, 1), random_roots(rng, 2), random_number(rng)
        if shape == 2:
            text = f"zpk({self._roots(zeros)}, {self._roots(poles)}, {self.number(gain)}"
            return text, Model.of(with_roots(zeros, gain), with_roots(poles))
        num, den = random_ratio(rng, 2)
        bottom = self._matrix(den[::-1])
        if shape == 1:
            bottom, den = (
                f"conv({bottom}, poly({self._roots(poles)}))",
                times(den, with_roots(poles)),
            )
        return f"tf({self._matrix(num[::-1])}, {bottom}", Model.of(num, den)

    def _controller(self) -> Part:
        kp, first, second, third = numbers = [random_size(self.rng) for _ in range(4)]
        name, count = self.pick("pid", "pidstd"), self.rng.randint(1, 4)
        ki, kd, tf = numbers[1:] if name == "pid" else (kp / first, kp * second, second / third)
        lag = [ONE, tf] if count == 4 else [ONE]
        top = add(times([ki, kp], lag), [0, 0, kd * (count > 2)])
        model = Model.of(top, [ZERO, *lag]) if count > 1 else Model.of([kp])
        return f"{name}({', '.join(map(self.digits, numbers[:count]))})", model

    def _block(self, may_be_states: bool = False) -> Part:
        (text, model), delay = self._call(may_be_states), random_size(self.rng)
        shape, key = self.rng.randrange(6), self.pick("InputDelay", "OutputDelay")
        if shape < 2:
            return f"{text})", model
        late, number = model.times(Model.of([ONE], delay=delay)), self.digits(delay)
        if shape < 5:
            ending = self.pick(", '{}', {})", ", {}={})", ")*exp(-{1}*s)")
            return text + ending.format(key, number), late
        name = self._named(f"{text}, '{key}', 7)")  # setting it again replaces it
        self._lines.append(self.pick("{}.{} = {};", "set({}, '{}', {});").format(name, key, number))
        return name, late

    def formula(self) -> Part:
        shape = self.rng.randrange(8)
        if shape < 2:
            return super().formula()
        left, first = self._block(may_be_states=shape != 3)
        if shape == 2:
            return left, first
        right, second = self._controller() if self.rng.random() < 0.4 else self._block()
        right = self._named(right) if self.rng.random() < 0.5 else right
        if shape == 3:
            return self.pick("{} + {}", "parallel({}, {})").format(left, right), first.plus(second)
        if shape < 6:
            return self.pick("{}*{}", "series({}, {})").format(left, right), first.times(second)
        sign = self.pick("", "", ", -1", ", +1")
        return f"feedback({left}, {right}{sign})", first.fed_back(second, 1 if "+" in sign else -1)
