"""Plants and controllers: exact, immutable, and never simplified."""

import math
from dataclasses import dataclass
from typing import Any, Self

import sympy as sp

from ..base.errors import InputError
from ..base.inputs import CoefficientsLike, ControllerLike, NumberLike, PlantLike
from ..base.pid_law import PID_LAW, PID_PARAMETERS, parallel_gains, pid_coefficients
from ..base.result import Result
from ..base.transfer_algebra import Coefficients, s, trimmed
from ..parsing.coerce import matlab_gains, read_number
from ..parsing.named_values import NamedValues
from ..parsing.pid_text import typed_gains
from ..parsing.scalars import exact, is_infinity, number_text
from .model_text import SortedTerms
from .transfer_function import TransferFunction, require_causal, with_values

_UNITS = sp.S.Zero, sp.S.One


class Plant(TransferFunction):
    """A continuous-time process with one input, one output and a delay.

    Its numbers are exact, so 0.1 is one tenth. Common factors are never cancelled, because a
    cancelled unstable pole still makes a loop unstable.

    Parameters
    ----------
    num : PlantLike or CoefficientsLike
        The whole transfer function, such as ``"exp(-s)/(5s+1)"`` or a model of python-control,
        ``scipy.signal`` or SymPy. With ``den``, it is the numerator, highest power first.
    den : CoefficientsLike, optional
        The denominator, highest power first.
    delay : NumberLike, optional
        Dead time, which is added to any that ``num`` holds.

    Attributes
    ----------
    delay : sympy.Expr
        The dead time that multiplies the whole plant.

    Raises
    ------
    InputError
        If the model is malformed, ambiguous, discrete-time or too large, or its delay is negative.

    See Also
    --------
    PID, Controller

    Examples
    --------
    >>> Plant([1], [1, -1.5, 0.5], delay=0.3)
    Plant('exp(-0.3*s)/(s^2 - 1.5*s + 0.5)')
    >>> Plant("e^(-0.3s)/((s-1)(s-0.5))").den
    (1, -3/2, 1/2)
    """

    _WHAT = "the plant"

    def __init__(
        self,
        num: PlantLike | CoefficientsLike,
        den: CoefficientsLike | NumberLike | None = None,
        delay: NumberLike = 0,
    ) -> None:
        self._read(num, den)
        self._add_delay(exact(delay, "the delay"))
        self._check()

    def _add_delay(self, delay: sp.Expr) -> None:
        if delay:
            require_causal(delay)
            typed = self._typed and f"{self._typed}, delayed by {number_text(delay)}"
            self._set(delay=self.delay + delay, _typed=typed)

    def _check(self) -> None:
        if not any(any(coefficients) for _, coefficients in self._num_terms):
            raise InputError("the plant is zero, so no controller can act on it")
        is_constant = not (self.has_internal_delay or self.delay or self.num[1:] or self.den[1:])
        if is_constant and any(symbol.name == "z" for symbol in self.symbols):
            raise InputError("discrete-time models in z are not supported; write the plant in s")

    def _without_dead_time(self) -> "Plant":
        """Internal delays stay."""
        plant = Plant(self)
        plant._set(delay=sp.S.Zero, _typed=self._typed if self.delay == 0 else None)
        return plant


class Controller(TransferFunction):
    """A controller given as a transfer function, such as a lead filter or a Smith predictor.

    Parameters
    ----------
    num : ControllerLike or CoefficientsLike
        The whole transfer function, in any of the forms that :class:`Plant` takes. With ``den``,
        it is the numerator, highest power first.
    den : CoefficientsLike, optional
        The denominator, highest power first.

    Attributes
    ----------
    delay : sympy.Expr
        The dead time that multiplies the whole controller.

    Raises
    ------
    InputError
        If the model is malformed, ambiguous, discrete-time or too large, or its delay is negative.

    See Also
    --------
    PID

    Examples
    --------
    >>> Controller([1, 1], [1, 10])
    Controller('(s + 1)/(s + 10)')
    """

    _WHAT = "the controller"

    def __init__(
        self,
        num: ControllerLike | CoefficientsLike,
        den: CoefficientsLike | NumberLike | None = None,
    ) -> None:
        self._read(num, den)

    def _rational_part(self, terms: SortedTerms) -> Coefficients:
        if self.delay != 0 or self.has_internal_delay:
            raise InputError(
                "this needs a rational controller, and this one holds a delay; stability, "
                "delay_margin, roots and delay_windows take it"
            )
        return terms[0][1]


@dataclass(frozen=True, init=False, repr=False)
class PID(Controller):
    """The controller ``kp + ki/s + kd*s/(1 + tf*s)``, in parallel form.

    A gain of zero adds no pole, so ``PID(2)`` is a plain gain. A gain may be a symbol, such as
    ``"k"``, for use in :func:`derive`.

    Parameters
    ----------
    kp : NumberLike, optional
        The proportional gain.
    ki : NumberLike, optional
        The integral gain.
    kd : NumberLike, optional
        The derivative gain.
    tf : NumberLike, optional
        The time constant of the filter on the derivative. 0 means no filter.

    Attributes
    ----------
    kp, ki, kd, tf : sympy.Expr
        The same, as exact numbers.

    Raises
    ------
    InputError
        If a gain is not a finite real number or a formula in symbols, or ``tf`` is negative.

    Examples
    --------
    >>> PID(kp=0.8, kd=3)
    PID(kp=0.8, ki=0, kd=3)
    """

    kp: sp.Expr
    ki: sp.Expr
    kd: sp.Expr
    tf: sp.Expr

    def __init__(
        self, kp: NumberLike = 0, ki: NumberLike = 0, kd: NumberLike = 0, tf: NumberLike = 0
    ) -> None:
        self._fill(exact(kp, "kp"), exact(ki, "ki"), exact(kd, "kd"), exact(tf, "tf"))

    def _fill(self, kp: sp.Expr, ki: sp.Expr, kd: sp.Expr, tf: sp.Expr) -> None:
        if tf.is_negative:
            raise InputError("the filter time tf is negative; give 0 for no filter")
        num, den = pid_coefficients(kp, ki, kd, tf, bool(ki), bool(tf and kd))
        zero = sp.S.Zero
        top = tuple(num) if num[0] else trimmed(num) or (zero,)
        bottom = tuple([_UNITS[x] if type(x) is int else x for x in den])
        fields = vars(self)
        fields.update(kp=kp, ki=ki, kd=kd, tf=tf, delay=zero, _removable=0)
        fields.update(_num_terms=((zero, top),), _den_terms=((zero, bottom),))

    @classmethod
    def standard(
        cls,
        kc: NumberLike,
        ti: NumberLike | None = None,
        td: NumberLike = 0,
        n: NumberLike | None = None,
    ) -> "PID":
        """The controller ``kc*(1 + 1/(ti*s) + td*s/(1 + td*s/n))``, in standard form.

        Parameters
        ----------
        kc : NumberLike
            The controller gain.
        ti : NumberLike, optional
            The integral time. If it is left out or infinite, there is no integral action.
        td : NumberLike, optional
            The derivative time.
        n : NumberLike, optional
            How many times faster than ``td`` the derivative's filter is. If it is left out or
            infinite, there is no filter.

        Returns
        -------
        PID
            The same controller, with its gains in parallel form.

        Examples
        --------
        >>> PID.standard(kc=2, ti=5, td=0.5, n=10)
        PID(kp=2, ki=0.4, kd=1, tf=0.05)
        """
        given = {"kc": kc, "ti": ti, "td": td, "n": n}
        return pid_of({name: value for name, value in given.items() if value is not None})

    @classmethod
    def _with_values(cls, model: Any, values: NamedValues) -> Self:
        gains = (read_number(getattr(model, name), name, values) for name in PID_PARAMETERS)
        made = cls(*gains)
        made._set(_typed=model._echo_with(values))
        return made

    def to_sympy(self) -> sp.Expr:
        return PID_LAW(self.kp, self.ki, self.kd, self.tf, s)

    def __repr__(self) -> str:
        gains = {"kp": self.kp, "ki": self.ki, "kd": self.kd}
        if self.tf != 0:
            gains["tf"] = self.tf
        listed = ", ".join(f"{name}={number_text(gain)}" for name, gain in gains.items())
        return f"PID({listed})"

    __str__ = __repr__


def pid_of(settings: dict[str, Any], values: NamedValues | None = None) -> PID:
    """From settings in either form, by name. They may use the names in ``values``."""
    if is_parallel := set(settings) <= set(PID_PARAMETERS):
        pid = PID(**{name: read_number(x, name, values) for name, x in settings.items()})
    elif set(settings) & {"kp", "ki", "kd"} or set(settings) >= {"tf", "n"}:
        raise InputError("give either kp, ki, kd and tf, or kc, ti, td and n, and not both kinds")
    else:
        pid = PID(*_from_standard_form(settings, values))
    is_typed = any(isinstance(x, str) for x in settings.values())
    if not is_parallel or (is_typed and not all(map(_is_decimal, settings.values()))):
        listed = ", ".join(f"{name}={_setting_text(x)}" for name, x in settings.items())
        pid._set(_typed=with_values(f"PID({listed})", values))
    return pid


def _setting_text(value: Any) -> str:
    if isinstance(value, str) or is_infinity(value):
        return str(value).strip()
    return number_text(exact(value, "a setting"))


def _is_decimal(value: Any) -> bool:
    try:
        return math.isfinite(float(_setting_text(value)))
    except ValueError:
        return False


def _from_standard_form(settings: dict[str, Any], values: NamedValues | None) -> list[sp.Expr]:
    if "kc" not in settings:
        raise InputError("the standard form needs its gain kc, which multiplies every term")
    kc, td = (read_number(settings.get(name, 0), name, values) for name in ("kc", "td"))
    ti, n = (
        sp.oo
        if is_infinity(value := settings.get(name, math.inf))
        else read_number(value, name, values)
        for name in ("ti", "n")
    )
    if ti == 0:
        raise InputError("the integral time ti is 0; for no integral action, leave it out")
    if n.is_nonpositive:
        raise InputError("the filter ratio n must be positive; for no filter, leave it out")
    if td.is_negative and n != sp.oo:
        raise InputError("a negative derivative time td would make the filter unstable")
    *gains, tf = parallel_gains()(kc, ti, td, n)
    return [*gains, read_number(settings.get("tf", tf), "tf", values)]


def as_plant(value: Any, values: NamedValues | None = None) -> Plant:
    if values is not None:
        return Plant._with_values(value, values)
    return value if isinstance(value, Plant) else Plant(value)


def as_controller(value: Any, values: NamedValues | None = None) -> Controller:
    """``None`` stands for unity gain: the plant is then the whole loop."""
    if value is None:
        return PID(kp=1)
    if isinstance(value, Result):
        raise InputError(f"a {type(value).__name__} is not a controller; pass its .controller")
    if isinstance(value, str) and (settings := typed_gains(value)) is not None:
        return pid_of(settings, values)
    if isinstance(value, str) and (gains := matlab_gains(value, values)) is not None:
        pid = pid_of(gains)
        pid._set(_typed=with_values(value, values))
        return pid
    if values is not None:
        return (PID if isinstance(value, PID) else Controller)._with_values(value, values)
    return value if isinstance(value, Controller) else Controller(value)
