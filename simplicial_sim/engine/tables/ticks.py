"""The kinds of tick of one run's uniformization, and the table of what each does.

Every tick has one form, so that no branch asks for its kind: it reads three nodes that stand in a row in
`members`, and writes them back. The table leaves those beyond its site as they were.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .layout import Layout
from .needs import MOST_TABULATED_SIZE
from .rules import Rules

#: Every four kinds cost a pass over a block, so groups of more sizes than this are left to other samplers.
MOST_GATES = 32
#: The signed sums of a block fit in this many bits each, so one addition serves several.
SLOT_BITS, SLOTS = 10, 6
#: The `term` of a kind whose rate is constant.
STEADY = -1
#: The `gate` of a kind whose table tells all.
OPEN = -1
#: A kind of tick owns the share of the total rate from `begin`, with `scale` sites to a unit of that.
KIND = np.dtype(
    [
        ("begin", "f8"),
        ("scale", "f8"),
        ("sites", "f8"),
        ("base", "u8"),  # site i starts at members[base + i * width]
        ("width", "u8"),
        ("own", "u8"),  # all ones if the site is a node itself
        ("weight", "f8"),  # its total rate, or what multiplies the rate of its `term` to give that
        ("term", "i8"),
        ("gate", "i8"),  # the term whose response decides
        ("aims", "i8"),  # the sites in one group
        ("aliases", "i8"),  # where the alias table of its groups starts
    ]
)


class TickTables(NamedTuple):
    """An index of the tables is a kind's number and then three states, of `shift` bits each."""

    #: Those of nodes come first, then those of edges, and so on.
    kinds: np.ndarray
    #: The number of the first kind of edges, and that of the first of larger groups.
    first_edge: int
    first_triangle: int
    shift: int
    #: The new states (a byte each), and the change in the infected.
    outcomes: np.ndarray
    #: By word, then by index: whether a node changes, and the change in each state's count but the first's.
    changes: np.ndarray
    #: Whether the tick must pass its gate. It is empty if no kind has one.
    gated: np.ndarray
    #: By index and field: the change in its source.
    jumps: np.ndarray


class _Kind(NamedTuple):
    """A tick at one site."""

    rate: float
    term: int
    order: int
    #: By member and by the states of three nodes: the member's state afterwards.
    after: np.ndarray
    gate: int = OPEN


def tick_tables(rules: Rules, layout: Layout, usable: bool) -> TickTables:
    """Tabulate the ticks. Unless they are `usable`, the tables are empty."""
    states = len(rules.states)
    usable = usable and int((rules.terms["order"] >= MOST_TABULATED_SIZE).sum()) <= MOST_GATES
    shift = max(1, (states - 1).bit_length()) if usable else 0
    grid = np.minimum(np.indices((1 << shift,) * 3).reshape(3, -1), states - 1)
    found = [*_node_kinds(rules, grid), *_group_kinds(rules, grid)] if usable else []
    found.sort(key=lambda kind: kind.order)
    kinds = np.zeros(len(found), KIND)
    # A last row of zeros takes the ticks that a gate turns away.
    outcomes = np.zeros((len(found) + 1, grid.shape[1]), np.int64)
    gated = np.zeros(outcomes.shape, bool)
    changes = np.zeros((-(-states // SLOTS), *outcomes.shape), np.int64)
    jumps = np.zeros((*outcomes.shape, len(rules.feeds)))
    for number, (rate, term, order, after, gate) in enumerate(found):
        _place_kind(kinds[number], layout, order)
        kinds["gate"][number] = gate
        kinds["weight"][number] = rate * layout.totals[order] * kinds["aims"][number]
        kinds["term"][number] = term
        before = grid[: len(after)]
        gated[number] = gate != OPEN and after[0] != before[0]
        outcomes[number] = _outcomes(rules, grid, after)
        jumps[number] = (rules.feeds[:, after] - rules.feeds[:, before]).sum(axis=1).T
        changes[0, number] = (after != before).sum(axis=0)
        for state in range(1, states):
            change = (after == state).sum(axis=0) - (before == state).sum(axis=0)
            changes[state // SLOTS, number] += change << SLOT_BITS * (state % SLOTS)
    return TickTables(
        kinds=kinds,
        first_edge=sum(kind.order < 1 for kind in found),
        first_triangle=sum(kind.order < 2 for kind in found),
        shift=shift,
        outcomes=outcomes.astype(np.int32).ravel(),
        changes=changes.reshape(len(changes), -1),
        gated=gated.ravel() if gated.any() else np.zeros(0, bool),
        jumps=jumps.reshape(outcomes.size, len(rules.feeds)),
    )


def _place_kind(kind: Any, layout: Layout, order: int) -> None:
    kind["sites"] = layout.counts[order]
    kind["base"] = layout.bases[order]
    kind["aliases"] = layout.firsts[order]
    kind["aims"] = 1
    if order >= MOST_TABULATED_SIZE:
        kind["width"] = 1
        kind["aims"] = order + 1
    elif order:
        kind["width"] = order + 1
    else:
        kind["own"] = 2**64 - 1


def _node_kinds(rules: Rules, grid: np.ndarray) -> Iterator[_Kind]:
    """The exits of all states share one clock, which is cut wherever one exit ends and the next begins."""
    exits = []
    reached = np.zeros(len(rules.states))
    for number in np.flatnonzero(rules.terms["order"] == 0).tolist():
        term = rules.terms[number]
        if term["varies"]:  # it has a clock of its own
            yield _Kind(1.0, number, 0, np.where(grid[:1] == term["source"], term["target"], grid[:1]))
            continue
        begin = reached[term["source"]]
        reached[term["source"]] += term["rate"]
        exits.append((begin, reached[term["source"]], term["source"], term["target"]))
    for low, high in pairwise(sorted({0.0, *(end for _, end, _, _ in exits)})):
        becomes = np.arange(len(rules.states))
        for begin, end, source, target in exits:
            if begin <= low < end:
                becomes[source] = target
        yield _Kind(high - low, STEADY, 0, becomes[grid[:1]])


def _group_kinds(rules: Rules, grid: np.ndarray) -> Iterator[_Kind]:
    """A group needs one clock if only one member can move at a time, and else one for each member.

    The clock is cut at each value of the response. A part acts where the response reaches its top.
    """
    for number, (term, by) in enumerate(zip(rules.terms, rules.by, strict=True)):
        order = int(term["order"])
        if not order:
            continue
        if order >= MOST_TABULATED_SIZE:
            after = np.where(grid[:1] == term["source"], term["target"], grid[:1])
            rate, follows = (1.0, number) if term["varies"] else (term["rate"], STEADY)
            yield _Kind(rate, follows, order, after, gate=number)
            continue
        before = grid[: order + 1]
        transmits = by[before].astype(int)
        response = rules.responses[term["response"] : term["response"] + order + 1]
        felt = np.where(before == term["source"], response[transmits.sum(axis=0) - transmits], 0)
        aims = np.ones((1, order + 1), bool) if term["exclusive"] else np.eye(order + 1, dtype=bool)
        for low, high in pairwise(np.unique(response)):
            for aimed in aims:
                after = np.where((felt >= high) & aimed[:, None], term["target"], before)
                if term["varies"]:
                    yield _Kind(high - low, number, order, after)
                else:
                    yield _Kind(term["rate"] * (high - low), STEADY, order, after)


def _outcomes(rules: Rules, grid: np.ndarray, after: np.ndarray) -> np.ndarray:
    a, b, c = *after, *grid[len(after) :]
    infected = rules.states["infected"]
    change = (infected[after] - infected[grid[: len(after)]]).sum(axis=0)
    return np.asarray(a | b << 8 | c << 16 | change << 24)
