"""The project's one way to compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls: it frees the GIL and is cached on disk."""
    return cast(F, numba.njit(function, nogil=True, cache=True, error_model="numpy"))


def inline(function: F) -> F:
    """Compile a small step into the kernels that call it."""
    return cast(F, numba.njit(function, inline="always", error_model="numpy"))
