from flint import arb, fmpq, fmpq_poly, fmpz_poly
from hypothesis import given
from hypothesis import strategies as st

from delaymargin.numerics.arithmetic.precision import certify
from delaymargin.numerics.polynomials.exact import positive_roots
from delaymargin.numerics.polynomials.isolation import simple_positive_roots

roots = st.builds(
    lambda digits, power: fmpq(digits, 1000) * fmpq(10) ** power,
    st.integers(1, 9999),
    st.integers(-9, 9),
)
gaps = st.sampled_from([0, fmpq(1, 10**30), fmpq(1, 10**9), fmpq(1, 1000), 1])


@given(
    st.lists(
        st.tuples(roots, gaps, st.sampled_from(["pair", "near miss", "negative"])),
        min_size=1,
        max_size=5,
    )
)
def test_positive_roots_are_those_that_were_planted(factors):
    polynomial, planted = fmpq_poly([1]), []
    for root, gap, kind in factors:
        centred = fmpq_poly([root if kind == "negative" else -root, 1])
        if kind == "pair" or gap == 0:
            polynomial *= centred * (centred + (1 if kind == "negative" else -1) * gap * root)
            planted += [] if kind == "negative" else [root, root * (1 + gap)]
        else:
            polynomial *= centred**2 + (gap * root) ** 2

    def check():
        found = positive_roots(polynomial(fmpq_poly([0, 0, 1])))
        assert [each.multiplicity for each in found] == [
            planted.count(x) for x in sorted(set(planted))
        ]
        for each, root in zip(found, sorted(set(planted)), strict=True):
            assert each.ball.overlaps(arb(root).sqrt()) and each.ball.rel_accuracy_bits() > 80

    certify(check)


def test_the_quick_way_takes_simple_roots_and_declines_double_ones():
    simple = fmpz_poly([-6, 11, -6, 1])
    assert [float(root) for root in simple_positive_roots(simple)] == [1, 2, 3]
    assert simple_positive_roots(simple * fmpz_poly([-3, 1])) is None
