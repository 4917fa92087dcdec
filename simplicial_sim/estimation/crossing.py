"""Finding where a rising chance is one half: short rounds close in, and fresh runs measure it."""

import numpy as np
from scipy import special

from .brackets import MOST_SHORT_ROUNDS, WHOLE_LINE, Bracket, Curve, Found, Round, RunRound
from .intervals import CUBIC, MISS_BY_ROUND, Fit, affordable_degree, jackknife_error, leave_one_out

#: The last round spans the log odds within this, over the fourth root of the number of runs. So the more
#: runs, the narrower the fit, and the bias of a cubic falls faster than its error.
_REACH = 5.5
#: A short round has this many replicas or more, and after the first, about this many independent runs at each
#: position.
_FEWEST_SHORT = 2
_SHORT_RUNS = 8
#: After the rounds that only find the neighbourhood, it has this share of the last round's replicas.
_FIRST_ROUNDS = 2
_SHORT_SHARE = 1 / 8
#: A bracket has settled once it shares this much with the one before, and the runs differ in their fate at
#: this share of its positions. Replicas that all step at one place show it too wide, yet narrow it slowly.
_SETTLED_OVERLAP = 0.45
_SETTLED_MIXED = 0.2
#: A round is made again if the rise takes up less than this share of its bracket, where a cubic cannot follow
#: it.
_LEAST_FILL = 0.5
#: A round that leaves the point unbounded is made again with twice the replicas, up to this many times those
#: asked.
_MOST_GROWTH = 4
#: Replicas whose runs act as one are little more than coins, for which Student's test needs this many in all.
_FEWEST_RUNS = 32
#: In placing a bracket, runs count for up to this many times their worth, since one step locates a replica's
#: rise.
_TRUST = 2
#: One round narrows a bracket by this factor at most: the rise may lie anywhere between two of its positions.
_MOST_NARROWING = 16
#: A bracket is at least this many times as wide as its rise lay beyond the one before.
_PURSUIT = 3
#: The logistic curves that are weighed: so many centres over three widths of the bracket, each with these
#: scales.
_CENTRES = 73
_SCALES = np.geomspace(0.015, 1, 10)
#: With many replicas a bracket spans so little of the rise that flatter curves are needed. Those are taken
#: whose log odds span a third of a settled bracket's, or more.
_FLAT_SCALES = np.geomspace(1, 16, 7)[1:]
_LEAST_SLOPE = 1 / 3
#: The chance of a freak run, far from the rise. It keeps one such run from flattening the curve.
_FREAK = 0.01


class Crossing:
    """One search. Making it runs the short rounds, which give `centre` and `bracket`.

    The values of a round are shares of runs. A replica is worth about `worth` independent runs.
    """

    def __init__(self, run: RunRound, replicas: int, worth: int, degree: int = CUBIC) -> None:
        replicas = max(replicas, _FEWEST_RUNS // worth)
        self._run = run
        self._replicas = replicas
        self._worth = worth
        self._degree = degree
        self._reach = _REACH * (replicas * worth) ** -0.25
        flattest = 1 / (_LEAST_SLOPE * 2 * self._reach)
        self._scales = np.append(_SCALES, [scale for scale in _FLAT_SCALES if scale < flattest])
        self._rounds: list[Round] = []
        self.bracket = WHOLE_LINE
        self.centre = 0.5
        for done in range(MOST_SHORT_ROUNDS):
            count = _FEWEST_SHORT
            if done:
                count = max(count, _SHORT_RUNS // worth)
            if done >= _FIRST_ROUNDS:
                count = max(count, int(_SHORT_SHARE * replicas))
            before = self.bracket
            latest = run(before, count)
            self._close_in(latest)
            is_off_the_line = self.centre in WHOLE_LINE and done + 1 >= _FIRST_ROUNDS
            is_steady = self.bracket.overlap(before) > _SETTLED_OVERLAP
            if is_off_the_line or (is_steady and _mixed_share(latest) >= _SETTLED_MIXED):
                break

    def measure(self) -> Found:
        """Run the last round, and again if it shows that its bracket was a poor one or its runs too few."""
        replicas = self._replicas
        for miss in MISS_BY_ROUND:
            asked = self.bracket
            last = self._run(asked, replicas)
            used = last.bracket
            found, is_certain = self._judge(last, miss)
            self._close_in(last)
            # Where positions are whole nodes, a round may be as narrow as it can be.
            is_narrow = (
                _LEAST_FILL * used.width < self.bracket.width or asked.width < _LEAST_FILL * used.width
            )
            if is_certain or (found.place == "inside" and is_narrow):
                break
            if found.place != "inside":
                replicas = min(2 * replicas, _MOST_GROWTH * self._replicas)
                if found.interval.runs_off(used):
                    self.bracket = self.bracket.joined(used)
        return found

    def _judge(self, last: Round, miss: float) -> tuple[Found, bool]:
        """What a round shows, and whether that is a point beyond the line for certain."""
        used = last.bracket
        shares = last.values.mean(axis=0)
        others = leave_one_out(last.values)
        curve = Curve(last.positions, shares, jackknife_error(others))
        degree = affordable_degree(self._degree, len(last.positions))
        fit = Fit(last.positions, shares - 0.5, others - 0.5, miss, degree)
        interval = fit.rise()
        if used.low == 0 and fit.at(0).low > 0 and not interval.exists:
            return Found("below", interval, curve), True
        if used.high == 1 and fit.at(1).high < 0 and not interval.exists:
            return Found("above", interval, curve), True
        return Found(interval.place(used, seems_below=shares.mean() > 0.5), interval, curve), False

    def _close_in(self, latest: Round) -> None:
        """Weigh logistic curves by all runs near the bracket, and move to where their mean rises."""
        self._rounds.append(latest)
        width = self.bracket.width
        middle = self.bracket.low + width / 2
        fine = np.linspace(self.bracket.low - width, self.bracket.high + width, _CENTRES)
        centres = np.tile(fine, len(self._scales))
        scales = np.repeat(width * self._scales, _CENTRES)
        log_likelihood = np.zeros(len(centres))
        for positions, shares in self._rounds:
            near = np.abs(positions - middle) <= width
            chances = _FREAK + (1 - 2 * _FREAK) * special.expit((positions[near, None] - centres) / scales)
            hits = shares[:, near].sum(axis=0)
            fits = hits @ np.log(chances) + (len(shares) - hits) @ np.log1p(-chances)
            # Runs that share their randomness tell less than their number.
            log_likelihood += fits * min(_TRUST * self._worth / len(positions), 1)
        mean_curve = special.expit((fine[:, None] - centres) / scales) @ special.softmax(log_likelihood)
        low, centre, high = np.interp(special.expit([-self._reach, 0, self._reach]), mean_curve, fine)
        self.centre = float(np.clip(centre, 0, 1))
        # A rise beyond the bracket is only guessed at, and a bracket that narrowed would creep towards it.
        beyond = abs(centre - middle) - width / 2 if 0 < centre < 1 else 0.0
        least_width = min(max(width / _MOST_NARROWING, _PURSUIT * beyond), 1.0)
        self.bracket = Bracket.around(low, high, least_width)


def _mixed_share(latest: Round) -> float:
    """The share of the positions at which some runs won and some lost."""
    shares = latest.values.mean(axis=0)
    return float(np.mean((shares > 0) & (shares < 1)))
