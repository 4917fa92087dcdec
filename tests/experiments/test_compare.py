import csv
import functools
import pickle
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy.optimize import brentq, fixed_point

import meanfield as mf
import simplicial_sim as ss
from meanfield import models

K = ss.random_complex(2000, 20, 6, builder="array", seed=1)
QUICK = {"burn_in": 20, "duration": 20, "replicas": 3, "seed": 1, "thresholds": False}


@pytest.fixture(scope="module")
def report():
    return ss.compare(models.sis().rescaled(K, R2=2.5), K, seed=1)


def test_with_no_options_it_finds_the_loop_and_ranks_the_closures(report):
    values = report.simulation.R1.values
    assert values[0] < 0.6 < 1.3 < values[-1]
    assert [name for name in report.errors if name != "edge"] == ["clique", "pair", "mean_field"]
    assert report.errors["clique"] < 0.005
    assert "Trust clique" in report.verdict
    assert all(found.bistable for found in report.thresholds.values())
    assert report.thresholds["mean_field"].persistence == pytest.approx(0.662278, abs=1e-6)
    assert report.theory["mean_field"].prevalence.sel(R1=0.8).values == pytest.approx([0, 0.528680], abs=1e-6)
    assert report.summary.prevalence.sel(R1=0.8, start="high") == pytest.approx(0.484, abs=0.015)


def test_the_report_prints_densities_and_thresholds(report):
    for shown in (str(report), report._repr_html_()):
        assert all(word in shown for word in ("+-", "surviving", "0.6623", "95%", "bistable", "R2 = 2.5"))
    assert len(str(report).splitlines()) <= 40
    assert "0.5287" in report.text()
    assert "best suited to this structure" in str(report)


def test_a_report_can_be_pickled(report):
    assert pickle.loads(pickle.dumps(report.thresholds["mean_field"])).jump == pytest.approx(
        0.367544, abs=1e-6
    )


def test_at_a_floor_simulation_and_closure_cross_it_at_the_same_place():
    """The prevalence of well-mixed SIS is 1 - 1/R1, which is 0.2 at 1.25."""
    options = QUICK | {"thresholds": True, "floor": 0.2}
    report = ss.compare(models.sis(), ss.WellMixed(2000, 20), {"R1": [0.5, 1.5, 2]}, **options)
    assert report.thresholds["mean_field"].invasion == pytest.approx(1.25, abs=1e-3)
    assert report.thresholds["simulation"].invasion.value == pytest.approx(1.25, abs=0.03)
    assert "Trust mean_field for densities, thresholds and hysteresis." in report.verdict


def two_strains():
    processes = [mf.Contagion("S", state, state, (rate,)) for state, rate in (("I", "a"), ("J", "b"))]
    processes += [mf.Transition(state, "S", "mu") for state in "IJ"]
    return mf.Model("strains", ("S", "I", "J"), ("I", "J"), {"a": 0.2, "b": 0.4, "mu": 1}, processes)


def test_theory_shows_the_strain_that_was_seeded_though_the_other_is_fitter():
    starts = {"weak": {"I": 0.1}, "both": 0.2}
    report = ss.compare(two_strains(), ss.WellMixed(2000, 10), {"mu": [0.5, 1]}, starts=starts, **QUICK)
    theory = report.theory["mean_field"]
    np.testing.assert_allclose(theory.I, [[0.75, 0.5], [0, 0]], atol=1e-6)
    np.testing.assert_allclose(theory.J, [[0, 0], [0.875, 0.75]], atol=1e-6)
    assert not report.thresholds
    assert "By state" in report.verdict
    drawn = [line.get_ydata() for line in report.plot("I", ax=Figure().add_subplot()).lines]
    assert any(len(values) == 2 and np.allclose(values, [0.75, 0.5], atol=1e-6) for values in drawn)


def final_size(reproduction, susceptible=1.0):
    return brentq(lambda z: susceptible * (1 - np.exp(-reproduction * z)) - z, 0.01, 1)


def test_sir_over_a_parameter_sets_outbreaks_beside_the_final_size(tmp_path):
    report = ss.compare(models.sir(), ss.WellMixed(5000, 20), {"R1": [0.5, 2, 3]}, thresholds=False, seed=1)
    np.testing.assert_allclose(
        report.theory["mean_field"]["size"], [0, final_size(2), final_size(3)], atol=1e-3
    )
    np.testing.assert_allclose(report.summary.probability, [0, 1 / 2, 2 / 3], atol=4 * np.sqrt(0.25 / 400))
    assert report.errors["mean_field"] < 0.005
    assert "Trust mean_field for sizes" in report.verdict
    assert "died out" not in str(report)
    assert report.save(tmp_path)


@pytest.mark.parametrize("closure", ["pair", "clique", "edge"])
def test_outbreaks_over_a_parameter_build_a_closure_once_and_follow_percolation(closure, monkeypatch):
    """To theory this graph is a tree of degree 3. An edge passes SIR on with the chance b / (b + mu)."""
    K = ss.Complex.from_simplices(nx.petersen_graph().edges)
    built = Mock(wraps=mf.equations)
    monkeypatch.setattr(mf, "equations", built)
    rates = np.array([0, 0.3, 2])
    options = {"initial": {"I": 0.1}, "replicas": 8, "thresholds": False, "seed": 1}
    report = ss.compare(models.sir(mu=1), K, {"beta1": rates}, [closure], **options)
    passes = rates / (rates + 1)
    spared = fixed_point(lambda chance: 1 - passes + passes * 0.9 * chance**2, np.zeros(3))
    np.testing.assert_allclose(report.theory[closure]["size"], 1 - 0.9 * spared**3, atol=1e-4)
    assert [call.args[2] for call in built.call_args_list].count(closure) == 1


@pytest.mark.parametrize(
    "options", [{"interventions": [mf.Move(0, "S", "R", 0.25)]}, {"initial": {"I": 0.0002, "R": 0.25}}]
)
def test_the_immune_are_no_part_of_a_final_size(options):
    crowd = ss.WellMixed(5000, 20)
    report = ss.compare(models.sir(), crowd, {"R1": [3]}, replicas=40, thresholds=False, seed=1, **options)
    assert report.theory["mean_field"]["size"] == pytest.approx(final_size(3, 0.75), abs=1e-3)
    assert report.summary.large_size == pytest.approx(final_size(3, 0.75), abs=0.01)


def test_theory_and_simulation_follow_a_lockdown():
    lockdown = [mf.Set(20, R1=1.25)]
    crowd = ss.WellMixed(20_000, 20)
    report = ss.compare(models.sis(0.1), crowd, times=[0, 19, 60], interventions=lockdown, replicas=8, seed=1)
    np.testing.assert_allclose(report.theory["mean_field"].prevalence, [0.01, 0.5, 0.2], atol=1e-4)
    assert report.errors["mean_field"] < 0.01
    assert "at 20, set R1 = 1.25" in str(report)


def test_timed_contacts_are_set_beside_their_aggregate(tmp_path):
    """Bo meets cy before ann, so ann's infection cannot reach cy. On the aggregate it does."""
    contacts = ss.Contacts.from_spells([(0, 1, ("bo", "cy")), (1, 2, ("ann", "bo"))])
    report = ss.compare(models.sis(100, mu=0), contacts, initial={"I": ["ann"]}, replicas=4, seed=1)
    assert report.summary.prevalence[-1] == pytest.approx(2 / 3)
    assert report.aggregate.prevalence[-1] == 1
    assert "on the timed contacts" in report.verdict
    assert "compare-aggregate.csv" in [path.name for path in report.save(tmp_path)]


def test_forcing_is_compared_by_its_mean_and_has_no_thresholds():
    processes = (mf.Contagion("S", "I", "I", ("b * (1 + 0.5 * sin(t))",)), mf.Transition("I", "S", 1))
    model = mf.Model("season", ("S", "I"), "I", {"b": 0.1}, processes)
    report = ss.compare(model, ss.WellMixed(20_000, 20), {"b": [0.1, 0.2]}, **QUICK | {"thresholds": True})
    assert report.errors["mean_field"] < 0.005
    assert "name the time" in report.failures["thresholds"]


def test_a_wait_that_no_closure_has_equations_for_is_refused_before_any_run():
    processes = (mf.Contagion("S", "I", "I", ("b",)), mf.Transition("I", "S", wait=mf.Weibull(1, 2)))
    with pytest.raises(ValueError, match="no equations for the wait"):
        ss.compare(mf.Model("m", ("S", "I"), "I", {"b": 0.1}, processes), K, {"b": [0.1, 0.2]})


def test_it_goes_on_without_a_closure_that_would_ignore_the_node_factors():
    small = ss.random_complex(200, 20, 0, builder="array", seed=1)
    factors = {"mu": np.tile([0.5, 2], 100)}
    report = ss.compare(
        models.sis(), small, {"R1": [2, 3]}, ["mean_field", "node"], node_factors=factors, **QUICK
    )
    assert "factors" in report.failures["mean_field"]
    assert report.errors["node"] < 0.02


def test_saving_gives_figures_tables_and_a_file_that_xarray_opens(report, tmp_path):
    assert {path.suffix for path in report.save(tmp_path / "new")} == {".nc", ".csv", ".png", ".pdf", ".html"}
    saved = xr.load_dataset(tmp_path / "new" / "compare.nc")
    assert saved.prevalence.equals(report.simulation.prevalence)
    assert saved.threshold_invasion.sel(found_by="mean_field") == pytest.approx(1)
    with (tmp_path / "new" / "compare.csv").open() as file:
        rows = {(row["start"], row["R1"]): row for row in csv.DictReader(file)}
    assert float(rows["high", "0.8"]["prevalence_mean_field"]) == pytest.approx(0.528680, abs=1e-6)


def test_the_figure_has_solid_and_dashed_theory_and_points_with_error_bars(report):
    ax = Figure().add_subplot()
    assert report.plot(ax=ax) is ax
    assert {"-", "--"} <= {line.get_linestyle() for line in ax.lines}
    assert ax.containers
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("R₁", "prevalence")


def test_sir_gets_a_time_course_of_the_runs_that_took_off():
    report = ss.compare(models.sir(beta1=0.1), ss.WellMixed(20_000, 20), initial={"I": 1e-4}, seed=1)
    assert 0.5 < report.summary.surviving < 0.95
    final = brentq(lambda r: 1 - np.exp(-2 * r) - r, 0.1, 1)
    assert report.summary.R[-1] == pytest.approx(final, abs=0.005)
    assert report.theory["mean_field"].R[-1] == pytest.approx(final, abs=0.005)
    assert ss.compare(models.sir(), ss.WellMixed(500, 20), seed=1).along == "time"


def test_discrete_time_is_compared_with_the_map():
    report = ss.compare(
        models.sis(mu=0.5), ss.WellMixed(10**6, 20), {"beta1": [0.1, 0.2]}, method="discrete", **QUICK
    )
    rest = brentq(lambda i: (1 - i) * (1 - (1 - 0.1 * i) ** 20) - 0.5 * i, 0.1, 1)
    assert report.theory["mean_field"].prevalence[1, 0] == pytest.approx(rest)
    assert report.errors["mean_field"] < 0.001


def test_a_model_without_r1_sweeps_its_own_parameter_round_its_fold():
    report = ss.compare(models.seir_nonlinear(), ss.WellMixed(300), **QUICK)
    m, n = 0.5, 1
    assert report.thresholds["mean_field"].persistence == pytest.approx(4 * (m + n) ** 2 / (m * n**2))
    assert report.simulation.a[0] < 18 < report.simulation.a[-1]


def test_a_sweep_over_clustering_has_a_theory_for_each_complex():
    generator = functools.partial(
        ss.random_complex, 600, k1=10, k2=2, builder="array", construction="households"
    )
    report = ss.compare(
        models.sis(), generator, {"phi": [0.1, 0.6]}, ["mean_field", "pair"], fixed={"R1": 2}, **QUICK
    )
    np.testing.assert_allclose(report.theory["mean_field"].prevalence, 0.5)
    assert report.theory["pair"].prevalence[1, 1] < report.theory["pair"].prevalence[1, 0]
    assert report.plot(ax=Figure().add_subplot()).get_xlabel() == "φ"


def test_a_closure_that_fails_is_named_and_the_rest_are_kept(monkeypatch, tmp_path):
    real = mf.bifurcations

    def fragile(system, *arguments, **keywords):
        if system.closure == "pair":
            raise mf.ConvergenceError("no luck")
        return real(system, *arguments, **keywords)

    monkeypatch.setattr(mf, "bifurcations", fragile)
    report = ss.compare(models.sis(), K, {"R1": [2, 3]}, ["mean_field", "pair"], **QUICK)
    assert list(report.theory) == ["mean_field"]
    assert "No pair: it failed: no luck" in str(report)
    assert report.save(tmp_path)


def test_theory_that_starts_with_no_one_infected_stays_so():
    report = ss.compare(
        models.sis(), ss.WellMixed(99, 20), {"R1": [2, 4]}, starts={"none": 0, "some": 0.5}, **QUICK
    )
    np.testing.assert_allclose(report.theory["mean_field"].prevalence, [[0, 0], [0.5, 0.75]], atol=1e-9)


@pytest.mark.parametrize("name", ["surviving", "settled", "I_error", "branch", "value"])
def test_a_name_that_a_report_needs_is_refused(name):
    with pytest.raises(ValueError, match="reserved"):
        mf.Model("m", (name, "I"), "I", {}, ())


def test_a_name_is_never_markup():
    model = mf.Model.from_dict(models.sis().to_dict() | {"name": r"<b>$\oops$"})
    report = ss.compare(model, ss.WellMixed(99, 20), {"R1": [2, 3]}, **QUICK)
    assert "<b>" not in report._repr_html_()
    report.plot(ax=Figure().add_subplot()).figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"closures": ["pairs"]}, "Did you mean 'pair'"),
        ({"closures": ["clique"], "method": "discrete", "fixed": {"mu": 0.5}}, "mean_field"),
        ({"floor": "most"}, "'bulk' or a prevalence"),
        ({"floor": 0.1, "times": [0, 1]}, "floor is for a sweep"),
        ({"floor": 0.1, "over": {"R1": [2]}}, "one value is no range"),
        ({"interventions": [mf.Set(1, mu=2)], "over": {"R1": [1, 2]}}, "interventions is for a time course"),
        ({"over": {"R1": [1, 2], "mu": [1, 2]}}, "one name"),
        ({"over": {"R1": [1, 2]}, "times": [0, 1]}, "over is for a sweep"),
        ({"fixed": {"R1": 1}}, "R1 is set"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        ss.compare(models.sis(), K, **changes)
