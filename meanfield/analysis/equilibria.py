"""Equilibria and their stability."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import ConvergenceError, InputError
from ..model.declaration import Parameters
from ..model.infection import can_last, confined, infection_of
from ..model.initial import read_initial
from ..model.rates import ROUNDING
from ..model.reproduction import rate_parameter
from ..systems.flow import trajectory
from ..systems.linear import DENSE, growth, spectrum
from ..systems.newton import prevalence, relax
from ..systems.roots import on_continuum, roots
from ..systems.system import System
from ..systems.written import searchable
from .checks import check_steady
from .continuation import trace
from .family import Family, axis
from .stepping import differs_locally

#: An eigenvalue this small beside the rates is 0: rounding places a double root only to about 1e-8.
_NEUTRAL = 1e-7
#: A closure's densities come from sums to 1, so one below this is rounding.
_NOISE = 1e-13
#: A start is followed over ever longer times, each twice the last. It has settled once it moves less than
#: `_STILL`, unless a prevalence above `_GONE` is still rising by the factor `_GROWING`, as a small seed's is.
_DOUBLINGS = 16
_STILL = 1e-5
_GONE = 1e-12
_GROWING = 1.001
#: A guess that comes this near to an attractor, for its size, is on its way there.
_ARRIVED = 0.005


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state that does not change.

    Attributes
    ----------
    state
        The value of each state and field.
    prevalence
        NaN in a system that names no infected variables.
    eigenvalues
        Least stable first, on the space that conservation leaves. For a map they are its multipliers. A large
        system gives the leading few, and a closure at its disease-free state the growth rate of a seed.
    stable
        Whether every small disturbance dies out at an exponential rate.
    hyperbolic
        False if an eigenvalue is neutral. If none grows either, `center_manifold` decides the stability.
    physical
        Whether a population can be in this state.
    continuum
        Whether it stands for a whole line or surface of equilibria.
    """

    state: Mapping[str, float]
    prevalence: float
    eigenvalues: np.ndarray
    stable: bool
    hyperbolic: bool
    physical: bool
    continuum: bool
    #: The system's own coordinates.
    x: np.ndarray = field(repr=False)
    #: Whether an eigenvalue is unstable beyond rounding.
    grows: bool = field(repr=False)

    @property
    def stability(self) -> str:
        """``"stable"``, ``"unstable"``, or ``"neutral"`` where the eigenvalues do not decide."""
        return "stable" if self.stable else "unstable" if self.grows else "neutral"

    def __repr__(self) -> str:
        notes = [self.stability]
        if self.continuum:
            notes.append("continuum")
        if not self.physical:
            notes.append("not physical")
        return f"Equilibrium({state_text(self.state)}; {', '.join(notes)})"


def state_text(state: Mapping[str, float]) -> str:
    """A state in one line."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in state.items())


def observed(system: System, x: np.ndarray) -> dict[str, float]:
    """The observables, without what rounding leaves of a density of 0."""
    signed = getattr(system, "signed", ())
    noise = 0.0 if searchable(system) else _NOISE
    return {
        name: 0.0 if value == 0 or (name not in signed and -ROUNDING < value <= noise) else float(value)
        for name, value in system.observe(x).items()
    }


def describe(system: System, x: np.ndarray, continuum: bool = False) -> Equilibrium:
    """The equilibrium at the coordinates `x`."""
    state = observed(system, x)
    level = state.pop("prevalence", math.nan)
    if abs(level) < 1e-14 and (system.singular or system.size > DENSE):
        rate = system.growth_rate()
        eigenvalues = np.array([1 + rate if system.time == "discrete" else rate], dtype=complex)
    else:
        eigenvalues = spectrum(system.linearised(x), system.time)
    rates = growth(eigenvalues, system.time)
    neutral = np.abs(rates) <= neutral_rate(system, x, eigenvalues)
    grows = bool((rates[~neutral] > 0).any())
    return Equilibrium(
        state=Parameters(state),
        prevalence=level,
        eigenvalues=eigenvalues,
        stable=bool((rates < 0).all() and not neutral.any() and not continuum),
        hyperbolic=not (neutral.any() or continuum),
        physical=system.physical(x),
        continuum=continuum,
        x=x,
        grows=grows,
    )


def neutral_rate(system: System, x: np.ndarray, eigenvalues: np.ndarray) -> float:
    """The rate below which rounding hides the sign of an eigenvalue."""
    if not searchable(system):
        return 1e-10
    # A slow process is no neutral one, so the measure is the slowest turnover of a variable.
    probe = np.where(x == 0, 1e-6 * (np.abs(x).max() or 1.0), x)
    turnover = np.nan_to_num(system.formulas.magnitudes(probe, system.values) / np.abs(probe))
    slowest = turnover[turnover > 0].min() if turnover.any() else 0.0
    return float(max(_NEUTRAL * slowest, 1e-14 * np.abs(eigenvalues).max()))


def equilibria(system: System) -> list[Equilibrium]:
    """The equilibria with no negative part, by rising prevalence. No starting guess is needed.

    Equations that are written out, such as the mean field, are searched from hundreds of starts over all
    orders of magnitude. Other closures give the disease-free state, the states that high, middling and low
    starts lead to, and the unstable ones that are joined to those as the contagion weakens.

    Returns
    -------
    list of Equilibrium
        Each has `.state`, `.prevalence`, `.eigenvalues`, `.stable` and `.physical`. A continuum, such as the
        end states of SIR, is one entry with `.continuum` set.

    Examples
    --------
    >>> import meanfield as mf
    >>> system = mf.equations(mf.models.sis(), mf.Degrees(k1=20, k2=6)).replace(R1=0.8, R2=2.5)
    >>> for equilibrium in mf.equilibria(system):
    ...     print(equilibrium)
    Equilibrium(S = 1, I = 0; stable)
    Equilibrium(S = 0.84868, I = 0.15132; unstable)
    Equilibrium(S = 0.47132, I = 0.52868; stable)
    """
    rest = check_steady(system, "an equilibrium").disease_free()
    if searchable(system):
        found = []
        lines = set()
        for x in roots(system, rest):
            continuum = on_continuum(system, x)
            uninfected = prevalence(system, x) == 0
            if not (continuum and uninfected in lines):
                found.append(describe(system, x, continuum))
            if continuum:
                lines.add(uninfected)
    else:
        found = [describe(system, x) for x in endemic_states(system)]
        if rest is not None:
            found.append(describe(system, rest, rests_anywhere(system)))
    return ordered(found)


def reached(system: Any, initial: Mapping[str, Any]) -> Equilibrium | None:
    """The equilibrium that a start leads to, or None if it comes to no rest, as on a cycle.

    A strain that the start lacks stays absent, and stability is judged without it.

    Examples
    --------
    >>> import meanfield as mf
    >>> system = mf.equations(mf.models.sis(), mf.Degrees(k1=20, k2=6)).replace(R1=0.8, R2=2.5)
    >>> [round(reached(system, {"I": share}).prevalence, 5) for share in (0.1, 0.2)]
    [0.0, 0.52868]
    """
    system = for_start(check_steady(system, "an equilibrium"), initial)
    x = system.start(initial)
    speed = np.abs(system.rhs(x)).max() / (np.abs(x).max() or 1.0)
    span = 1.0 if system.time == "discrete" or not speed else 1 / speed
    for _ in range(_DOUBLINGS):
        before = x
        *_, x = trajectory(system, x, np.array([0.0, span]), 1e-7)
        if np.abs(x - before).max() <= _STILL and not is_growing(system, before, x):
            polished = relax(system, x) if prevalence(system, x) > _STILL else None
            return _resting(system, x) if polished is None else describe(system, polished)
        span *= 2
    return None


def is_growing(system: System, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether the prevalence has risen for its size, however small that is."""
    return prevalence(system, after) > max(_GROWING * prevalence(system, before), _GONE)


def _resting(system: System, x: np.ndarray) -> Equilibrium:
    """The equilibrium beside a state in which the infection has all but died out."""
    if rests_anywhere(system):
        return describe(system, x, continuum=True)
    rest = system.disease_free()
    return describe(system, x if rest is None else rest)


def for_start(system: Any, initial: Mapping[str, Any]) -> System:
    """The system without the strains that a start lacks, which rounding would otherwise bring in."""
    model = system.model
    if model is None or len(infection_of(model).strains) == 1:
        return system
    start = read_initial(model, system.structure, initial)
    values = start.densities(model, getattr(system.structure, "n", None)) | dict(start.fields)
    smaller = confined(model, [name for name, value in values.items() if value])
    return system if smaller is model else type(system)(smaller, system.structure, system.time)


def ordered(found: list[Equilibrium]) -> list[Equilibrium]:
    """By rising prevalence, or where that does not decide, by the variables in turn."""
    return sorted(found, key=lambda e: (np.nan_to_num(e.prevalence), *np.round(list(e.state.values()), 9)))


def rests_anywhere(system: System) -> bool:
    """Whether the disease-free equilibrium is one of a continuum, as when immunity lasts."""
    if not searchable(system) and (model := system.model) is not None:
        from ..closures import mean_field

        system = mean_field.build(model, system.structure, system.time)  # type: ignore[attr-defined]
        if not searchable(system):
            return not can_last(model)
    return searchable(system) and (rest := system.disease_free()) is not None and on_continuum(system, rest)


def attractors(system: System, known: Callable[[np.ndarray], bool] = lambda x: False) -> list[np.ndarray]:
    """The endemic equilibria that the system's own guesses lead to, but for those whose way is `known`."""
    found: list[np.ndarray] = []
    failures = []
    if system.model is not None and not can_last(system.model):
        return []

    def arrived(x: np.ndarray) -> bool:
        return known(x) or any(_is_near(system, x, other) for other in found)

    for guess in system.guesses():
        try:
            x = relax(system, guess, arrived)
        except ConvergenceError as error:
            failures.append(error)
            continue
        if x is not None and system.nonnegative(x).min(initial=0.0) > -1e-7:
            _add(found, x)
    if failures and not found:
        raise failures[0]
    return found


def _is_near(system: System, x: np.ndarray, attractor: np.ndarray) -> bool:
    is_close = np.linalg.norm(x - attractor) < _ARRIVED * np.linalg.norm(attractor)
    return bool(is_close) or differs_locally(system, x, attractor)


def endemic_states(system: System) -> list[np.ndarray]:
    """The attractors, and the equilibria that their branches return to after a fold."""
    found = attractors(system)
    names = _contagion_parameters(system)
    if not found or not names or (len(found) == 1 and not _resists(system)):
        return found
    # With all contagion scaled to 0 no endemic state is left, so each branch must turn or end on the way.
    family = Family(lambda s: system.with_parameters({n: s * system.parameters[n] for n in names}), 0.0, 1.0)
    family.fit(np.column_stack(found))
    for x in sorted(found, key=lambda x: -prevalence(system, x))[: max(1, len(found) - 1)]:
        if seed := family.point(np.append(x, 1.0), axis(x.size + 1)):
            curve = trace(family, seed)
            for end in (curve[0], curve[-1]):
                if end.parameter == 1 and end.kind is None:
                    _add(found, end.x)
    return found


def _resists(system: System) -> bool:
    return system.disease_free() is not None and system.growth_rate() < 0


def _contagion_parameters(system: System) -> list[str]:
    if system.model is None:
        return [system.transmission] if system.transmission else []
    names = []
    for order in range(1, max((len(c.rates) for c in system.model.contagions), default=0) + 1):
        try:
            names.append(rate_parameter(system.model, order))
        except InputError:
            continue
    return names or ([system.transmission] if system.transmission else [])


def _add(found: list[np.ndarray], x: np.ndarray) -> None:
    if all(np.abs(x - other).max() > 1e-5 * np.abs(x).max() for other in found):
        found.append(x)
