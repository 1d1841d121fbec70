import itertools

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import reference, times

import delaymargin as dm

# Each factor with its roots right of the axis and on it.
FACTORS = [
    ([1, 1], 0, 0),
    ([1, -1], 1, 0),
    ([1, 2], 0, 0),
    ([1, -2], 1, 0),
    ([1, 0], 0, 1),
    ([1, 0, 1], 0, 2),
    ([1, 0, 4], 0, 2),
    ([1, 1, 1], 0, 0),
    ([1, -1, 1], 2, 0),
    ([1, 0, 0, 0, 1], 2, 0),
    ([1, 0, 0, 1], 2, 0),
    ([1, 0, 0, 0, 0, 1], 2, 0),
    ([1, 2, 2, 4, 11, 10], 2, 0),
    ([-1], 0, 0),
]


@pytest.mark.parametrize("case", reference("routh"), ids=lambda case: " ".join(case["polynomial"]))
def test_reference_polynomials(case):
    result = dm.routh(case["polynomial"])
    assert (result.unstable_roots, result.axis_roots) == (
        case["unstable_roots"],
        case["axis_roots"],
    )
    assert (
        result.stable
        == all(result.conditions)
        == (case["unstable_roots"] + case["axis_roots"] == 0)
    )


def check_product(factors):
    polynomial = [1]
    for coefficients, _, _ in factors:
        polynomial = times(polynomial, coefficients)
    result = dm.routh(polynomial)
    assert result.unstable_roots == sum(factor[1] for factor in factors)
    assert result.axis_roots == sum(factor[2] for factor in factors)


def test_every_product_of_three_awkward_factors():
    for factors in itertools.combinations_with_replacement(FACTORS, 3):
        check_product(factors)


@given(st.lists(st.sampled_from(FACTORS), min_size=4, max_size=12))
def test_long_products(factors):
    check_product(factors)


def test_the_table_is_the_textbook_one():
    assert dm.routh([2, 1, 3, 5, 10]).table == (
        (2, 3, 10),
        (1, 5, 0),
        (-7, 10, 0),
        (sp.Rational(45, 7), 0, 0),
        (10, 0, 0),
    )


def test_repairs_are_named():
    assert dm.routh([1, 2, 2, 4, 11, 10]).repairs == ((3, "zero pivot"),)
    assert "(zero row)" in str(dm.routh([1, 1, 1, 1]))


@pytest.mark.parametrize(
    "text",
    [
        "a*s^2+b*s+c",
        "a*s^3+b*s^2+c*s+1",
        "-s^4-a*s^3-3s^2-b*s-c",
        "s^5+a*s^4+5s^3+b*s^2+4s+c",
        "s^3+a*s+b*c",
        "s^2/a+s/b+c",
        "a*b*c",
    ],
)
def test_symbolic_conditions_hold_exactly_where_the_numbers_are_stable(text):
    symbolic = dm.routh(text)
    polynomial = dm.Plant(text).to_sympy()
    for values in itertools.product([-1, 0, 1, 2, 3], repeat=3):
        point = dict(zip(sp.symbols("a b c"), values, strict=True))
        numeric = polynomial.subs(point)
        if numeric.has(sp.zoo, sp.nan):
            continue
        keeps_degree = sp.degree(numeric, sp.Symbol("s")) == len(symbolic.table) - 1
        expected = keeps_degree and dm.routh(numeric).stable
        assert all(condition.subs(point) for condition in symbolic.conditions) == expected


def test_irrational_coefficients_are_counted():
    assert dm.routh([1, sp.sqrt(2), 1, 2]).unstable_roots == 2


def test_high_degree():
    assert dm.routh("(s+1)^57*(s-2)*(s^2+3)").unstable_roots == 1


@pytest.mark.parametrize("bad", [[0, 0], "1/s", "s+exp(-s)", []])
def test_refusals(bad):
    with pytest.raises(dm.InputError):
        dm.routh(bad)
