import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from simplicial_sim import jit

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_module_and_runs_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    for package in ("meanfield", "simplicial_sim"):
        wanted = [path for path in (ROOT / package).rglob("*") if path.suffix in (".py", ".pyi", ".typed")]
        assert all((tmp_path / "site" / path.relative_to(ROOT)).exists() for path in wanted)
        assert (tmp_path / "site" / package / "py.typed").exists()
    program = "import simplicial_sim as ss; print(ss.__file__, ss.compare.__name__)"
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path / "site", capture_output=True, text=True
    )
    assert done.stdout.startswith(str(tmp_path))


def test_theory_never_imports_the_simulator():
    pattern = re.compile(r"^\s*(from|import) simplicial_sim", re.MULTILINE)
    assert [
        path for path in (ROOT / "meanfield").rglob("*.py") if pattern.search(path.read_text("utf-8"))
    ] == []


def test_an_edit_to_an_imported_module_reaches_a_cached_kernel_and_a_first_run_says_that_it_compiles(
    tmp_path,
):
    package = tmp_path / "simplicial_sim"
    package.mkdir()
    shutil.copy(jit.__file__, package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        "from .inner import X\nfrom .jit import kernel\n@kernel\ndef f():\n    return X"
    )
    printed = []
    for value in (1, 1, 22):
        (package / "inner.py").write_text(f"X = {value}")
        command = [sys.executable, "-B", "-c", "from simplicial_sim.outer import f; print(f())"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        printed.append((done.stdout.strip(), "compiling" in done.stderr))
    assert printed == [("1", True), ("1", False), ("22", True)]


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(locator):
        raise PermissionError

    def double(x):
        return 2 * x

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    assert compiled.stats.cache_path is None
