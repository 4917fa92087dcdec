"""Random complexes with chosen degrees and clustering."""

from collections.abc import Sequence

from meanfield.errors import InputError, check_count, check_number

from ..complex import Complex
from ..seeds import Seed, generator
from . import builders
from .uniform import uniform_simplices


def random_complex(
    n: int,
    k1: float,
    k2: float = 0.0,
    phi: float | None = None,
    degrees: str | Sequence[int] = "poisson",
    builder: str = "auto",
    seed: Seed = None,
    *,
    k3: float = 0.0,
) -> Complex:
    """A random complex with `k1` edges and `k2` filled triangles per node."""
    n = check_count("n", n, 1)
    k1, k2, k3 = check_number("k1", k1, 0, n - 1), check_number("k2", k2, 0), check_number("k3", k3, 0)
    if phi is not None or degrees != "poisson" or k1 < 2 * k2 - 3 * k3 or k2 < 3 * k3:
        raise InputError("only Poisson degrees with phi=None and k1 >= 2·k2 are available")
    rng = generator(seed)
    counts = [round(n * k / size) for size, k in enumerate((k1, k2, k3), start=2)]
    return Complex._of(range(n), uniform_simplices(n, counts, builders.choose(builder, n, k1, rng), rng))
