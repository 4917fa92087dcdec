"""Closed forms, a plain twin and large limits."""

import numpy as np
import pytest
from plain_simulator import run_plainly
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import simplicial_sim as ss
from meanfield import Field, Model, Transition, models
from meanfield.model.initial import read_initial
from simplicial_sim.engine.ensembles import LaneRuns
from simplicial_sim.engine.plan import forced

pytestmark = pytest.mark.filterwarnings("ignore:.*ignores the edges")
TRIANGLE = ss.complete_complex(3)
LONER = ss.Complex.from_simplices([], nodes=[0])


def within_error(sample, expected):
    sample = np.asarray(sample)
    return abs(sample.mean() - expected) < 4 * sample.std() / np.sqrt(sample.size)


@pytest.mark.parametrize(("infected", "expected"), [(1, 10 / 3), (2, 9 / 2), (3, 29 / 6)])
@pytest.mark.parametrize("path", ["uniformization", "rejection", "mixed"])
def test_mean_extinction_times_on_one_filled_triangle(path, infected, expected):
    K = ss.WellMixed(3, k1=2, k2=1) if path == "mixed" else TRIANGLE
    with forced("auto" if path == "mixed" else path):
        runs = ss.simulate(models.sis(1, 2, 1), K, {"I": infected / 3}, [7, 9, 307], 50_000, seed=1)
    assert within_error(runs.extinction_time - 7, expected)


@pytest.mark.parametrize(
    ("K", "path"), [(LONER, "rejection"), (LONER, "uniformization"), (ss.WellMixed(1), "auto")]
)
def test_a_rate_follows_the_field_that_its_own_node_feeds(K, path):
    c, delta = 1.5, 0.8
    model = Model("m", ("R", "I"), "I", {}, [Transition("I", "R", f"{c} * M")], [Field("M", "I", delta)])
    with forced(path):
        runs = ss.simulate(model, K, {"I": 1.0}, [0, 0.7, 40], 50_000, seed=1)
    ended = runs.extinction_time.values

    def gone_by(t):
        return 1 - np.exp(-c * (t / delta - (1 - np.exp(-delta * t)) / delta**2))

    assert stats.kstest(ended, gone_by).pvalue > 1e-4
    for time in (0.7, 40):
        fed = np.minimum(ended, time)
        expected = -np.expm1(-delta * fed) / delta * np.exp(-delta * (time - fed))
        np.testing.assert_allclose(runs.M.sel(time=time), expected, rtol=1e-11)


@pytest.mark.parametrize("path", ["rejection", "uniformization"])
def test_saiqs_agrees_with_a_plain_simulator_and_not_with_one_whose_field_is_wrong(path):
    model = models.saiqs(0.3, 0.8, alpha1=2, alpha2=1, delta=1, lam=1, sigma=0.5, gamma=0.5, b=0.6)
    ends = list(run_plainly(model, TRIANGLE, ("I", "I", "S"), 2, 3.6, np.random.default_rng(1), 4000))
    plain = np.array([[*(config.count(s) / 3 for s in model.states), fields["M"]] for config, fields in ends])

    def distance(model):
        with forced(path):
            runs = ss.simulate(model, TRIANGLE, {"I": [0, 1]}, [0, 2], 100_000, seed=1)
        means = runs[list(model.observables[:-1])].isel(time=-1).mean().to_array().values
        return np.max(np.abs(means - plain.mean(axis=0)) / stats.sem(plain))

    assert distance(model) < 4 < distance(model.replace(alpha1=2.2))


def saiqs_by_hand(t, x, B1=0.7 * 9.72, B2=0.8 * 3.51):
    S, A, I, Q, E, M = x
    infection, cured = S * (B1 * I + B2 * I**2), 0.2 * (I + Q)
    return [
        0.2 * E - infection - 0.2 * M * S + 0.5 * A + 0.2 * cured - 0.1 * S,
        0.2 * M * S - 0.5 * A + 0.8 * cured - 0.1 * A,
        infection - 0.5 * I,
        0.2 * I - 0.3 * Q,
        0.1 * (1 - E) - 0.2 * E,
        0.1 * I + 0.3 * Q - 0.3 * M,
    ]


def test_well_mixed_runs_approach_the_ode_as_n_grows():
    times, gaps = np.linspace(0, 10, 21), []
    ode = solve_ivp(saiqs_by_hand, (0, 10), [0.9, 0, 0.1, 0, 0, 0], t_eval=times, rtol=1e-9).y
    for n in (100, 10_000, 1_000_000):
        runs = ss.simulate(models.saiqs(), ss.WellMixed(n, 9.72, 3.51), {"I": 0.1}, times, 2, seed=1)
        gaps.append(np.sqrt(np.mean((runs[list("SAIQEM")].to_array().values - ode[:, None]) ** 2)))
    # A density scatters by at most 1 / (2 sqrt n) about its mean.
    assert np.all(np.array(gaps) < 1 / np.sqrt([100, 10_000, 1_000_000]))


def test_large_well_mixed_steps_follow_the_map():
    runs = ss.simulate(
        models.sis(0.02, 0.1, 0.3), ss.WellMixed(10**9, 20, 6), {"I": 0.1}, range(20), 1, 1, "discrete"
    )
    i, expected = 0.1, []
    for _ in range(20):
        expected.append(i)
        i = 0.7 * i + (1 - i) * (1 - (1 - 0.02 * i) ** 20 * (1 - 0.1 * i**2) ** 6)
    np.testing.assert_allclose(runs.I[0], expected, atol=2e-4)


def test_workload_w1_has_its_known_prevalence():
    K = ss.random_complex(100_000, 20, 6, seed=1)
    runs = ss.simulate(models.sis().rescaled(K, R1=1.5, R2=2.5), K, {"I": 0.5}, range(41), seed=1)
    assert runs.prevalence.sel(time=slice(10, 40)).mean() == pytest.approx(0.660, abs=0.003)


@pytest.mark.parametrize("sampler", ["auto", "uniformization", "rejection"])
def test_hubs_pass_infection_at_their_own_rates(sampler):
    """In SIR on stars, a leaf of an infected hub is infected with the chance beta / (beta + mu)."""
    sizes = np.array([1, 2, 3, 5, 9, 17, 40, 100, 300, 1000])
    hubs = np.repeat(np.arange(10), sizes)
    K = ss.Complex.from_simplices(zip(hubs.tolist(), range(10, 10 + len(hubs)), strict=True))
    with forced(sampler):
        runs = ss.simulate(models.sir(0.25, 0, 1), K, {"I": range(10)}, [0, 30], 3000, seed=1, record="final")
    for hub in range(10):
        assert within_error((runs.final_state.values[:, 10:][:, hubs == hub] == 2).mean(axis=1), 0.2)


def test_more_states_than_the_clocks_hold():
    stages = [f"I{stage}" for stage in range(20)]
    for count in (13, 20):
        path = [*stages[:count], "S"]
        steps = [Transition(a, b, 2) for a, b in zip(path, path[1:], strict=False)]  # noqa: RUF007
        with forced("uniformization"):
            runs = ss.simulate(
                Model("m", ("S", *path[:-1]), path[:-1], {}, steps), TRIANGLE, {"I0": 1.0}, [0, 6], 20_000, 1
            )
        assert within_error(runs.I12[:, 1], stats.poisson.pmf(12, 12))
        assert within_error(
            runs.events / 3, stats.poisson(12).expect(lambda k, top=count: np.minimum(k, top))
        )


@pytest.mark.parametrize("path", ["uniformization", "rejection", "lanes"])
def test_a_field_that_many_nodes_feed_has_the_mean_and_variance_of_its_closed_form(path):
    """Each node leaves at an exponential time T, and has by then fed the field what decays from T on."""
    n, mu, delta, time = 600, 1.5, 0.8, 1.0
    model = Model("m", ("R", "I"), "I", {"mu": mu}, [Transition("I", "R", "mu")], [Field("M", "I", delta)])
    K = ss.Complex.from_simplices([], nodes=range(n))
    if path == "lanes":
        fields = []
        lanes = LaneRuns([model.replace(mu=2 * mu), model], K, "gillespie", np.random.SeedSequence(1))
        for _ in range(1500):
            lanes.start(read_initial(model, K, {"I": 1.0}), [0, 1])
            fields.append(lanes.observe(np.array([lanes.time + time]))[1, 0, -1])
    else:
        with forced(path):
            fields = ss.simulate(model, K, {"I": 1.0}, [0, time], 4000, seed=1).M.values[:, -1]

    def moment(power):
        def fed(T):
            return (np.expm1(delta * min(T, time)) * np.exp(-delta * time) / delta) ** power

        return stats.expon(scale=1 / mu).expect(fed, ub=time) + np.exp(-mu * time) * fed(time)

    assert within_error(fields, moment(1))
    assert within_error((np.asarray(fields) - moment(1)) ** 2, (moment(2) - moment(1) ** 2) / n)


def test_samplers_agree_on_saiqs_in_its_densities_and_its_field():
    K = ss.random_complex(300, 10, 3, builder="array", seed=1)
    model = models.saiqs(alpha1=2, alpha2=1, delta=1, lam=1.5)

    def ends(model, path):
        with forced(path):
            runs = ss.simulate(model, K, {"I": 0.2}, [0, 4], 1500, seed=1)
        return runs[list(model.observables[:-1])].isel(time=-1).to_array().values

    expected = ends(model, "rejection")
    assert stats.ttest_ind(ends(model, "uniformization"), expected, axis=1).pvalue.min() > 1e-4
    assert (
        stats.ttest_ind(ends(model.replace(lam=1.65), "uniformization"), expected, axis=1).pvalue.min() < 1e-4
    )


def test_lanes_agree_with_single_runs_where_the_field_moves_much_within_a_block():
    K, replicas = ss.complete_complex(8), 6000
    model = models.saiqs(beta1=0.3, beta2=0.05, alpha1=3, alpha2=1, delta=0.4, lam=1.5)
    with forced("rejection"):
        runs = ss.simulate(model, K, {"I": [0, 1]}, [0, 2], 100_000, seed=1)
    expected = runs[[*model.states, "M"]].isel(time=-1).to_array().values.T

    def p_value(model):
        lanes = LaneRuns([model.replace(beta1=0.1), model], K, "gillespie", np.random.SeedSequence(1))
        ends = []
        for _ in range(replicas):
            lanes.start(read_initial(model, K, {"I": [0, 1]}), [0, 1])
            ends.append(lanes.observe(np.array([lanes.time + 2]))[1, 0])
        return stats.ttest_ind(np.divide(ends, [K.n] * 5 + [1]), expected).pvalue.min()

    assert p_value(model) > 1e-4
    assert p_value(model.replace(lam=2)) < 1e-4


def test_leaps_keep_the_law_of_a_well_mixed_population():
    n, beta1, beta2, time = 60, 0.04, 0.6, 0.7
    infected = np.arange(n + 1)
    pairs = infected * (infected - 1) / ((n - 1) * (n - 2))
    births = (n - infected) * (20 * beta1 * infected / (n - 1) + 6 * beta2 * pairs)
    flows = np.diag(births[:-1], 1) + np.diag(infected[1:], -1)
    law = expm(time * (flows - np.diag(flows.sum(axis=1))))[n // 2]

    def agrees(mu):
        with forced("leaping"):
            runs = ss.simulate(
                models.sis(beta1, beta2, mu), ss.WellMixed(n, 20, 6), {"I": 0.5}, [0, time], 40_000, 1
            )
        cuts = np.unique(np.searchsorted(law.cumsum(), np.linspace(0.002, 0.998, 30)))
        seen = np.bincount(np.searchsorted(cuts, np.round(n * runs.I.values[:, -1])), minlength=len(cuts) + 1)
        return stats.chisquare(seen, np.diff([0, *law.cumsum()[cuts], 1]) * seen.sum()).pvalue > 1e-4

    assert agrees(1)
    assert not agrees(1.03)
