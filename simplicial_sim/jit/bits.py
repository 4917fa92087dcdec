"""The processor's count of trailing zeros, which Numba does not offer in public."""

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic

from . import ENABLED


@intrinsic
def _instruction(typing: Any, word: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return word(word), generate


def _in_python(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


trailing_zeros: Any = _instruction if ENABLED else _in_python
