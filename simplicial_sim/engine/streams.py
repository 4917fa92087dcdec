"""Random numbers: SFC64 in line for the hot loops, beside a NumPy generator for the harder laws."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..jit import routine, step

#: Casts. Numba checks a signed index for wrap-around, so hot loops index with unsigned ones.
U: Any = np.uint64
I64: Any = np.int64
#: `fill` steps this many generators side by side, which compiles to vector instructions.
COLUMNS = 64
#: From here to twice this, floats are the whole numbers.
_UNIT_STEPS = 2.0**52
_BITS_OF_ONE, _BITS_OF_UNIT_STEPS = np.array([1.0, _UNIT_STEPS]).view(np.int64).tolist()
#: Numba's own code for these laws needs its runtime.
_allocating = partial(routine, _nrt=True)


def open_stream(seed: np.random.SeedSequence) -> tuple[np.ndarray, np.random.Generator]:
    """The state of the in-line generators, and a NumPy generator that is independent of them.

    The first four words are one SFC64. Three rows follow, with a column for each generator of `fill`.
    """
    first = np.random.SFC64(substream(seed, 0))
    columns = first.random_raw(3 * COLUMNS)
    words = first.state["state"]["state"]
    return np.concatenate([words, columns]), np.random.Generator(np.random.SFC64(substream(seed, 1)))


def substream(seed: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """The child that `spawn` would give, found by its place and not by the order of asking."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key))


@step
def _next(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any, Any]:
    word = a + b + counter
    return word, b ^ (b >> U(11)), c + (c << U(3)), ((c << U(24)) | (c >> U(40))) + word, counter + U(1)


@step
def uniform(bits: np.ndarray) -> float:
    """A number in [0, 1), with 53 random bits."""
    word, bits[0], bits[1], bits[2], bits[3] = _next(bits[0], bits[1], bits[2], bits[3])
    return float(I64(word >> U(11))) * 2.0**-53


def _ziggurat() -> np.ndarray:
    """The widths of 256 layers of equal area under exp(-x) (Marsaglia and Tsang 2000), from the base up."""
    tail = 7.69711747013104972
    area = (tail + 1) * math.exp(-tail)
    widths = [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_LAYERS = _ziggurat()


@step
def share_of(word: Any) -> float:
    """A word from `fill` as a number in [0, 1), with 52 random bits.

    This and `whole_part` set a float's bits, since few processors convert 64-bit integers in vectors.
    """
    return float(U(U(word) >> U(11) | U(_BITS_OF_ONE)).view(np.float64)) - 1


@step
def whole_part(number: float) -> Any:
    """A number from 0 to 2**52, rounded down to an index."""
    return U(np.float64(np.floor(number) + _UNIT_STEPS).view(np.int64) - _BITS_OF_UNIT_STEPS)


@step
def exponential_of(word: Any, bits: np.ndarray) -> float:
    """A word from `fill` as an exponential number of mean 1. One time in fifty it takes more from `bits`."""
    layer = U(word & 255)
    x = share_of(word) * _LAYERS[layer]
    return x if x < _LAYERS[layer + U(1)] else _beyond_layer(I64(layer), x, bits)


@routine
def _beyond_layer(layer: int, x: float, bits: np.ndarray) -> float:
    fresh = -math.log1p(-uniform(bits))
    if layer == 0:
        return float(_LAYERS[1] + fresh)
    low = math.exp(-_LAYERS[layer])
    high = math.exp(-_LAYERS[layer + 1])
    return x if low + uniform(bits) * (high - low) < math.exp(-x) else fresh


@step
def exponential(bits: np.ndarray) -> float:
    """An exponential number of mean 1."""
    word, bits[0], bits[1], bits[2], bits[3] = _next(bits[0], bits[1], bits[2], bits[3])
    return exponential_of(I64(word >> U(1)), bits)


@step
def below(bits: np.ndarray, count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(uniform(bits) * count)


@step
def fill(bits: np.ndarray, out: np.ndarray, count: int) -> None:
    """Put `count` numbers of 63 random bits in `out`."""
    for done in range(U(0), U(count), U(COLUMNS)):
        counter = bits[3]
        bits[3] = counter + U(1)
        for column in range(min(U(COLUMNS), U(count) - U(done))):
            a = U(4) + U(column)
            b = a + U(COLUMNS)
            c = b + U(COLUMNS)
            word, bits[a], bits[b], bits[c], _ = _next(bits[a], bits[b], bits[c], counter)
            out[done + column] = I64(word >> U(1))


@_allocating
def poisson(rng: np.random.Generator, mean: float) -> int:
    """A Poisson number."""
    return int(rng.poisson(mean))


@_allocating
def binomial(rng: np.random.Generator, trials: int, chance: float) -> int:
    """A binomial number."""
    return int(rng.binomial(trials, chance))
