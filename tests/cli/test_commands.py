"""The commands that simulate, and experiment files."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import simplicial_sim as ss
from simplicial_sim.cli import COMMANDS, main

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
SWEEP = "sweep --n 100 --builder array --over R1=1:2:3 --burn-in 1 --duration 2 --replicas 2"
FILE = '[complex]\nn = 50\nbuilder = "array"\n[model]\nname = "sis"\n'
FILE += '[experiment]\nkind = "simulate"\ninitial = { I = 0.5 }\ntimes = [0, 1]\nseed = 1\n'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_help_loads_neither_numba_nor_xgi():
    program = (
        "import sys; from simplicial_sim.cli import main, COMMANDS; main(['--help']);"
        "[main([name, '--help']) for name in COMMANDS]; sys.exit(bool({'numba', 'xgi'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert all(name.replace("_", "-") in done.stdout for name in COMMANDS)


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.strip() == version("simplicial-sim")


def test_compare_on_a_file_prints_its_report_and_keeps_all_that_it_needs(capsys):
    ss.random_complex(150, 8, 2, builder="array", seed=1).save("groups.txt")
    assert (
        main(
            "compare --complex groups.txt --closures mean_field --no-thresholds --duration 5 --out a".split()
        )
        == 0
    )
    printed = capsys.readouterr()
    assert "mean_field" in printed.out
    assert "saved in a" in printed.err
    assert {".png", ".pdf", ".csv", ".nc"} <= {path.suffix for path in Path("a").iterdir()}
    Path("groups.txt").unlink()
    again = ss.rerun(ss.load("a"), ss.read_complex("a/simulated-complex.npz"))
    assert again.simulation.prevalence.equals(ss.load("a").prevalence)


@pytest.mark.usefixtures("unrendered")
def test_a_notice_that_several_parts_of_a_comparison_give_is_printed_once(capsys):
    command = "compare --n 60 --k2 0 --builder array --set beta2=1 --over R1=1:3:3 --closures mean_field"
    assert main([*command.split(), "--duration", "5", "--out", "a"]) == 0
    assert capsys.readouterr().err.count("beta2, has nothing to act on") == 1


@pytest.mark.parametrize("model", ss.models.__all__)
@pytest.mark.usefixtures("unrendered")
def test_simulate_needs_no_option_beyond_the_model(model, capsys):
    small = ["--n", "200", "--builder", "array"] if getattr(ss.models, model)().contagions else []
    assert main(["simulate", "--model", model, *small]) == 0
    (folder,) = Path("results").iterdir()
    assert ss.load(folder).sizes == {"replica": 8, "time": 101}
    assert "surviving" in capsys.readouterr().out


@pytest.mark.usefixtures("unrendered")
def test_nodes_of_generated_complexes_can_be_named():
    assert main("simulate --fresh --n 50 --builder array --initial I=[0,1] --times 0,1 --out a".split()) == 0
    assert (ss.load("a").I[:, 0] == 2 / 50).all()


@pytest.mark.usefixtures("unrendered")
def test_a_label_is_never_a_formula_in_a_table():
    Path("groups.txt").write_text("=1+1 bo\nbo @cy\n")
    flags = (
        "--set beta1=9 mu=0 --initial I=[bo] --times 0,9 --record events time_infected --format edges --out a"
    )
    assert main(f"simulate --complex groups.txt {flags}".split()) == 0
    for name in ("events", "nodes"):
        assert ",'=1+1," in Path(f"a/simulate-{name}.csv").read_text()


@pytest.mark.usefixtures("unrendered")
def test_another_experiment_is_replaced_only_with_force_and_only_if_the_new_one_can_run(capsys):
    assert main(f"{SWEEP} --out a".split()) == 0
    Path("a/notes.txt").write_text("mine")
    before, seed = contents("a"), ss.load("a").attrs["seed"]
    assert main(f"{SWEEP} --set mu=2 --out a".split()) == 2
    assert "--force" in capsys.readouterr().err
    assert main(f"{SWEEP} --starts low=7 --out a --force".split()) == 2
    assert contents("a") == before
    assert main(f"{SWEEP} --out a --workers 1".split()) == 0
    assert ss.load("a").attrs["seed"] == seed
    assert main("simulate --well-mixed --times 0,1 --out a --force".split()) == 0
    assert ss.load("a").attrs["experiment"] == "simulate"
    assert len(list(Path("a/checkpoint").iterdir())) == 1
    assert Path("a/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare --model sais", "Did you mean 'sa"),
        ("compare --set mu=-1", "negative"),
        ("compare --complex missing.txt", "missing.txt"),
        ("compare --well-mixed --over R3=1,2", "unknown parameter"),
        ("sweep --over R1=1:2", "FIRST:LAST:COUNT"),
        ("sweep", "--over"),
        ("simulate --well-mixed --initial I=2", "share"),
        ("simulate --well-mixed --method discrete --set mu=2", "probability"),
        ("simulate --well-mixed --scheduler nonsense://", "scheduler"),
        ("simulate --times 10", "only a start"),
        ("run missing.toml", "missing.toml"),
        ("compar", "compare"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(command, message, capsys):
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
    assert not list(Path().iterdir())


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_runs_and_has_an_epidemic(example):
    assert main(["run", str(example)]) == 0
    result = ss.load(Path("results", example.stem))
    assert result["peak" if "peak" in result else "prevalence"].max() > 0.05


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.usefixtures("unrendered")
def test_an_experiment_file_gives_what_the_flags_give_however_it_was_saved(encoding):
    Path("e.toml").write_text(f"# José's\n{FILE}", encoding=encoding, newline="\r\n")
    assert main(["run", "e.toml"]) == 0
    assert (
        main(
            "simulate --n 50 --builder array --initial I=.5 --times 0,1 --replicas 1 --seed 1 --out a".split()
        )
        == 0
    )
    assert ss.load("results/e").identical(ss.load("a"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("n = 50", "k11 = 5", "[complex]: unknown key 'k11'. Did you mean 'k1'?"),
        ("times", "time", "[experiment]: unknown key 'time'. Did you mean 'times'?"),
        ("[model]", "[modle]", "Did you mean 'model'?"),
        ('"simulate"', '"simulation"', "Did you mean 'simulate'?"),
        ('"sis"', '"sis"\nparameters = { nu = 1 }', "[model]: unknown parameter 'nu'. Did you mean 'mu'?"),
        ('"sis"', '"sis"\nmu = 1', "[model.parameters]"),
        ("seed = 1", 'fresh = "yes"', "fresh must be true or false"),
        ("n = 50", 'n = "many"', "n must be a number"),
        ("n = 50", "degrees = 0", "degrees must be a law"),
        ("times = [0, 1]", "", "needs the key 'times'"),
        ("{ I =", "{ i =", "Did you mean 'I'?"),
        ("[complex]", "format_version = 2\n[complex]", "Upgrade"),
        ("n = 50", "n = ", "line 2"),
    ],
)
def test_a_mistake_in_an_experiment_file_is_named_before_any_work(old, new, message, capsys):
    Path("e.toml").write_text(FILE.replace(old, new))
    assert main(["run", "e.toml"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("results").exists()
