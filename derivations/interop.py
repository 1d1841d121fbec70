"""Reads the systems of python-control, scipy.signal and sympy.physics.control.

They are recognised by their attributes, so that reading imports none of those packages.
"""

import warnings
from typing import Any

import sympy as sp
from flint import fmpq_mat, fmpq_poly

from .algebra import Coefficients, from_fmpq, s
from .caps import MAX_ORDER
from .errors import DelayMarginError, InputError
from .scalars import coefficient_list, exact, rational
from .sizes import TOO_HIGH

_MIMO = "MIMO systems are not supported; pick one input and one output"
_ROUND_OFF = (
    "the state-space model's numerator began with terms no larger than round-off, which were "
    "dropped; give coefficients to keep them"
)


def control_system(num: Coefficients, den: Coefficients) -> Any:
    try:
        import control
    except ImportError:
        raise DelayMarginError("this needs python-control; pip install control") from None
    return control.tf(
        *([float(rational(value, "the model")) for value in side] for side in (num, den))
    )


def is_system(value: Any) -> bool:
    modules = [kind.__module__ for kind in type(value).__mro__]
    return any(
        module.startswith(("control.", "scipy.signal.", "sympy.physics.control."))
        for module in modules
    )


def system_parts(system: Any) -> tuple[Any, Any]:
    """The numerator and denominator, each as coefficients or as an expression in s."""
    if getattr(system, "dt", None) or getattr(system, "sampling_time", None):
        raise InputError("discrete-time systems are not supported; give a continuous-time model")
    for count in ("ninputs", "noutputs", "inputs", "outputs", "num_inputs", "num_outputs"):
        size = getattr(system, count, 1)
        if isinstance(size, int) and size != 1:
            raise InputError(_MIMO)
    if isinstance(system, sp.Basic):
        return _sympy_parts(system)
    if hasattr(system, "A"):
        return _state_space_parts(system.A, system.B, system.C, system.D)
    if hasattr(system, "gain"):
        gain = exact(system.gain, "the gain")
        return gain * _with_roots(system.zeros), _with_roots(system.poles)
    if hasattr(system, "ninputs") and hasattr(system, "num"):
        return system.num[0][0], system.den[0][0]
    if hasattr(system, "num"):
        return system.num, system.den
    raise InputError(f"a {type(system).__name__} has no transfer function; fit one to it first")


def _sympy_parts(system: Any) -> tuple[Any, Any]:
    if hasattr(system, "state_matrix"):
        return _state_space_parts(*(matrix.tolist() for matrix in system.args))
    system = system.doit()
    if not hasattr(system, "den"):
        raise InputError(_MIMO)
    if str(system.var) == "z":
        raise InputError("discrete-time models in z are not supported; write the system in s")
    others = (system.num.free_symbols | system.den.free_symbols) - {system.var}
    if any(str(symbol) in ("s", "S") for symbol in others):
        raise InputError(f"the system is in {system.var} but has a parameter named s; rename that")
    return system.num.xreplace({system.var: s}), system.den.xreplace({system.var: s})


def _with_roots(roots: Any) -> sp.Expr:
    if len(roots) > MAX_ORDER:
        raise InputError(TOO_HIGH)
    factors = (
        s - exact(root.real, "a pole or zero") - sp.I * exact(root.imag, "a pole or zero")
        for root in roots
    )
    return sp.Mul(*factors)


def _state_space_parts(a: Any, b: Any, c: Any, d: Any) -> tuple[Coefficients, Coefficients]:
    """Exactly, and keeping hidden modes: det(sI - A + BC) = det(sI - A)(1 + C(sI - A)^-1 B)."""
    if len(a) > MAX_ORDER:
        raise InputError(TOO_HIGH)
    den = num = fmpq_poly([1])
    if len(a):
        den = _matrix(a).charpoly()
        num = (_matrix(a) - _matrix(b) * _matrix(c)).charpoly()
    num = num + (_matrix(d)[0, 0] - 1) * den
    if len(a) and _matrix(d)[0, 0] == 0 and isinstance(a[0][0], float):
        num = _without_round_off(num, _matrix(a), _matrix(b), _matrix(c))
    return _descending(num), _descending(den)


def _without_round_off(num: fmpq_poly, a: fmpq_mat, b: fmpq_mat, c: fmpq_mat) -> fmpq_poly:
    """The numerator less the leading terms whose C A^k B cancels to the rounding of floats."""
    a_size, b_size, c_size = (
        fmpq_mat(m.nrows(), m.ncols(), list(map(abs, m.entries()))) for m in (a, b, c)
    )
    for length in range(a.nrows(), 0, -1):
        if abs((c * b)[0, 0]) * 2**50 > a.nrows() * (c_size * b_size)[0, 0]:
            if len(num) > length:
                warnings.warn(_ROUND_OFF, stacklevel=2)
            return num.truncate(length)
        b, b_size = a * b, a_size * b_size
    return num


def _matrix(rows: Any) -> fmpq_mat:
    return fmpq_mat([[rational(entry, "the state-space model") for entry in row] for row in rows])


def _descending(polynomial: fmpq_poly) -> Coefficients:
    values = [from_fmpq(value) for value in reversed(polynomial.coeffs())]
    return coefficient_list(values or [0], "the state-space model") or (sp.S.Zero,)
