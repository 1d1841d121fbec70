"""Applies the caps on size, before the work that would pass them is done."""

import math

import sympy as sp
from flint import fmpq, fmpq_mpoly

from .errors import InputError
from .input_limits import (
    MAX_EXPONENT,
    MAX_NESTED_POWERS,
    MAX_NODES,
    MAX_NUMBER_BITS,
    MAX_ORDER,
    MAX_POWER_NODES,
    MAX_TERMS,
    MAX_TREE_DEPTH,
)

TOO_LONG = f"a number needs more than the limit of {MAX_NUMBER_BITS} bits"
TOO_HIGH = f"the order is above the limit of {MAX_ORDER}"
_TOO_MANY_TERMS = "the expression has too many terms; give some symbols a value"
_MAX_PRODUCT_BITS = 300_000_000
_MAX_ROOT_BITS = 200
_BITS_PER_TERM = 500


def height(polynomial: fmpq_mpoly) -> int:
    """The bits of the longest coefficient."""
    return max((int(number.height_bits()) for number in polynomial.coeffs()), default=0)


def bounded_product(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    """The product, refused where it would pass a cap on size."""
    if right.is_one() or left.is_one():
        return left if right.is_one() else right
    pairs = len(left) * len(right)
    if pairs > 100 * MAX_TERMS or (
        pairs > MAX_TERMS and pairs * (height(left) + height(right)) > _MAX_PRODUCT_BITS
    ):
        raise InputError(_TOO_MANY_TERMS)
    return left * right


def bounded_gcd(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    """Cofactors can be vast: (a^n - 1)(b^n - 1) over (a - 1)(b - 1) has n^2 terms."""
    if min(len(left), len(right)) > 1 and left != right:
        shared = (pair for pair in zip(left.degrees(), right.degrees(), strict=True) if all(pair))
        growth = math.prod(int(max(pair)) for pair in shared)
        if growth * max(len(left), len(right)) > 300 * MAX_TERMS:
            raise InputError(_TOO_MANY_TERMS)
    return left.gcd(right)


def checked_weight(polynomial: fmpq_mpoly) -> int:
    """The cost of handling a polynomial that is within the caps, in short terms."""
    if polynomial.total_degree() > MAX_ORDER and max(polynomial.degrees()) > MAX_ORDER:
        raise InputError(TOO_HIGH)
    if len(polynomial) > MAX_TERMS:
        raise InputError(f"the expression has over {MAX_TERMS} terms; give some symbols a value")
    numbers = polynomial.coeffs()
    if sum(map(fmpq.height_bits, numbers)) < _BITS_PER_TERM:  # then so is their common denominator
        return len(numbers)
    # FLINT stores every coefficient over the common denominator.
    common, longest = 1, 0
    for number in numbers:
        common, longest = math.lcm(common, int(number.q)), max(longest, number.height_bits())
        if longest > MAX_NUMBER_BITS or common.bit_length() > 2 * MAX_NUMBER_BITS:
            raise InputError(TOO_LONG)
    return len(polynomial) * (1 + max(longest, common.bit_length()) // _BITS_PER_TERM)


def check_tree(expression: sp.Basic) -> None:
    """Refuse an expression that SymPy's own recursive walks would not survive."""
    level, nodes = [expression], 0
    for _ in range(MAX_TREE_DEPTH):
        nodes += sum(len(node.args) for node in level)
        if nodes > MAX_NODES:
            raise InputError(f"the expression has more parts than the limit of {MAX_NODES}")
        if not (level := [part for node in level for part in node.args]):
            return
    raise InputError(f"the expression nests deeper than the limit of {MAX_TREE_DEPTH}")


def check_power_part(part: sp.Expr) -> None:
    """The exponent of e, or either side of a power that is not whole."""
    pending = [(part, 1)]
    for _ in range(MAX_POWER_NODES):
        node, depth = pending.pop()
        depth += node.is_Function or (node.is_Pow and not node.exp.is_Integer)
        if depth > MAX_NESTED_POWERS:
            raise InputError(
                f"exponentials and roots nest deeper than the limit of {MAX_NESTED_POWERS}"
            )
        pending += [(argument, depth) for argument in node.args]
        if not pending:
            return
    raise InputError(f"an exponent or a root has more parts than the limit of {MAX_POWER_NODES}")


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power that is not whole if its value, or that of a factor, is out of range."""
    bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
    if bits > _MAX_ROOT_BITS:
        raise InputError(f"the number under a root needs more than {_MAX_ROOT_BITS} bits")
    if base.is_number and (size := abs(base.evalf(5))).is_Float and size:
        bits = max(bits, abs(float(sp.log(size))) / math.log(2))
    for term in sp.Add.make_args(exponent):
        size = abs(term.as_independent(*term.free_symbols, as_Add=False)[0].evalf(5))
        if not size.is_finite or size > MAX_EXPONENT:
            raise InputError(f"an exponent is above the limit of {MAX_EXPONENT}")
        if size * bits > MAX_NUMBER_BITS:
            raise InputError(TOO_LONG)
