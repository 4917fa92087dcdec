"""The searches, on curves whose crossing or peak is known, over many seeds."""

import math

import numpy as np
import pytest
import xarray as xr

from simplicial_sim.estimation.brackets import Bracket, Round
from simplicial_sim.estimation.crossing import Crossing
from simplicial_sim.estimation.peak import locate_peak, measure_peak
from simplicial_sim.experiments.finite_size import extrapolate

#: A chance that rises with the position, and where it is one half. Both are skewed, as real ones are.
CURVES = {
    "escape": (
        lambda u: np.exp(-np.exp(np.minimum((0.4 - u) / 0.02, 30))),
        0.4 - 0.02 * math.log(math.log(2)),
    ),
    "branching": (lambda u: 1 - np.maximum(2 * u, 1) ** -22.0, 2 ** (1 / 22) / 2),
}


def coin_rounds(chance, rng, shared, repeats):
    def run(bracket, replicas):
        positions = np.linspace(*bracket, 16)
        draws = rng.random((replicas, 1 if shared else 16, repeats))
        return Round(positions, (draws < chance(positions)[:, None]).mean(axis=2))

    return run


def assert_cover(intervals, truth):
    values, lows, highs = np.transpose(intervals)
    assert np.mean((lows <= truth) & (truth <= highs)) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(values))


def assert_honest(intervals, truth):
    """About 95% cover the truth, and they are no wider than the scatter of the estimates calls for."""
    assert_cover(intervals, truth)
    values, lows, highs = np.transpose(intervals)
    assert np.median(highs - lows) / 2 < 3 * values.std()


@pytest.mark.parametrize(
    ("curve", "shared", "replicas"),
    [("escape", True, 8), ("escape", False, 8), ("branching", False, 16), ("branching", False, 256)],
)
def test_intervals_of_a_crossing_cover_it(curve, shared, replicas):
    (chance, truth), rng = CURVES[curve], np.random.default_rng(1)
    run = coin_rounds(chance, rng, shared, 1 if shared else 4)
    found = [Crossing(run, replicas, 2 if shared else 64).measure() for _ in range(80)]
    assert {each.place for each in found} == {"inside"}
    assert_honest([each.interval for each in found], truth)


def test_a_crossing_is_still_found_with_a_thousand_replicas():
    run = coin_rounds(lambda u: 0.75 * -np.expm1(-5 * u), np.random.default_rng(8), True, 4)
    found = [Crossing(run, 1024, 64).measure() for _ in range(30)]
    assert {each.place for each in found} == {"inside"}
    assert_honest([each.interval for each in found], math.log(3) / 5)


@pytest.mark.parametrize(("centre", "side"), [(-0.2, "below"), (1.2, "above")])
def test_a_crossing_beyond_the_range_is_placed_on_its_side(centre, side):
    run = coin_rounds(lambda u: 1 / (1 + np.exp((centre - u) / 0.1)), np.random.default_rng(2), False, 1)
    assert {Crossing(run, 16, 16).measure().place for _ in range(10)} == {side}


def peak_rounds(curve, rng, count=8, shape=50):
    def run(bracket, fineness, replicas=8):
        positions = np.linspace(*bracket, fineness * count)
        squares = 1 + curve(positions) * rng.gamma(shape, 1 / shape, (replicas, len(positions)))
        return Round(positions, np.stack([np.ones_like(squares), squares], axis=-1))

    return run


def peaks(run, searches):
    brackets = (locate_peak(lambda part: run(part, 1, 2), Bracket(0.3, 0.5)) for _ in range(searches))
    return [measure_peak(run, bracket) for bracket in brackets]


def test_intervals_of_a_peak_cover_it_though_the_search_starts_beside_it():
    run = peak_rounds(lambda u: 1 / np.hypot(u - 0.6, 0.02), np.random.default_rng(3))
    found = peaks(run, 200)
    assert_honest([each.interval for each in found], 0.6)


def slow_fall(x):
    """Its slope is 0 where x**2.5 = 4."""
    return x**2 / (1 + x**2.5)


def slower_fall(x):
    """Its slope is 0 where x**1.5 = 2."""
    return x / (1 + x**1.5)


#: A curve, and its peak.
LOPSIDED = {
    "at the start": (lambda u: slow_fall(12 * u), 4**0.4 / 12),
    "at the end": (lambda u: slow_fall(12 * (1 - u)), 1 - 4**0.4 / 12),
    "within": (lambda u: slower_fall(20 * np.maximum(u - 0.3, 0)), 0.3 + 2 ** (2 / 3) / 20),
}


@pytest.mark.parametrize("count", [8, 32, 64])
@pytest.mark.parametrize("name", LOPSIDED)
def test_intervals_of_a_lopsided_peak_cover_it(name, count):
    """They allow for the fit's own error, so their width is held to the peak's, which is about 0.5."""
    curve, truth = LOPSIDED[name]
    found = peaks(peak_rounds(curve, np.random.default_rng(6), count, shape=500), 100)
    intervals = [each.interval for each in found if each.place == "inside"]
    assert len(intervals) >= 90
    assert_cover(intervals, truth)
    assert np.median([high - low for _, low, high in intervals]) < 0.05


@pytest.mark.parametrize("curve", [lambda u: 1 + 0 * u, lambda u: 1 / (1.1 - u)], ids=["flat", "rising"])
def test_noise_is_not_taken_for_a_peak(curve):
    run = peak_rounds(curve, np.random.default_rng(4))
    assert not any(each.place == "inside" for each in peaks(run, 100))


def test_intervals_of_an_extrapolation_cover_the_limit():
    rng, sizes, errors = (
        np.random.default_rng(5),
        np.array([500, 2000, 8000, 32000]),
        np.array([8, 4, 2, 1]) / 1000,
    )
    intervals = []
    for _ in range(200):
        values = 1 + 2 * sizes**-0.5 + errors * rng.standard_normal(4)
        columns = {"value": values, "low": values - 1.96 * errors, "high": values + 1.96 * errors}
        limit, margin, _ = extrapolate(
            xr.Dataset({k: ("n", v) for k, v in columns.items()}, {"n": sizes}), 0.5
        )
        intervals.append((limit, limit - margin, limit + margin))
    assert_honest(intervals, 1)
