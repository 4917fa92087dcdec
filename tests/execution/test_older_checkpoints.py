"""Checkpoints that earlier releases wrote. They are never regenerated."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import simplicial_sim as ss
from meanfield import Contagion, Model, Notice, Transition, models

SAMPLES = Path(__file__).parents[1] / "releases" / "samples" / "checkpoints-1"
POPULATION = ss.WellMixed(2000, 20, 6)
#: There R1 set c, which also speeds recovery. It sets b.
TWO_FACTORS = Model(
    "m",
    ("S", "I"),
    "I",
    {"c": 2, "b": 0.1, "mu": 1},
    [Contagion("S", "I", "I", ["c*b"]), Transition("I", "S", "mu+c/100")],
)
#: There R1 did not count the infections after a relapse.
RELAPSE = Model(
    "m",
    ("S", "I", "L"),
    "I",
    {"beta1": 0.1},
    [Contagion("S", "I", "I", ["beta1"]), *(Transition(*states, 1) for states in ("IS", "IL", "LI"))],
)
ONCE = {"replicas": 1, "seed": 1, "workers": 1}
WINDOW = {"duration": 5, "burn_in": 10, **ONCE}


def sweep(model, **options):
    return ss.sweep(model, POPULATION, {"R1": [3]}, starts={"high": 0.5}, **WINDOW, **options)


CHANGED = {
    "other-parameter": lambda **options: sweep(TWO_FACTORS, **options),
    "relapse": lambda **options: ss.simulate(
        RELAPSE, POPULATION, {"I": 0.5}, [0, 9], fixed={"R1": 1.5}, **ONCE, **options
    ),
    "other-method": lambda **options: ss.quasistationary(
        models.sis(), POPULATION, {"R1": [3]}, **WINDOW, **options
    ),
}


def test_a_piece_that_means_the_same_is_kept(tmp_path):
    folder = shutil.copytree(SAMPLES / "kept", tmp_path / "kept")
    [piece] = folder.glob("task-*.npz")
    with warnings.catch_warnings(action="error", category=Notice):
        result = sweep(models.sis(), checkpoint=folder)
    assert list(folder.glob("task-*.npz")) == [piece]
    with np.load(piece) as stored:
        assert result.I.item() == stored["values"][0, 1]


def test_a_piece_from_lanes_that_drew_other_numbers_is_kept(tmp_path):
    folder = shutil.copytree(SAMPLES.with_name("checkpoints-2") / "lanes", tmp_path / "lanes")
    [piece] = folder.glob("task-*.npz")
    over = {"R1": [2, 3, 4, 5]}
    with warnings.catch_warnings(action="error", category=Notice):
        result = ss.sweep(models.sis(), ss.complete_complex(30), over, **WINDOW, checkpoint=folder)
    assert list(folder.glob("task-*.npz")) == [piece]
    with np.load(piece) as stored:
        assert sorted(result.I.values.flat) == sorted(stored["values"][:, 1])


@pytest.mark.parametrize("name", CHANGED)
def test_a_piece_whose_meaning_has_changed_is_redone_with_a_notice(name, tmp_path, recwarn):
    folder = shutil.copytree(SAMPLES / name, tmp_path / name)
    resumed = CHANGED[name](checkpoint=folder)
    assert sum("earlier release" in str(notice.message) for notice in recwarn) == 1
    assert resumed.identical(CHANGED[name]())
    assert resumed.identical(CHANGED[name](checkpoint=folder))
    assert sum("earlier release" in str(notice.message) for notice in recwarn) == 1
