"""A way to keep a hot loop out of its caller, which Numba does not offer."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from . import ENABLED


@intrinsic
def _attribute(typing: Any) -> Any:
    """Keep the `routine` that calls this a function of its own, so that its loop has all the registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.void(), generate


def _nothing() -> None:
    """Python merges no functions."""


stay_apart: Any = _attribute if ENABLED else _nothing
