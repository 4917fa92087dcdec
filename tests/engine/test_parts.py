"""The pieces under the samplers: random numbers, programs and their bounds, and the choice of sampler."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simplicial_sim as ss
from meanfield import Model, Transition, models
from meanfield.model.expression import parse
from meanfield.model.initial import Start, read_initial
from simplicial_sim.engine import streams
from simplicial_sim.engine.ensembles import SingleRun, group
from simplicial_sim.engine.placement import head_counts
from simplicial_sim.engine.plan import Plan
from simplicial_sim.engine.samplers import uniformization
from simplicial_sim.engine.state import FROZEN, SPREADING, UNLISTED
from simplicial_sim.engine.tables import programs

expressions = st.recursive(
    st.sampled_from(["S", "I", "a", "0", "1", "2", "0.5", "-1"]),
    lambda inner: (
        st.builds("({}) {} ({})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "tanh", "-"]), inner)
    ),
    max_leaves=6,
)
ends = st.sampled_from([-2.0, -0.5, 0.0, 0.25, 1.0, 3.0])


@numba.njit
def run_program(code, point, ranges):
    stack = np.zeros(2 * len(code) + 2)
    return programs.evaluate(code, 0, len(code), point, stack, 0.0), programs.enclose(
        code, 0, len(code), ranges, stack
    )


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    expressions,
    st.lists(ends, min_size=4, max_size=4),
    st.lists(st.sampled_from([0, 0.3, 0.5, 1]), min_size=2, max_size=2),
)
def test_a_program_gives_its_expression_and_stays_within_its_bounds(text, corners, shares):
    model = Model("m", ("S", "I"), "I", {"a": 1.5}, (Transition("S", "I", "a"),))
    code, _ = programs.assemble([programs.fold(model, text)], ("S", "I"))
    ranges = np.sort(np.reshape(corners, (2, 2)))
    point = ranges[:, 0] + np.array(shares) * np.ptp(ranges, axis=1)
    value, (low, high) = run_program(code, point, ranges)
    expected = parse(text).evaluate({"a": 1.5, "S": point[0], "I": point[1]})
    if math.isfinite(expected):
        assert value == pytest.approx(expected, rel=1e-12)
        assert low - 1e-12 * abs(value) <= value <= high + 1e-12 * abs(value)


@numba.njit
def draw(bits, rng, mean, trials, chance, words, laws):
    streams.fill(bits, words, 100)
    for i in range(len(laws)):
        laws[i, 0], laws[i, 1] = streams.poisson(rng, mean), streams.binomial(rng, trials, chance)


@pytest.mark.parametrize(
    ("mean", "trials", "chance"), [(0.3, 20, 0.1), (12.0, 100, 0.7), (2e6, 3000, 0.3), (900.0, 10**9, 0.999)]
)
def test_random_numbers_have_their_laws(mean, trials, chance):
    seed = np.random.SeedSequence(5)
    words, laws = np.empty(100, np.int64), np.empty((40_000, 2), np.int64)
    start, rng = streams.open_stream(seed)
    draw(start.copy(), rng, mean, trials, chance, words, laws)
    for column in (0, 35):
        twin = np.random.SFC64()
        state = np.append(start[4 + column :: streams.COLUMNS], start[3])
        twin.state = twin.state | {"state": {"state": state}}
        assert np.array_equal(words[column :: streams.COLUMNS], twin.random_raw(2) >> np.uint64(1))
    for sample, law in zip(laws.T, (stats.poisson(mean), stats.binom(trials, chance)), strict=True):
        cuts = np.unique(law.ppf([0.001, 0.01, *np.linspace(0.1, 0.9, 9), 0.99, 0.999]))
        seen = np.bincount(np.searchsorted(cuts, sample), minlength=len(cuts) + 1)
        assert stats.chisquare(seen, np.diff([0, *law.cdf(cuts), 1]) * len(sample)).pvalue > 1e-4


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([0, 1e-9, 0.01, 0.1, 1 / 3]), min_size=3, max_size=3), st.integers(4, 3000))
def test_shares_round_to_the_nearest_counts_that_leave_no_state_empty(shares, n):
    counts = head_counts(models.saeis(), Start(dict(zip("AEI", shares, strict=True)), {}, {}), n)
    assert counts.sum() == n
    assert [count > 0 for count in counts[1:]] == [share > 0 for share in shares]
    assert np.abs(counts[1:] - np.array(shares) * n).max() < 1 + sum(0 < share * n < 1 for share in shares)


@numba.njit
def claim_ticks(sampler, words, kinds, sites):
    uniformization.cut_kinds(sampler, np.zeros(0))
    for i, word in enumerate(words):
        kind, site = np.uint64(0), 0.0
        for number in range(len(sampler.kinds)):
            span = uniformization._span(sampler.kinds, number)
            kind, site = uniformization._claim(span, streams.share_of(word), kind, site)
        kinds[i], sites[i] = kind, streams.whole_part(site)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([0, 1e-300, 1e-9, 1 / 3, 0.7, 5e7]), min_size=3, max_size=3).filter(any),
    st.lists(st.integers(1, 2**32), min_size=3, max_size=3),
)
def test_the_words_at_either_end_of_a_kind_of_tick_fall_on_its_sites(weights, counts):
    sampler = Plan(models.sis(1, 1, 1), ss.complete_complex(3), "gillespie").new_sampler().uniformization
    sampler.kinds["weight"], sampler.kinds["sites"] = weights, counts
    ends = np.cumsum([0, *weights]) / sum(weights)
    near = np.add.outer((ends * 2**52).astype(np.int64), np.arange(-2, 3)).clip(0, 2**52 - 1).ravel()
    kinds, sites = np.empty((2, len(near)), np.int64)
    claim_ticks(sampler, near << 11 | 2047, kinds, sites)
    assert np.array_equal(kinds, np.searchsorted(ends, near / 2**52, "right") - 1)
    assert (sites >= 0).all()
    assert (sites < np.take(counts, kinds)).all()
    expected = (near / 2**52 - ends[kinds]) / np.diff(ends)[kinds] * np.take(counts, kinds)
    assert np.abs(sites + 0.5 - expected).max() < 0.501


def test_a_run_changes_sampler_as_its_epidemic_rises_and_falls():
    K = ss.random_complex(5000, 20, 6, builder="array", seed=1)
    model = models.sis().rescaled(K, R1=2, R2=1)
    runs, modes = SingleRun([model], K, "gillespie", np.random.SeedSequence(1)), []
    runs.start(read_initial(model, K, {"I": 0.004}))
    for time in (0.1, 30, 200):
        runs.observe(np.array([time]))
        modes.append(runs.run.state.now["mode"][0])
        if time == 30:
            runs.change([model.rescaled(K, R1=0.1, R2=0)])
    assert modes == [SPREADING, UNLISTED, FROZEN]


def test_models_share_lanes_if_their_rates_are_constant_or_linear_in_a_field():
    K, values = ss.complete_complex(6), np.linspace(0.5, 1, 100)

    def sizes(models, structure=K, method="gillespie"):
        return sorted(map(len, group(models, structure, "auto", method)))

    assert sizes([models.saeis(beta1=value) for value in values]) == [50, 50]
    assert sizes([models.saiqs(delta=value) for value in values]) == [50, 50]
    assert sizes([models.power_law(nu=value) for value in values]) == [50, 50]
    assert sizes([models.seir_nonlinear(a=value) for value in values]) == [1] * 100
    assert sizes([models.saiqs(beta1=value) for value in values], method="discrete") == [1] * 100
    assert sizes([models.sis(beta1=value) for value in values], ss.WellMixed(6, 5)) == [1] * 100


@numba.njit
def draw_exponentials(bits, out):
    for i in range(len(out)):
        out[i] = streams.exponential(bits)


def test_the_ziggurat_gives_the_exponential_law_far_into_its_tail():
    sample = np.empty(4_000_000)
    draw_exponentials(streams.open_stream(np.random.SeedSequence(1))[0], sample)
    cuts = np.concatenate([[0], np.geomspace(1e-3, 11, 200), [np.inf]])
    expected = -np.diff(np.exp(-cuts)) * len(sample)
    assert stats.chisquare(np.histogram(sample, cuts)[0], expected).pvalue > 1e-4
