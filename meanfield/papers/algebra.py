"""What the papers' closed forms share."""

import math
from collections.abc import Mapping

from ..errors import InputError


def positive_roots(a: float, b: float, c: float) -> tuple[float, ...]:
    """The roots above 0 of a·x² + b·x + c, in rising order. `a` may be 0.

    >>> positive_roots(1, -3, 2), positive_roots(0, 2, -1), positive_roots(1, 0, 1)
    ((1.0, 2.0), (0.5,), ())
    """
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return ()
    # The schoolbook formula loses the small root to cancellation.
    q = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    roots = {top / bottom for top, bottom in ((q, a), (c, q)) if bottom}
    return tuple(sorted(root for root in roots if root > 0))


def check_divisors(paper: str, divisors: Mapping[str, float]) -> None:
    """Refuse parameters at which a paper's formulas would divide by 0."""
    for name, value in divisors.items():
        if value <= 0:
            raise InputError(
                f"{name} is {value:g}, but the {paper} paper's formulas divide by it. "
                "Give a positive value, or analyse the full model with equations()"
            )
