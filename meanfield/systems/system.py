"""A system of equations, as every analysis sees it: numbers in, numbers out."""

import copy
import html
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..errors import InputError, check_choice, check_number
from ..model.declaration import Parameters
from ..model.forcing import refuse_time_dependence
from ..model.rates import ROUNDING
from .linear import differences, growth, spectrum

if TYPE_CHECKING:
    from ..model.declaration import Model

TIMES = ("continuous", "discrete")


class System(ABC):
    """Differential equations or a map, with values for their parameters. It is immutable, and it prints.

    `equations` derives one from a model, and `System.from_equations` takes your own.

    Attributes
    ----------
    parameters
        The values of the parameters.
    observables
        The names of the variables in results.
    model, closure
        What it was derived from, and how. Both are None for a system that was written down directly.
    time
        ``"continuous"`` or ``"discrete"``.
    size
        The number of independent unknowns.
    caveats
        What a reader of its numbers should know, such as a correlation that it leaves out.
    """

    # The analyses work on a vector `x` of independent coordinates: what conservation fixes is left out.
    name: str
    parameters: Mapping[str, float]
    observables: tuple[str, ...]
    size: int
    time: str = "continuous"
    closure: str | None = None
    #: R1 and R2, where they were given. They keep their values when another parameter changes.
    held: Mapping[str, float] = Parameters({})
    #: The indices of the coordinates that vanish without infection, if they are known.
    infected: np.ndarray | None = None
    #: The parameter that the reproduction number is proportional to, if there is one.
    transmission: str | None = None
    #: Whether `rhs` also takes many states at once, as the columns of a matrix.
    vectorized: bool = False
    #: Whether the equations are 0/0 at the disease-free state, so that no Jacobian there means anything.
    singular: bool = False
    #: Whether a rate names the time. `rhs` then holds at one moment, which `at_time` sets.
    forced: bool = False
    caveats: tuple[str, ...] = ()
    #: Whether the Jacobian is a dense matrix at any size, with rates far above those of the densities.
    stiff: bool = False

    @staticmethod
    def from_equations(
        equations: Mapping[str, str],
        parameters: Mapping[str, float],
        *,
        derived: Mapping[str, str] | None = None,
        infected: str | Sequence[str] = (),
        signed: str | Sequence[str] = (),
        transmission: str | None = None,
        time: str = "continuous",
        name: str = "system",
    ) -> "System":
        """A system from your own equations, in the arithmetic that rates are written in.

        Parameters
        ----------
        equations
            For each variable its derivative or, in discrete time, its next value. Leave out a variable that
            conservation fixes, and give it in `derived`.
        parameters
            The values of the other names.
        derived
            More quantities to report. The equations, and later entries, may use them.
        infected
            The variables that are 0 without infection. Their sum is the prevalence, unless `derived` has one.
        signed
            The variables and derived quantities that may be negative.
        transmission
            The parameter that the reproduction number is proportional to.

        Examples
        --------
        >>> print(System.from_equations({"I": "b*S*I - I"}, {"b": 2}, derived={"S": "1 - I"}, infected="I"))
        system
          I' = I*S*b - I
          S = 1 - I
          b = 2
        """
        from .symbolic import SymbolicSystem

        return SymbolicSystem(
            equations,
            parameters,
            derived=derived,
            infected=infected,
            signed=signed,
            transmission=transmission,
            time=time,
            name=name,
        )

    @property
    def model(self) -> "Model | None":
        """The model that the equations were derived from, with the present parameters."""
        return None

    def replace(self, /, **values: float) -> Self:
        """The same system with other parameter values."""
        for name in values:
            check_choice("parameter", name, self.parameters)
        return self.with_parameters({name: check_number(name, value) for name, value in values.items()})

    def value_of(self, parameter: str) -> float:
        """The present value of anything that `replace` takes."""
        check_choice("parameter", parameter, self.parameters)
        return self.parameters[parameter]

    def at_time(self, now: float) -> Self:
        """The system with its rates as they are at this time."""
        return self

    def with_infection_scaled(self, factor: float) -> Self:
        """The system with every rate of new infection times `factor`. Of a `Contagion`, that of its edges."""
        raise InputError(f"{self.title} cannot tell new infections from its other terms")

    def moved(self, x: np.ndarray, source: str, target: str, who: float | np.ndarray) -> np.ndarray:
        """The state once `who` has gone from `source` to `target`: a share, or node numbers."""
        raise InputError(f"{self.title} was not derived from a model, so it has no nodes to move")

    @abstractmethod
    def rhs(self, x: np.ndarray) -> np.ndarray:
        """The change of `x`: per unit of time, or for a map in one step (the next state minus `x`)."""

    @abstractmethod
    def observe(self, x: np.ndarray) -> dict[str, float]:
        """The value of each of the `observables`."""

    @abstractmethod
    def start(self, initial: Mapping[str, Any]) -> np.ndarray:
        """The coordinates of a user's `initial`."""

    def jacobian(self, x: np.ndarray) -> Any:
        """The derivative of `rhs`: an array, a sparse matrix or a `LinearOperator`."""
        return differences(self.rhs, x, self.vectorized)

    def linearised(self, x: np.ndarray) -> Any:
        """The Jacobian that decides the stability of the equilibrium `x`."""
        return self.jacobian(x)

    def disease_free(self) -> np.ndarray | None:
        """The equilibrium without infection, or None if there is none."""
        return None

    def growth_rate(self) -> float:
        """How fast a vanishing seed grows in the disease-free state. For a map, its multiplier minus 1."""
        matrix = self.jacobian(self._invaded_state())
        return float(growth(spectrum(matrix, self.time, self.infected, 1), self.time)[0])

    def _invaded_state(self) -> np.ndarray:
        if self.model is not None and self.forced:
            refuse_time_dependence(self.model, None, "a growth rate")
        rest = self.disease_free()
        if rest is None:
            raise InputError(f"{self.name} has no disease-free equilibrium for an infection to invade")
        return rest

    def guesses(self) -> list[np.ndarray]:
        """Starts from which the flow leads to the endemic equilibria, the most infected first."""
        return []

    def towards_rest(self, x: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
        """A system's own short cut from `x` to an equilibrium: states, each with whether it is at rest.

        If the last is not, the general method goes on from there.
        """
        return iter(())

    def mended(self, x: np.ndarray) -> np.ndarray:
        """`x` after a long step, with any overshoot undone that is no reason to take a shorter one."""
        return x

    def growth_precision(self) -> float:
        """The relative error that `growth_rate`, once asked, leaves in a threshold beyond rounding."""
        return 0.0

    def slack(self) -> np.ndarray:
        """For each coordinate, the error that the equations smooth over, beside the infection."""
        return np.zeros(self.size)

    def nonnegative(self, x: np.ndarray) -> np.ndarray:
        """The quantities that cannot be negative, with those that conservation fixes."""
        return x

    def physical(self, x: np.ndarray) -> bool:
        """Whether a population can be in this state."""
        return bool(self.nonnegative(x).min(initial=0.0) >= -ROUNDING)

    def check(self, x: np.ndarray) -> None:  # noqa: B027
        """Refuse a state in which a rate is not a rate."""

    def node_probabilities(self, x: np.ndarray) -> np.ndarray:
        """The probability of each state (rows) for each node (columns)."""
        raise InputError(f'{self.title} does not follow single nodes; use closure="node" or "edge"')

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """A copy with these entries of `parameters` changed, with no check and nothing held."""
        other = copy.copy(self)
        other.parameters = Parameters({**self.parameters, **values})
        other.prepare()
        return other

    def prepare(self) -> None:  # noqa: B027
        """Compute what depends on the parameters. Assign anew, since a copy shares its original's arrays."""

    @property
    def title(self) -> str:
        """A short name for headings."""
        notes = [note for note in (self.closure, self.time) if note not in (None, "continuous")]
        return self.name + (f" ({', '.join(map(str, notes))})" if notes else "")

    def lines(self) -> list[str]:
        """The equations as text."""
        return [f"{self.size} equations"]

    def latex(self) -> str | None:
        """The equations as LaTeX, if they can be written out."""
        return None

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:g}" for name, value in {**self.parameters, **self.held}.items())
        notes = [f"Note: {caveat}" for caveat in self.caveats]
        return "\n  ".join([self.title, *self.lines(), values, *notes]).rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_latex_(self) -> str | None:
        return (latex := self.latex()) and f"$${latex}$$"

    def _repr_html_(self) -> str | None:
        return None if self.latex() else f"<pre>{html.escape(str(self))}</pre>"


def check_system(system: object) -> System:
    """Refuse anything but a system, at the door of a public function."""
    if not isinstance(system, System):
        raise InputError(
            f"system must be a System, not {type(system).__name__}. Make one with equations(model, structure)"
        )
    return system
