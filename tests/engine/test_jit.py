"""The cache of kernels only ever saves time, and other people's Numba code is left alone."""

import errno
import gc
import os
import shutil
import subprocess
import sys

import numba
import pytest
import sympy
from numba.core.caching import IndexDataCacheFile

from simplicial_sim import jit


def doubling():
    """The same kernel as a new process would meet it."""

    def double(x):
        return 2 * x

    return jit.kernel(double)


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_an_edit_in_another_folder_reaches_a_cached_kernel_and_a_first_run_says_that_it_compiles(tmp_path):
    package = tmp_path / "simplicial_sim"
    for folder in (package, package / "here", package / "there"):
        folder.mkdir()
        (folder / "__init__.py").touch()
    shutil.copytree(jit.__path__[0], package / "jit", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "there" / "__init__.py").write_text("from .inner import X")
    (package / "here" / "outer.py").write_text(
        "from ..there import X\nfrom ..jit import kernel\n@kernel\ndef f():\n    return X"
    )
    command = [sys.executable, "-B", "-c", "from simplicial_sim.here.outer import f; print(f())"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    printed = []
    for value in (1, 1, 22):
        (package / "there" / "inner.py").write_text(f"X = {value}")
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        printed.append((done.stdout.strip(), "compiling" in done.stderr))
    assert printed == [("1", True), ("1", False), ("22", True)]


def test_a_kernel_runs_where_no_cache_can_be_made(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    compiled = doubling()
    assert compiled(21) == 42
    assert compiled.stats.cache_path is None


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_kernel_runs_when_the_quota_is_full(cache_folder, monkeypatch, capsys, step):
    def refuse(*arguments):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(IndexDataCacheFile, step, refuse)
    assert doubling()(21) == 42
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def flip_a_byte(content):
    middle = len(content) // 8
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-40], flip_a_byte])
def test_a_damaged_cache_is_compiled_again_and_mended(cache_folder, suffix, damage):
    doubling()(1)
    (file,) = cache_folder.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    first, second = doubling(), doubling()
    assert (first(21), second(21)) == (42, 42)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_a_user_can_compile_a_function_that_has_no_module(capsys):
    x = sympy.Symbol("x")
    assert numba.njit(sympy.lambdify(x, x**2 + 1))(3.0) == 10
    assert capsys.readouterr().err == ""


def test_parts_that_share_a_part_are_linked_whole(cache_folder):
    shared = jit.routine(lambda x: x + 1)
    left = jit.step(lambda x: 2 * shared(x))
    right = jit.routine(lambda x: 10 * shared(x) + left(x))
    assert jit.lean_kernel(lambda x: right(x) + left(x) + shared(x))(2) == 36 + 6 + 3


@pytest.mark.parametrize("is_collecting", [True, False])
def test_compiling_leaves_the_collector_as_it_was_even_if_it_fails(cache_folder, is_collecting):
    (gc.enable if is_collecting else gc.disable)()
    try:
        assert doubling()(21) == 42
        with pytest.raises(numba.TypingError):
            doubling()(None)
        assert gc.isenabled() == is_collecting
    finally:
        gc.enable()
