"""Finds every root of a quasi-polynomial in a rectangle.

Floats propose, a ball test proves each root, and the argument principle shows that none is missed.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx

from ..arithmetic.precision import NeedsPrecision
from ..arithmetic.progress import report
from ..arithmetic.reals import as_arb
from ..polynomials.quasi import QuasiPolynomial
from .winding import BallQuasiPolynomial, whole_turns

# Off centre, so that a cut is unlikely to pass through a root with round coordinates.
_CUT = 0.4871

Hints = Callable[[float, float], list[complex]]
"""Guesses at the roots right of a line and below a height, by one who knows more of the model."""


class Rectangle(NamedTuple):
    left: arb
    right: arb
    bottom: arb
    top: arb

    def path(self) -> list[acb]:
        left, right, bottom, top = self
        corners = [acb(left, bottom), acb(right, bottom), acb(right, top), acb(left, top)]
        return [*corners, corners[0]]

    def holds(self, ball: acb) -> bool:
        x, y = ball.real, ball.imag
        if self.left < x < self.right and self.bottom < y < self.top:
            return True
        if x < self.left or x > self.right or y < self.bottom or y > self.top:
            return False
        raise NeedsPrecision("on which side of a line a root lies")

    def halves(self) -> tuple["Rectangle", "Rectangle"]:
        left, right, bottom, top = self
        if right - left > top - bottom:
            cut = (left + (right - left) * _CUT).mid()
            return self._replace(right=cut), self._replace(left=cut)
        cut = (bottom + (top - bottom) * _CUT).mid()
        return self._replace(top=cut), self._replace(bottom=cut)


class RootSearch:
    """For a quasi-polynomial whose roots, but for one at the origin, are simple."""

    def __init__(self, quasi: QuasiPolynomial, hints: Hints | None = None) -> None:
        self._quasi, self._hints = quasi, hints
        self._value = BallQuasiPolynomial(quasi)
        order, _ = quasi.at_origin()
        self._found: list[tuple[acb, int]] = [(acb(0), order)] if order else []
        self._is_mirrored = quasi.is_mirrored()
        self._upper_half: list[acb] = []
        self._widest, self._tiny = arb(0), arb(2) ** (3 - ctx.prec // 2)
        self._has_multiple_roots = False

    def count_in(self, box: Rectangle) -> int:
        return whole_turns(self._value.angle_along(box.path()), 2 * arb.pi())

    def roots_in(self, box: Rectangle, count: int) -> list[tuple[acb, int]]:
        """The ``count`` roots in a rectangle, each with its multiplicity."""
        from ..floats.root_guesses import root_guesses

        known = self._known_in(box)
        if self._hints is not None and count > known:
            for start in self._hints(float(box.left), float(box.top)):
                self._newton_from(acb(start.real, start.imag))
            known = self._known_in(box)
        guesses = root_guesses(
            self._quasi, float(box.left), float(box.right), float(box.top), count
        )
        while count > known and (starts := next(guesses, None)) is not None:
            for start in starts:
                self._newton_from(acb(start.real, start.imag))
            known = self._known_in(box)
        if count > known + 1:
            self._add_multiple_roots()
        pending = [] if known == count else [(box, count)]
        for _ in range(200 * count + 10 * ctx.prec):
            if not pending:
                return [(ball, order) for ball, order in self._found if box.holds(ball)]
            part, expected = pending.pop()
            if expected > self._known_in(part):
                self._newton_from(acb(part.left + part.right, part.bottom + part.top) / 2)
            if expected != self._known_in(part):
                report("Finding roots", len(self._found), count)
                first, second = part.halves()
                in_first = self.count_in(first)
                pending += [(first, in_first), (second, expected - in_first)]
        raise NeedsPrecision("two roots that lie close together")

    def _add_multiple_roots(self) -> None:
        """No ball can prove one, so they are found exactly, once."""
        if not self._has_multiple_roots:
            exact = self._quasi.multiple_real_roots()
            self._found += [(acb(as_arb(root)), order) for root, order in exact]
            self._has_multiple_roots = True

    def _known_in(self, box: Rectangle) -> int:
        return sum(order for ball, order in self._found if box.holds(ball))

    def _newton_from(self, point: acb) -> None:
        """Run Newton's method, and keep its limit if a simple root is proved to be there."""
        for _ in range(40):
            point, negligible = self._tidied(point)
            value, slope = self._value.with_slope(point)
            if not (step := value / slope).is_finite():
                return
            if abs(step).mid() < negligible:
                if (ball := self._proved_root(point, value, 2 * abs(step))) is not None:
                    self._add(ball)
                return
            point -= step

    def _tidied(self, point: acb) -> tuple[acb, arb]:
        """An exact point of the upper half plane, on any line of symmetry that it nearly is on."""
        x, y, negligible = point.real.mid(), abs(point.imag).mid(), abs(point) * self._tiny
        if y < negligible:
            return acb(x), negligible
        return acb(0 if self._is_mirrored and abs(x) < negligible else x, y), negligible

    def _proved_root(self, point: acb, value: acb, reach: arb) -> acb | None:
        """A ball near the point z that holds one simple root other than 0, if that is proved.

        This is the interval Newton test on a square X around z. Between any two points of X the
        mean of f' lies in the rectangle f'(X). So if that leaves out 0, X holds at most one root,
        and if z - f(z)/f'(X) lies in X, then by Brouwer's theorem it holds a root.
        """
        square = point + acb(error := arb(0, reach.upper()), error)
        ball = point - value / self._value.slope(square)
        if not (ball.is_finite() and square.contains(ball)):
            return None
        # The only root in the square is its own image under any symmetry of the square and of f.
        if point.imag.is_zero():
            ball = acb(ball.real)
        elif not ball.imag > 0:
            return None
        elif self._is_mirrored and point.real.is_zero():
            ball = acb(0, ball.imag)
        return None if ball.contains(0) else ball

    def _add(self, ball: acb) -> None:
        """Record a root of the upper half plane and its conjugate, unless it may be known."""
        self._widest = self._widest.max(ball.imag.rad()).upper()
        heights = ball.imag + arb(0, self._widest)
        first = bisect_left(self._upper_half, heights.lower(), key=_height)
        last = bisect_right(self._upper_half, heights.upper(), key=_height)
        if any(ball.overlaps(other) for other in self._upper_half[first:last]):
            return
        insort(self._upper_half, ball, key=_height)
        self._found += [(ball, 1)] if ball.imag.is_zero() else [(ball, 1), (ball.conjugate(), 1)]


def _height(ball: acb) -> arb:
    return ball.imag.mid()
