"""Up to 64 models as the tables of one bit-parallel pass, and the test of whether they can share one."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from meanfield.model.declaration import Model
from meanfield.model.structure import Structure

from .layout import Layout
from .programs import affine, constant, fold
from .rules import LIKELY, ROUNDING, Rules, conditional_chance, tabulate
from .terms import Term, declared_terms

WIDTH = 64
#: The cells of the guide to the rungs. With many more cells than rungs, a search seldom goes on.
GUIDE = 1 << 12
_CELLS = np.arange(GUIDE + 1) / GUIDE
#: Each value of i in each size has a ladder of a kilobyte.
MOST_RESPONSES = 20_000
#: Weighted groups have no plain pass, and above this probability their clocks would tick too often.
MOST_WEIGHTED_CHANCE = 0.95
#: The `ladders` of a term that acts only when all the others transmit.
UNANIMOUS = -1
#: A plain tick makes this many moves: one for each member of a triangle.
MOVES = 3
#: A channel names this many of the states that transmit. Any others are looked up.
LISTED_BY = 2
_ALL = 2**WIDTH - 1
CHANNEL = np.dtype(
    [
        ("begin", "f8"),  # it owns the points from here to `end`, which lie as far apart as its total rate
        ("end", "f8"),
        ("peak", "f8"),  # the rate at one site
        ("ceiling", "f8"),  # for now, no lane has more than this share of the peak
        *((name, "i8") for name in ("sites", "aliases", "order", "ladders")),
        *((name, "u4") for name in ("by", "by_too")),
        # Its moves. One that it lacks is all zeros. `feeds` is all ones if one changes the source of a field.
        *((name + move, "u4") for move in "abc" for name in ("term_", "source_", "target_")),
        *(("feeds_" + move, "u8") for move in "abc"),
        ("base", "u8"),  # site i has its nodes at members[base + i * width], and `second` and `third` on
        *((name, "u8") for name in ("width", "second", "third")),
        ("own", "u8"),  # all ones if the site is a node itself
        ("lacks_third", "u8"),  # all ones for a node or an edge
        ("passing", "?"),  # discrete time only: each site is visited once a step
        ("aimed", "?"),  # a tick is for one member of a group, and not the whole group
        ("varies", "?"),
        ("plain", "?"),  # at a constant rate, on a node, or on an edge or triangle that is not aimed
    ],
    align=True,
)
#: The part of a channel, from `begin` to `end` as shares of the total rate, that acts in the lanes of `mask`.
#: It has `scale` sites to a unit of that, and `last` is the last of them.
RUNG = np.dtype(
    [*((name, "f8") for name in ("begin", "end", "scale")), ("mask", "u8"), ("last", "u4"), ("channel", "u4")]
)


class LaneModels(NamedTuple):
    """The terms of the lanes' models. Every lane has the same ones, and they differ in numbers alone."""

    models: Sequence[Model]
    #: By lane.
    terms: list[list[Term]]
    #: By term, lane, and 1 and each field: its multiple in the rate.
    rates: np.ndarray
    #: By field, lane and state: the source if all nodes were in that state. By field and lane: the decay.
    sources: np.ndarray
    decays: np.ndarray

    def field_ranges(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By field and lane: bounds that hold for ever, from these present values on.

        A field relaxes towards source / decay, and the source lies between those of the single states.
        """
        rests = self.sources / self.decays[..., None]
        return np.minimum(rests.min(axis=2), values), np.maximum(rests.max(axis=2), values)

    def rate_ranges(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By term and lane: the least and the most that a rate is while the fields stay in their ranges."""
        ends = self.rates[..., 1:] * np.array([low.T, high.T])[:, None]
        steady = self.rates[..., 0]
        return steady + ends.min(axis=0).sum(axis=2), steady + ends.max(axis=0).sum(axis=2)


def lane_models(models: Sequence[Model], structure: Structure, discrete: bool) -> LaneModels | None:
    """The models as lanes, or None if they cannot share a pass.

    They can if each rate is constant or, in continuous time, linear in fields whose sources are linear in the
    densities and whose decays are constant.
    """
    first = models[0]
    if first.has_waits or (discrete and first.fields):
        return None
    declared = {model: declared_terms(model, structure) for model in dict.fromkeys(models)}
    if not all(_are_alike(terms, declared[first]) for terms in declared.values()):
        return None
    acting = np.any([[constant(term.steps) != 0 for term in terms] for terms in declared.values()], axis=0)
    kept = {model: [terms[place] for place in np.flatnonzero(acting)] for model, terms in declared.items()}
    numbers = {model: _numbers(model, terms) for model, terms in kept.items()}
    found = [each for model in models if (each := numbers[model]) is not None]
    if len(found) < len(models):
        return None
    rates, sources, decays = (np.stack(parts, axis=1) for parts in zip(*found, strict=True))
    lanes = LaneModels(models, [kept[model] for model in models], rates, sources, decays)
    return lanes if _fit(lanes, structure, discrete) else None


def _are_alike(these: list[Term], those: list[Term]) -> bool:
    def same_factor(one: Term, other: Term) -> bool:
        if one.factor is None or other.factor is None:
            return one.factor is other.factor or 0 in (constant(one.steps), constant(other.steps))
        return 0 in (constant(one.steps), constant(other.steps)) or np.allclose(
            one.factor, other.factor, 1e-12, 0
        )

    return len(these) == len(those) and all(
        (one.place, one.order) == (other.place, other.order) and same_factor(one, other)
        for one, other in zip(these, those, strict=True)
    )


def _numbers(model: Model, terms: list[Term]) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """One lane's part of `rates`, `sources` and `decays`, if all are linear."""
    fields = [field.name for field in model.fields]
    rates = np.zeros((len(terms), 1 + len(fields)))
    for row, term in zip(rates, terms, strict=True):
        if (value := constant(term.steps)) is not None:
            row[0] = max(value, 0.0)
        elif (form := affine(term.steps, fields)) is not None:
            row[:] = form
        else:
            return None
    sources = np.zeros((len(fields), len(model.states)))
    decays = np.zeros(len(fields))
    for place, field in enumerate(model.fields):
        form = affine(fold(model, field.source), model.states)
        decay = constant(fold(model, field.decay))
        if form is None or not decay:
            return None
        sources[place] = form[0] + form[1:]
        decays[place] = decay
    return rates, sources, decays


def _fit(lanes: LaneModels, structure: Structure, discrete: bool) -> bool:
    terms = lanes.terms[0]
    initial = np.array([field.initial for field in lanes.models[0].fields])
    lowest, highest = lanes.rate_ranges(*lanes.field_ranges(initial[:, None]))
    if lowest.min(initial=0) < -ROUNDING:  # a single run finds out whether that really happens
        return False
    graded = [place for place in range(len(terms)) if _is_graded(lanes, place)]
    if sum(terms[place].order + 1 for place in graded) > MOST_RESPONSES:
        return False
    if discrete and any(term.factor is not None for each in lanes.terms for term in each):
        return False
    in_groups = [term.order > 0 for term in terms]
    weighted = getattr(structure, "weighted", False)
    return not (discrete and weighted and highest[in_groups].max(initial=0) > MOST_WEIGHTED_CHANCE)


def _is_graded(lanes: LaneModels, term: int) -> bool:
    return lanes.terms[0][term].order > 1 and any(terms[term].response[:-1].any() for terms in lanes.terms)


class LaneTables(NamedTuple):
    """What a pass reads. A ladder turns a uniform number into the lanes whose chance is above it."""

    #: One for each term, and then one for each `_Bundle`.
    channels: np.ndarray
    #: And by cell of a uniform number, the first rung that can hold it.
    rungs: np.ndarray
    guide: np.ndarray
    #: A ladder for each i of each graded term: the lanes' chances, falling, and the masks of the first so
    #: many lanes.
    levels: np.ndarray
    masks: np.ndarray
    #: By channel: the states that transmit, then -1. All rows are as long, so that the end can be predicted.
    by: np.ndarray


class _Bundle(NamedTuple):
    """Transitions from different states that tick together. In any one lane, one at most can act."""

    rate: float
    terms: list[int]


def lane_rules(lanes: LaneModels, structure: Structure, n: int) -> Rules:
    """Rules with all the lanes' terms, each as the lane with the highest rate for it has it."""
    busiest = np.abs(lanes.rates).sum(axis=2).argmax(axis=1) if len(lanes.rates) else ()
    terms = [lanes.terms[lane][term] for term, lane in enumerate(busiest)]
    for place, term in enumerate(terms):
        if _is_graded(lanes, place):
            terms[place] = term._replace(
                response=np.max([each[place].response for each in lanes.terms], axis=0)
            )
    return tabulate(lanes.models[0], structure, n, terms)


def lane_tables(
    lanes: LaneModels, rules: Rules, layout: Layout, discrete: bool, rates: np.ndarray
) -> LaneTables:
    """The tables for these `rates`, by term and lane. A rate that varies is given by its bound."""
    terms = rules.terms
    chances = _conditional(rules, rates) if discrete else rates
    passing = (chances.max(axis=1, initial=0) > LIKELY) & discrete
    if layout.weighted:
        passing &= terms["order"] == 0
    as_hazard = discrete & ~passing

    def ticking(term: int, values: np.ndarray) -> np.ndarray:
        return -np.log1p(-values) if as_hazard[term] else values

    paces = np.array([ticking(term, row) for term, row in enumerate(chances)]).reshape(chances.shape)
    varies = np.asarray(lanes.rates[..., 1:].any(axis=(1, 2)))
    can_bundle = (terms["order"] == 0) & (terms["factor"] < 0) & ~varies & (np.ptp(paces, axis=1) == 0)
    bundled = [] if discrete else np.flatnonzero(can_bundle).tolist()
    bundles = _bundles(bundled, terms["source"].tolist(), paces[:, 0].tolist())
    # A bundle's channel is made from that of its first term, and the terms' own never tick.
    origins = np.array([*range(len(terms)), *(bundle.terms[0] for bundle in bundles)], int)
    paces = paces[origins]
    paces[bundled] = 0
    paces[len(terms) :] = np.reshape([bundle.rate for bundle in bundles], (-1, 1))
    peaks = np.where(passing[origins], 1.0, paces.max(axis=1, initial=0))
    channels = _channels(terms[origins], layout, peaks, varies[origins])
    channels["passing"] = passing[origins]
    _set_moves(channels, lanes, terms, bundles)
    by = _transmitting(rules.by[origins])
    channels["by"], channels["by_too"] = by.T[:LISTED_BY]
    shares = _shares(paces, peaks[:, None])
    shares[varies[origins]] = 1  # the lanes' fields decide
    rungs = _rungs(channels, *_ladders(shares))
    ladders = [np.zeros((0, paces.shape[1]))]
    for term in np.flatnonzero(~terms["unanimous"]).tolist():
        channels["ladders"][term] = sum(map(len, ladders))
        responses = np.transpose([each[term].response for each in lanes.terms])
        ladders.append(_shares(ticking(term, responses * chances[term]), paces[term]))
    levels, masks = _ladders(np.concatenate(ladders))
    guide = np.searchsorted(rungs["end"], _CELLS).astype(np.uint32)
    return LaneTables(channels, rungs, guide, levels, masks, by)


def _rungs(channels: np.ndarray, levels: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Cut each channel at the levels of its ladder."""
    begins, ends = channels["begin"][:, None], channels["end"][:, None]
    cuts = _shares(np.maximum(ends - levels * (ends - begins), begins), ends.max(initial=0))
    widths = np.diff(cuts.ravel(), prepend=0).reshape(cuts.shape)
    channel, height = np.nonzero(widths > 0)
    rungs = np.zeros(len(channel), RUNG)
    rungs["end"] = cuts[channel, height]
    rungs["begin"][1:] = rungs["end"][:-1]
    rungs["scale"] = channels["sites"][channel] / widths[channel, height]
    rungs["mask"] = masks[channel, height]
    rungs["last"] = channels["sites"][channel] - 1
    rungs["channel"] = channel
    return rungs


def _bundles(terms: list[int], sources: list[int], rates: list[float]) -> list[_Bundle]:
    """Share these transitions out among as few ticks as will do, by McNaughton's (1959) wrap-around rule.

    Their rates are laid end to end, state by state, and wrapped into `MOVES` rows. No state is longer than a
    row, so none lies above itself. A bundle is what lies one above the other between two ends.
    """
    terms = sorted(terms, key=sources.__getitem__)
    ends = list(accumulate(rates[term] for term in terms))
    if not any(ends):
        return []
    leaving = np.bincount([sources[term] for term in terms], [rates[term] for term in terms])
    row = max(ends[-1] / MOVES, float(leaving.max()))
    bundles = []
    for low, high in pairwise(sorted({0.0, row, *(end % row for end in ends)})):
        places = [bisect_right(ends, (low + high) / 2 + move * row) for move in range(MOVES)]
        # By source, since rounding can leave a sliver in which a state does lie above itself.
        found = {sources[terms[place]]: terms[place] for place in places if place < len(terms)}
        if found:
            bundles.append(_Bundle(high - low, list(found.values())))
    return bundles


def _set_moves(channels: np.ndarray, lanes: LaneModels, terms: np.ndarray, bundles: list[_Bundle]) -> None:
    feeds = (lanes.sources[..., terms["source"]] != lanes.sources[..., terms["target"]]).any(axis=(0, 1))
    rows = [[term] * (order + 1) for term, order in enumerate(terms["order"].tolist())]
    rows += [bundle.terms for bundle in bundles]
    for place, move in enumerate("abc"):
        having = np.flatnonzero([len(row) > place for row in rows])
        made = np.array([row[place] for row in rows if len(row) > place], int)
        channels[f"term_{move}"][having] = made
        channels[f"source_{move}"][having] = terms["source"][made]
        channels[f"target_{move}"][having] = terms["target"][made]
        channels[f"feeds_{move}"][having[feeds[made]]] = _ALL


def _transmitting(by: np.ndarray) -> np.ndarray:
    """From the marks by channel and state. A row with fewer states than another repeats its first."""
    listed = [np.flatnonzero(row).tolist() or [0] for row in by]
    most = max([LISTED_BY, *map(len, listed)])
    rows = [states + states[:1] * (most - len(states)) + [-1] for states in listed]
    return np.array(rows, np.int64).reshape(len(by), most + 1)


def _conditional(rules: Rules, rates: np.ndarray) -> np.ndarray:
    """Each probability in a step, a transition's given that no earlier one was taken."""
    chances = rates.copy()
    spare = np.ones((len(rules.states), rates.shape[1]))
    for term in np.flatnonzero(rules.terms["order"] == 0):
        left = spare[rules.terms["source"][term]]
        chances[term] = [
            conditional_chance(*pair) if pair[0] else 0.0 for pair in zip(rates[term], left, strict=True)
        ]
        left -= rates[term]
    return np.asarray(np.minimum(chances, 1.0))


def _shares(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    return np.asarray(parts / np.where(wholes > 0, wholes, 1))


def _channels(terms: np.ndarray, layout: Layout, peaks: np.ndarray, varies: np.ndarray) -> np.ndarray:
    orders = terms["order"]
    aimed = (orders > 0) & (~terms["exclusive"] | (terms["factor"] >= 0))
    rates = peaks * layout.totals[orders] * np.where(aimed, orders + 1, 1)
    channels = np.zeros(len(terms), CHANNEL)
    channels["end"] = np.cumsum(rates)
    channels["begin"][1:] = channels["end"][:-1]
    channels["peak"] = peaks
    channels["sites"] = layout.counts[orders]
    channels["base"] = layout.bases[orders]
    channels["aliases"] = layout.firsts[orders]
    channels["ladders"] = UNANIMOUS
    channels["order"] = orders
    channels["width"] = np.where(orders > 0, orders + 1, 0)
    channels["second"] = np.minimum(orders, 1)
    channels["third"] = np.minimum(orders, 2)
    channels["own"][orders == 0] = _ALL
    channels["lacks_third"][orders < 2] = _ALL
    channels["aimed"] = aimed
    channels["varies"] = varies
    channels["plain"] = ~aimed & ~varies & (orders < MOVES) & (terms["factor"] < 0)
    return channels


def _ladders(chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    padded = np.zeros((len(chances), WIDTH))
    padded[:, : chances.shape[1]] = chances
    ranking = np.argsort(-padded, axis=1, kind="stable")
    levels = np.zeros((len(chances), WIDTH + 1))
    levels[:, :-1] = np.take_along_axis(padded, ranking, axis=1)
    masks = np.zeros((len(chances), WIDTH + 1), np.uint64)
    masks[:, 1:] = np.bitwise_or.accumulate(np.uint64(1) << ranking.astype(np.uint64), axis=1)
    return levels, masks
