"""The clique closure against exact simulation, where the mean field is far off."""

import pytest

import meanfield as mf
import simplicial_sim as ss


@pytest.mark.parametrize(
    ("model", "phi", "R1", "R2", "time", "promised"),
    [
        (mf.models.sis(), None, 1.0, 2.5, 40, 0.005),
        (mf.models.saeis(), None, 1.2, 2.7, 200, 0.005),
        (mf.models.saiqs(), None, 1.3, 9.36, 60, 0.005),
        (mf.models.sis(), 0.3, 1.0, 2.5, 40, 0.02),
        (mf.models.sis(), 0.6, 1.0, 2.5, 40, 0.02),
    ],
)
def test_clique_predicts_the_simulated_prevalence(model, phi, R1, R2, time, promised):
    K = ss.random_complex(20_000, 20, 6, phi, builder="array", seed=3)
    model = model.rescaled(K, R1=R1, R2=R2)
    runs = ss.simulate(model, K, initial={"I": 0.4}, times=range(2 * time), replicas=4, seed=1, workers=1)
    means = runs.prevalence.sel(time=slice(time, None)).mean("time").values
    bound = promised + 3 * means.std(ddof=1) / len(means) ** 0.5
    clique, plain = (
        abs(mf.equilibria(mf.equations(model, K, closure))[-1].prevalence - means.mean())
        for closure in ("clique", "mean_field")
    )
    assert clique < bound < plain


@pytest.mark.parametrize(
    ("model", "construction", "phi", "R1", "R2", "time"),
    [
        (mf.models.saeis(), "households", 0.3, 0.9, 2.7, 300),
        (mf.models.saiqs(), "overlapping", 0.3, 1.0, 9.36, 100),
        (mf.models.saeis(), "ring", 0.5, 1.0, 2.7, 300),
    ],
)
def test_clique_holds_just_above_a_fold_on_clustered_complexes(model, construction, phi, R1, R2, time):
    degrees = "regular" if construction == "ring" else "poisson"
    K = ss.random_complex(20_000, 20, 6, phi, degrees, construction=construction, builder="array", seed=3)
    model = model.rescaled(K, R1=R1, R2=R2)
    runs = ss.simulate(model, K, initial={"I": 0.4}, times=range(2 * time), replicas=4, seed=1, workers=1)
    means = runs.prevalence.sel(time=slice(time, None)).mean("time").values
    predicted = mf.equilibria(mf.equations(model, K, "clique"))[-1].prevalence
    assert predicted == pytest.approx(means.mean(), abs=0.02)
