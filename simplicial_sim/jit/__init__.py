"""The project's one way to compile a function.

Python calls a `kernel` or a `lean_kernel`. Their parts are each a `routine` or, in a hot loop, a `step`.
With ``NUMBA_DISABLE_JIT=1`` all four leave the function as Python, so that a debugger can step through it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler
from numba.extending import overload

from .cache import ForgivingCache, digest
from .compilers import KernelCompiler, PartCompiler

F = TypeVar("F", bound=Callable[..., Any])
ENABLED = not numba.config.DISABLE_JIT
#: Without Numba's reference counts, passing a tuple of arrays costs nothing, and nothing can be allocated.
LEAN: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
#: Our compilers lean on Numba's internals. A later Numba than this compiles in its own, slower way.
_IS_KNOWN = numba.version_info.short <= (0, 68)


def kernel(function: F) -> F:
    """Compile a function that Python calls: it frees the GIL and is cached on disk."""
    return _cached(function, {"error_model": "numpy", "no_cfunc_wrapper": True})


def lean_kernel(function: F) -> F:
    """A `kernel` that allocates nothing and returns only numbers."""
    return _cached(function, LEAN)


def routine(function: F, **options: Any) -> F:
    """Compile a part of a kernel. It allocates nothing, and Python cannot call it."""
    return cast(F, numba.njit(function, **_part_options() | options))


def step(function: F) -> F:
    """A `routine` in a hot loop, which is merged into its caller."""
    return routine(function, forceinline=True)


def by_type(routines: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A step that calls the routine for the class of its first argument, which is a named tuple.

    The choice is made while compiling, so a kernel compiles only the routine that it uses.
    """

    def choose(*arguments: Any) -> Any:
        return routines[type(arguments[0])](*arguments)

    @overload(choose, jit_options=_part_options() | {"forceinline": True}, strict=False)
    def choose_while_compiling(*arguments: Any) -> Callable[..., Any]:
        chosen = routines[arguments[0].instance_class]
        return cast(Callable[..., Any], getattr(chosen, "py_func", chosen))

    return choose


def _part_options() -> dict[str, Any]:
    compiler = PartCompiler if _IS_KNOWN else Compiler
    # A part that does not say otherwise would take `forceinline` from its first caller.
    return LEAN | {"forceinline": False, "no_cpython_wrapper": True, "pipeline_class": compiler}


def _cached(function: F, options: dict[str, Any]) -> F:
    if not ENABLED:
        return _interpreted(function)
    # Numba's cache sees edits in the kernel's own file alone, and names its entries after the function.
    function.__qualname__ += f"_{digest(Path(function.__code__.co_filename))}"
    compiler = KernelCompiler if _IS_KNOWN else Compiler
    compiled = numba.njit(function, nogil=True, pipeline_class=compiler, **options)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = ForgivingCache(function)
    return cast(F, compiled)


def _interpreted(function: F) -> F:
    """A kernel as Python runs it: arithmetic wraps or gives inf in silence, and records have attributes."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments))

    return cast(F, run)


class _Record(np.record):  # type: ignore[misc]
    """As in a kernel, a field such as `size` or `base` wins over NumPy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        if name in np.void.__getattribute__(self, "dtype").names:
            return np.void.__getitem__(self, name)
        return super().__getattribute__(name)


def _with_attributes(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((_Record, value.dtype)))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(_with_attributes, value))
    return value
