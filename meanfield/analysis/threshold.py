"""Where an infection starts to invade."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from ..errors import InputError, notify
from ..model.next_generation import reproduction_at
from ..model.reproduction import rescaled_rate
from ..systems.system import System
from .bracket import Sample, root_between
from .checks import check_steady

#: How many steps the search for a threshold takes in each direction. They reach a factor of 2**24.
_STEPS = 14
#: After this many steps the factor between two values doubles again.
_STEPS_PER_STRIDE = 6
#: Where the search goes first from a value of 0.
_FIRST_FROM_ZERO = 1e-3
#: A growth rate of exactly 0, as of infected nodes that neither leave nor transmit, is no growth.
_NO_GROWTH = -1e-300


def threshold(system: System, parameter: str | None = None) -> float:
    """The value of a parameter at which a vanishing seed neither grows nor dies out.

    Parameters
    ----------
    parameter
        Any that `system.replace` takes. The default is R1, or the model's own transmission parameter.

    Returns
    -------
    float
        Of several thresholds, the one nearest to the present value. NaN, with a notice, if there is none.

    Examples
    --------
    >>> import meanfield as mf
    >>> round(mf.threshold(mf.equations(mf.models.saeis(), mf.Degrees(k1=20, k2=6)), "beta1"), 8)
    0.00888889
    """
    parameter = chosen_parameter(check_steady(system, "a threshold"), parameter)
    value = nearest_threshold(system, parameter)
    if math.isnan(value):
        fate = "grows at every value" if system.growth_rate() > 0 else "grows at no value"
        held = "".join(f" while {name} is held" for name in system.held if name == "R1" != parameter)
        notify(f"{system.title} has no threshold in {parameter}{held}: a small seed {fate}")
    return value


def chosen_parameter(system: System, parameter: str | None) -> str:
    """The parameter that was named, or else the one that drives transmission."""
    parameter = system.transmission if parameter is None else parameter
    if parameter is None:
        raise InputError(f"name the parameter to vary: {', '.join(system.parameters)}")
    system.value_of(parameter)
    return parameter


def nearest_threshold(system: System, parameter: str) -> float:
    """The threshold nearest to the present value, or NaN."""
    present = Sample(system.value_of(parameter), system.growth_rate())
    return _nearest_root(lambda value: system.replace(**{parameter: value}), present)


def _nearest_root(at: Callable[[float], System], present: Sample) -> float:
    def rate(value: float) -> float:
        return at(value).growth_rate() or _NO_GROWTH

    present = Sample(present.at, present.value or _NO_GROWTH)
    factors = (0.5, 2.0) if present.value > 0 else (2.0, 0.5)
    sides = [_walk(rate, present, factor) for factor in factors]
    for near, far in filter(None, chain.from_iterable(zip_longest(*sides))):
        if (near.value > 0) != (far.value > 0):
            return root_between(rate, near, far, relative=max(1e-12, at(near.at).growth_precision()))
    return math.nan


def _walk(rate: Callable[[float], float], last: Sample, factor: float) -> Iterator[tuple[Sample, Sample]]:
    """Neighbouring samples of the growth rate, ever further from `last`, as far as the model allows."""
    if not last.at and factor < 1:
        return
    refused = None
    for count in range(2 * _STEPS):
        if refused is not None:
            value = (last.at + refused) / 2
        elif last.at:
            value = last.at * factor ** (1 + count // _STEPS_PER_STRIDE)
        else:
            value = _FIRST_FROM_ZERO
        try:
            here = Sample(value, rate(value))
        except InputError:  # such as a probability above 1
            refused = value
            continue
        # Far out, a rate that only tends to 0 would take its sign from rounding.
        if math.isnan(here.value) or (count >= _STEPS and refused is None):
            return
        yield last, here
        last = here


def reproduction_number(system: System) -> float:
    """The basic reproduction number: a small seed grows exactly if it is above 1.

    In the mean field it is the spectral radius of the next-generation matrix. In another closure it is the
    factor by which all rates of new infection, but those of triangles and above, exceed their threshold. In
    your own equations it is the transmission parameter over its `threshold`.

    Examples
    --------
    >>> import meanfield as mf
    >>> round(mf.reproduction_number(mf.equations(mf.models.saeis(), mf.Degrees(k1=20, k2=6))), 6)
    0.7875
    """
    rest = check_steady(system, "a reproduction number").disease_free()
    if rest is None:
        raise InputError(f"{system.name} has no disease-free equilibrium, so it has no reproduction number")
    if system.model is not None and system.closure == "mean_field":
        return _next_generation(system, rest)
    if system.model is not None:
        present = 1.0
        unscaled = Sample(present, system.growth_rate())
        critical = _nearest_root(system.with_infection_scaled, unscaled)
    elif system.transmission is not None:
        present = system.value_of(system.transmission)
        critical = nearest_threshold(system, system.transmission)
    else:
        raise InputError(f"{system.name} does not say which parameter transmits; give it transmission=")
    if not critical > 0:
        return math.inf if system.growth_rate() > 0 else 0.0
    return present / critical


def _next_generation(system: Any, rest: np.ndarray) -> float:
    if system.time == "continuous":
        return rescaled_rate(system.model, system.structure)
    return reproduction_at(system.model, system.structure, system.observe(rest), time="discrete")
