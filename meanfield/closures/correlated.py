"""What the closures share that keep the joint states of neighbours, and so are 0/0 without infection."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import notify
from ..model.declaration import Model
from ..model.infection import infection_of
from ..model.initial import read_initial
from ..systems.linear import restricted, usable
from .invasion import invasion
from .numeric import STEP, NumericSystem, derivative, derivative_operator, node_shares
from .wake import Grown, settle_together

#: An infected share at which the equations are as good as homogeneous in the infected coordinates.
_VANISHING = 1e-32
#: The infected share of the independent start whose proportions a seed is given.
_SEED = 1e-3
#: The share that is put in each empty healthy state, such as R, while a seed grows. Those whom the infection
#: has left soon outnumber the infected, and Kirkwood's closure needs them to weigh the infected against.
#: Its square is still far above `_VANISHING`, so the same holds for groups with two of them.
_WAKE = 1e-11
#: Newton's method leaves up to this much of a strain that an equilibrium does not have.
_ABSENT = 1e-9


class CorrelatedSystem(NumericSystem):
    """Each coordinate but the fields is the probability that some nodes are in some states."""

    singular = True
    #: Whether any third node is closed by Kirkwood's formula, so that a seed's wake counts.
    _closes_triangles = False
    #: The relative change at which a seed and its wake have settled.
    _wake_tolerance = 1e-10

    def __init__(self, model: Model, structure: Any, time: str) -> None:
        super().__init__(model, structure, time)
        #: The proportions of the last invasion. Copies share them, so that each starts its search there.
        self._hints: dict[Hashable, np.ndarray] = {}
        self._wakes: dict[bytes, Grown] = {}

    @abstractmethod
    def _holding(self, states: np.ndarray) -> np.ndarray:
        """For each coordinate but the fields, how many of its nodes are in the states of this mask."""

    @abstractmethod
    def _densities(self, x: np.ndarray) -> np.ndarray:
        """The share of the nodes in each state."""

    @abstractmethod
    def _alike(self, shares: np.ndarray) -> np.ndarray:
        """The coordinates but the fields, if every node draws its state from `shares` by itself."""

    @abstractmethod
    def _placed(self, nodes: np.ndarray) -> np.ndarray:
        """The same, given the probability of each state (rows) for each node (columns)."""

    def prepare(self) -> None:
        super().prepare()
        self._invasions: dict[bytes, tuple[float, np.ndarray]] = {}

    def _fields(self, x: np.ndarray) -> np.ndarray:
        return x[len(x) - len(self.signed) :]

    def observe(self, x: np.ndarray) -> dict[str, float]:
        return self._report(self._densities(x), self._fields(x))

    def start(self, initial: Mapping[str, Any]) -> np.ndarray:
        start = read_initial(self._staged, self.structure, initial)
        if start.nodes:
            joint = self._placed(node_shares(self._staged, self.structure, start))
        else:
            joint = self._alike(np.array(list(start.densities(self._staged).values())))
        return np.concatenate([joint, [start.fields[name] for name in self.signed]])

    def jacobian(self, x: np.ndarray) -> Any:
        """Without infection the equations are 0/0, and this is the limit along an invading seed."""
        if np.abs(x[self.infected]).max(initial=0.0) < _VANISHING and len(self._staged.infections):
            x = x.copy()
            x[self.infected] = 0.0
            x = x + _VANISHING * self._invasion(x)[1]
        return self._derivative(x)

    def linearised(self, x: np.ndarray) -> Any:
        """The equations are 0/0 in a strain that is absent too, so it is given a seed that would invade."""
        infection = infection_of(self.staged)
        if len(infection.strains) == 1:
            return self.jacobian(x)
        absent = np.isin(self._states, infection.carriers) & (self._densities(x) < _ABSENT)
        missing = [absent[np.isin(self._states, strain)].all() for strain in infection.strains]
        if all(missing) or not any(missing):
            return self.jacobian(x)
        x = x.copy()
        x[np.flatnonzero(self._holding(absent))] = 0.0
        return self._derivative(x + _VANISHING * self._invade(x)[1])

    def _derivative(self, x: np.ndarray) -> Any:
        return derivative(self.rhs, x)

    def jacobian_among(self, x: np.ndarray, among: np.ndarray) -> np.ndarray:
        """The block of the Jacobian for these coordinates."""
        probes = x[:, None] + np.zeros(len(among), complex)
        probes[among, np.arange(len(among))] += 1j * STEP
        return np.asarray(self.rhs(probes)[among].imag / STEP)

    def growth_rate(self) -> float:
        rest = self._invaded_state()
        return self._invasion(rest)[0]

    def _invasion(self, rest: np.ndarray) -> tuple[float, np.ndarray]:
        """The growth rate of a vanishing infection in this state, and the direction that it takes."""
        key = rest.tobytes() + np.float64(self._now).tobytes()
        if key not in self._invasions:
            self._invasions = {key: self._invade(rest)}
        return self._invasions[key]

    def _invade(self, rest: np.ndarray) -> tuple[float, np.ndarray]:
        infection = infection_of(self.staged)
        is_carrier = np.isin(self._states, infection.carriers) & (self._densities(rest) < _ABSENT)
        carriers = self._holding(is_carrier)
        is_reservoir = np.isin(self.signed, infection.reservoirs) & (np.abs(self._fields(rest)) < _ABSENT)
        seed = np.append(self._alike(self._densities(rest) + _SEED * is_carrier), _SEED * is_reservoir)
        alone = np.flatnonzero(np.append(carriers == 1, is_reservoir))
        several = np.flatnonzero(carriers > 1)
        densities = self._densities(rest)
        is_empty = ~is_carrier & (densities < _WAKE)
        clear = rest.copy()
        if is_empty.any():
            clear[: len(carriers)] += self._alike(densities + _WAKE * is_empty) - self._alike(densities)
        clear[alone] = 0.0
        clear[several] = 0.0
        scattered = clear.copy()
        scattered[alone] = _VANISHING * seed[alone]
        # Where one infected node cannot infect a mate, a vanishing seed never has two in a group: they would
        # come at the square of its size.
        clusters = np.abs(self.rhs(scattered)[several]).max(initial=0.0) > _VANISHING**1.9
        among = np.union1d(alone, several) if clusters else alone

        direction = np.zeros(self.size)
        growing = Seed(self, clear, among, seed[among])
        if self._closes_triangles and is_empty.any():
            is_unlit = ~is_reservoir & (np.abs(self._fields(rest)) < _WAKE)
            left = np.flatnonzero(np.append((carriers == 0) & (self._holding(is_empty) > 0), is_unlit))
            rate, direction[among] = self._settle_with_wake(growing, left)
        else:
            rate, direction[among] = self._settle(growing)
        return rate, direction

    def _settle_with_wake(self, seed: "Seed", left: np.ndarray) -> tuple[float, np.ndarray]:
        """`_settle`, beside the wake that the seed has `left` in these coordinates."""
        # In `clear` the wake far outnumbers the infected, so there it only fades.
        fading = usable(restricted(derivative_operator(self.rhs, seed.state(seed.proportions)), left))
        beside = self._seed_beside(seed.among, left)

        def grow(multiples: np.ndarray) -> Grown:
            followed = replace(seed, wake=(left, lambda u: multiples * beside(u)))
            rate, u = self._settle(followed)
            x = followed.state(u / u.sum())
            fed = (self.rhs(x)[left] - fading @ x[left]) / _VANISHING
            return Grown(rate, u, beside(u / u.sum()), fed)

        signed = left >= self.size - len(self.signed)
        key = left.tobytes()
        grown = settle_together(grow, fading, signed, self._wake_tolerance, self._wakes.pop(key, None))
        if grown is None:
            notify(
                f"in {self.title} a small infection and those whom it has left do not settle together, so "
                "its growth rate and its threshold are only rough"
            )
            return self._settle(seed)
        self._wakes[key] = grown
        return grown.rate, grown.proportions

    def _seed_beside(self, among: np.ndarray, left: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From a seed's proportions, its size in the place of each coordinate of its wake."""
        return lambda u: np.full(len(left), u.sum())

    def _settle(self, seed: "Seed") -> tuple[float, np.ndarray]:
        """The growth rate of a seed, and the proportions that it comes to."""
        key = seed.among.tobytes()
        rate, self._hints[key] = invasion(seed, seed.proportions, self._hints.get(key))
        return rate, self._hints[key]


@dataclass(frozen=True)
class Seed:
    """A vanishing infection in the coordinates `among`, in a population that is otherwise `clear`."""

    system: CorrelatedSystem
    clear: np.ndarray
    among: np.ndarray
    #: Those of nodes that are infected independently.
    proportions: np.ndarray
    #: Coordinates that grow with the seed, in place of `clear`'s, and their levels from its proportions.
    wake: tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]] | None = None

    @cached_property
    def slack(self) -> np.ndarray:
        """How far below 0 each proportion may come to lie."""
        return self.system.slack()[self.among]

    def state(self, u: np.ndarray) -> np.ndarray:
        """The coordinates with a seed in these proportions. With no wake they may be columns."""
        x = np.add.outer(self.clear, np.zeros_like(u[0]))
        x[self.among] = _VANISHING * u
        if self.wake is not None:
            left, levels = self.wake
            x[left] = _VANISHING * levels(u)
        return x

    def change(self, u: np.ndarray) -> np.ndarray:
        """The change of the seed, on its own scale."""
        return self.system.rhs(self.state(u))[self.among] / _VANISHING

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """That of `change`."""
        matrix = self.system.jacobian_among(self.state(u), self.among)
        if self.wake is None:
            return matrix
        # By Euler's theorem, what this block does not explain of the change comes through the wake,
        # which in a closure with a Jacobian goes with the seed's sum.
        return np.asarray(matrix + ((self.change(u) - matrix @ u) / u.sum())[:, None])
