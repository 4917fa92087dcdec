"""The wake of a vanishing infection: the states, such as R, that are empty until it has passed.

Kirkwood's closure asks what share of a recovered node's neighbours are susceptible. That does not vanish
with the infection, and it is below 1, since the recovered lie in chains. So a seed's growth depends on its
wake, which follows from the seed in turn: the seed feeds it, it fades by itself, and it grows as the seed
does. The two are settled in turns.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..systems.linear import shifted, solve_linear

#: A wake grows at least at this share of the rate at which it is fed, since lasting immunity has no steady
#: level. So below the threshold a seed's growth rate is only close, though it has the right sign.
_LEAST_GROWTH = 1e-5
_RESIDUAL = 1e-9
#: The share of a turn's change in a level's logarithm that is taken, and the most that it can be. The
#: share is cut for a level that swings, as one does that the seed drains almost as fast as it feeds it.
_DAMPING = 0.7
_REACH = 3.0
_CUT = 0.5
_RECOVERY = 1.2
#: No level starts below this multiple of the seed beside it, since it could not soon rise from there.
_LEAST_START = 1e-3
_MOST_TURNS = 60
#: The growth rate has settled once it has hardly moved in so many turns. Levels about 0 may never do so.
_STEADY_TURNS = 3
#: It also stands still while a wake is far too large, so the whole size must be right to this share.
_OF_SIZE = 0.02
#: Above a threshold, the tolerance is taken beside this many times the growth rate. Below it the rate is not
#: exact anyway, and may move by this share.
_AWAY = 100
_BELOW = 1e-3


class Grown(NamedTuple):
    """A seed of size 1 that has settled. All but `rate` and `proportions` is by coordinate of the wake."""

    rate: float
    proportions: np.ndarray
    #: The size of the seed in the same place, and the flow from it into the wake.
    beside: np.ndarray
    fed: np.ndarray


def settle_together(
    grow: Callable[[np.ndarray], Grown],
    fading: Any,
    signed: np.ndarray,
    tolerance: float,
    hint: Grown | None,
) -> Grown | None:
    """A seed beside the wake that it leaves, or None if they do not settle. `hint` is one at nearby values.

    `grow` takes the wake's levels, as multiples of the seed beside them. A wake that stayed where it is would
    drive the seed elsewhere. `fading` is the matrix by which it changes of itself. `signed` marks fields.
    """
    first = grow(np.zeros(len(signed))) if hint is None else hint
    # Just at a threshold, a lasting wake may swing with the growth rate. That of a rate of 0 then serves.
    settled = (_in_turns(grow, fading, signed, tolerance, first, keeps_up) for keeps_up in (True, False))
    return next(filter(None, settled), None)


def _in_turns(
    grow: Callable[[np.ndarray], Grown],
    fading: Any,
    signed: np.ndarray,
    tolerance: float,
    held: Grown,
    keeps_up: bool,
) -> Grown | None:
    rates = deque[float](maxlen=_STEADY_TURNS)
    shares = np.full(len(signed), _DAMPING)
    step = np.zeros(len(signed))
    multiples = None
    for _ in range(_MOST_TURNS):
        pace = float(np.abs(held.fed).sum())
        if not pace:
            return grow(held.fed)
        growth = max(held.rate if keeps_up else 0.0, _LEAST_GROWTH * pace)
        wanted = solve_linear(shifted(fading, growth), -held.fed, _RESIDUAL) / held.beside
        if multiples is None:
            multiples = np.where(signed, wanted, np.maximum(wanted, _LEAST_START))
        else:
            last, step = step, _log_ratio(wanted, multiples)
            shares = np.minimum(shares * np.where(step * last < 0, _CUT, _RECOVERY), _DAMPING)
            multiples = np.where(signed, wanted, multiples * np.exp(shares * step))
        if not np.isfinite(multiples).all():
            break
        held = grow(multiples)
        rates.append(held.rate)
        is_steady = np.ptp(rates) <= max(tolerance * max(pace, _AWAY * held.rate), -_BELOW * held.rate)
        due, size = np.maximum([wanted, multiples], 0.0) @ held.beside
        if len(rates) == _STEADY_TURNS and is_steady and abs(size - due) <= _OF_SIZE * due:
            return held
    return None


def _log_ratio(wanted: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Within `_REACH`, and at its low end where nothing, or less, is wanted."""
    with np.errstate(all="ignore"):
        logs = np.where((wanted > 0) & (present > 0), np.log(wanted / present), -_REACH)
    return np.clip(logs, -_REACH, _REACH)
