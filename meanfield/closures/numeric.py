"""What the closures that work on arrays share. They also take complex numbers, which give derivatives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..model.declaration import Model
from ..model.expression import parse
from ..model.infection import infection_of
from ..model.initial import Start
from ..model.processes import Contagion, Process, Transition
from ..model.transmission import acting_sizes, response
from ..systems.linear import RoughInverse, operator
from .base import ModelSystem

#: The imaginary step that gives a derivative with no cancellation. It is far below any density that counts.
STEP = 1e-100
_TINY = 1e-80
#: Just short of certainty, so that no group times an infinite hazard is no number.
ALMOST_SURE = 1 - 2**-53


class NumericSystem(ModelSystem):
    """A closure whose last coordinates are the model's fields.

    A rate is an array over units and columns, with length 1 along an axis on which it does not vary. Units
    are nodes or classes of nodes, and differ by their factors. Columns are states that are taken at once.
    """

    #: For each parameter with node factors, those of the units as a column.
    _factors: Mapping[str, np.ndarray] = {}
    #: What `with_infection_scaled` has multiplied the rate of each process by.
    _scales: Mapping[Process, float] = {}

    def __init__(self, model: Model, structure: Any, time: str) -> None:
        super().__init__(model, structure, time)
        staged = self._staged
        self._states = staged.states
        self._contagions = staged.contagions
        self._transitions = staged.transitions
        # A healthy state takes up the rest, so that small infected densities keep their digits.
        self._rest = next((i for i, state in enumerate(staged.states) if state not in staged.infected), 0)
        self._is_infected = np.isin(staged.states, staged.infected)
        self._by = [np.isin(staged.states, contagion.by) for contagion in staged.contagions]
        texts = {rate for process in staged.processes for rate in process.rates}
        texts |= {text for field in staged.fields for text in (field.source, field.decay)}
        self._fixed = {text for text in texts if not staged.variables_in(text)}

    def prepare(self) -> None:
        by_unit = {name: self.parameters[name] * factors for name, factors in self._factors.items()}
        self._settings = {**self.parameters, **by_unit}
        # What depends on the parameters alone is worked out when it is first needed.
        self._fixed_rates: dict[str, Any] = {}
        self._fixed_responses: dict[int, dict[int, np.ndarray]] = {}

    def with_infection_scaled(self, factor: float) -> Self:
        other = self._copy()
        other._scales = dict.fromkeys(infection_of(self.staged).routes, factor)
        other.prepare()
        return other

    def _ends(self, process: Process) -> tuple[int, int]:
        """The numbers of the source and the target state."""
        return self._states.index(process.source), self._states.index(process.target)

    def _values(self, densities: np.ndarray, fields: np.ndarray) -> dict[str, Any]:
        """All that a rate may name."""
        state = zip((*self._states, *self.signed), (*densities, *fields), strict=True)
        return {**self._settings, **self._clock(), **dict(state)}

    def _rate(self, text: str, values: Mapping[str, Any]) -> Any:
        if text in self._fixed_rates:
            return self._fixed_rates[text]
        rate = _finite(parse(text).evaluate(values))
        if text in self._fixed:
            self._fixed_rates[text] = rate
        return rate

    def _is_fixed(self, contagion: int) -> bool:
        """Whether the rates of a contagion depend on the parameters alone."""
        return self._fixed.issuperset(self._contagions[contagion].rates)

    def _responses(self, contagion: int, values: Mapping[str, Any]) -> dict[int, np.ndarray]:
        """For each size of group, the `response` over transmitting mates, units and columns."""
        if contagion in self._fixed_responses:
            return self._fixed_responses[contagion]
        process = self._contagions[contagion]
        tables = {}
        for size in acting_sizes(process, self.structure):
            table = _finite(response(process, size, values))
            if self._scales and (size == 2 or not isinstance(process, Contagion)):
                table = table * self._scales.get(process, 1.0)
            tables[size] = np.expand_dims(table, tuple(range(1, 4 - table.ndim)))
        if self._is_fixed(contagion):
            self._fixed_responses[contagion] = tables
        return tables

    def _hazard(self, rate: Any) -> Any:
        """What adds up over groups: a rate, or for a map minus the logarithm of the chance to escape."""
        return rate if self.time == "continuous" else hazard(rate)

    def _exits(self, pressures: Sequence[Any], values: Mapping[str, Any]) -> list[tuple[int, int, Any]]:
        """The source, the target and the rate of each process, given the summed hazard of each contagion.

        In a map the rates are chances. Each contagion gets those that the earlier ones spared, and the
        transitions share those that all spared.
        """
        exits = []
        spared: list[Any] = [1.0] * len(self._states)
        for contagion, pressure in zip(self._contagions, pressures, strict=True):
            source, target = self._ends(contagion)
            if self.time == "discrete":
                exits.append((source, target, spared[source] * -np.expm1(-pressure)))
                spared[source] = spared[source] * np.exp(-pressure)
            else:
                exits.append((source, target, pressure))
        for transition in self._transitions:
            source, target = self._ends(transition)
            exits.append((source, target, spared[source] * self._transition_rate(transition, values)))
        return exits

    def _transition_rate(self, transition: Transition, values: Mapping[str, Any]) -> Any:
        rate = self._rate(transition.rates[0], values)
        return rate * self._scales.get(transition, 1.0) if self._scales else rate

    def _field_changes(self, values: Mapping[str, Any]) -> list[Any]:
        changes = []
        for field in self._staged.fields:
            decay = self._rate(field.decay, values)
            change = self._rate(field.source, values) - decay * values[field.name]
            if self.time == "discrete":
                change = change * ratio(-np.expm1(-decay), decay, otherwise=1.0)
            changes.append(change)
        return changes

    def _report(self, densities: np.ndarray, fields: np.ndarray) -> dict[str, float]:
        values = (*densities, *fields, densities[self._is_infected].sum())
        return self._summed(dict(zip(self._staged.observables, map(float, values), strict=True)))

    def _by_declared_state(self, shares: np.ndarray) -> np.ndarray:
        """Probabilities with a row for each stage, as a row for each state of the declared model."""
        stages = [self._stages.get(state, (state,)) for state in self._declared.states]
        summed = [shares[np.isin(self._states, names)].sum(axis=0) for names in stages]
        return np.clip(summed, 0.0, 1.0)

    def _process_lines(self) -> list[str]:
        return [f"  {process}" for process in self._staged.processes]

    def _field_lines(self) -> list[str]:
        return [str(field) for field in self._staged.fields]


def _finite(rate: Any) -> Any:
    """A rate such as S**-0.5 is infinite only where no node is there to have it."""
    return np.where(np.isinf(rate), 0.0, rate)[()]


def hazard(probability: Any) -> Any:
    """Minus the logarithm of the chance to escape. An imaginary part carries the derivative."""
    sure = np.minimum(np.real(probability), ALMOST_SURE)
    real = -np.log1p(-sure)
    if np.iscomplexobj(probability):
        return real + 1j * probability.imag / (1 - sure)
    return real


def needs_all(table: np.ndarray) -> bool:
    """Whether a response is that of a simplex: a rate only if all the others transmit."""
    return not table[:-1].any()


def ratio(above: Any, below: Any, otherwise: Any = 0.0) -> np.ndarray:
    """`above` / `below`, and `otherwise` where there is nothing to divide by."""
    empty = abs(np.asarray(below).real) < _TINY
    if not np.count_nonzero(empty):
        return np.asarray(above / below)
    return np.where(empty, otherwise, above / np.where(empty, 1.0, below))


def within(value: np.ndarray, low: float, high: float) -> np.ndarray:
    """`np.clip` that keeps the derivative in an imaginary part."""
    if value.dtype.kind != "c":
        return np.minimum(np.maximum(value, low), high)
    return np.where(value.real < low, low, np.where(value.real > high, high, value))


def chance(part: Any, whole: Any) -> np.ndarray:
    """A conditional probability. Rounding can put anything in a ratio of two near zeros, so it is bounded."""
    return within(ratio(part, whole), 0.0, 1.0)


def times(matrix: Any, columns: np.ndarray) -> np.ndarray:
    """A real matrix times real or complex columns, without making the matrix complex."""
    if columns.dtype.kind != "c":
        return np.asarray(matrix @ columns)
    return np.asarray(matrix @ np.ascontiguousarray(columns).view(float)).view(complex)


def mean_over(sums: Any, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row of the matrix `sums`, the mean of `values` with its entries times `weights`."""
    return ratio(times(sums, weights * values), times(sums, weights))


def derivative(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """The Jacobian of a function that takes many states at once, as columns."""
    return function(x[:, None] + 1j * STEP * np.eye(len(x))).imag / STEP


def derivative_operator(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, rough_inverse: RoughInverse | None = None
) -> Any:
    """The Jacobian of `function` as an operator, at the cost of one evaluation for each product."""

    def product(direction: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(direction):
            return product(direction.real) + 1j * product(direction.imag)
        probe.imag = STEP * direction
        return function(probe).imag / STEP

    probe = x.astype(complex)
    return operator(len(x), product, rough_inverse)


def node_shares(model: Model, structure: Any, start: Start) -> np.ndarray:
    """The probability of each state (rows) for each node. Shares are spread over the nodes not named."""
    free = structure.n - sum(map(len, start.nodes.values()))
    shares = np.array([start.shares.get(state, 0.0) for state in model.states]) * structure.n / max(free, 1)
    shares[0] += max(0.0, 1 - shares.sum())
    table = np.repeat(shares[:, None] / shares.sum(), structure.n, axis=1)
    for state, nodes in start.nodes.items():
        table[:, nodes] = np.eye(len(shares))[:, [model.states.index(state)]]
    return table
