"""Which closures a comparison shows, and why it leaves others out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import meanfield as mf
from meanfield.closures import CLOSURES, best_closure
from meanfield.errors import InputError, check_choice
from meanfield.model.declaration import Model
from meanfield.model.reproduction import resolve

from ..structures.contacts import Contacts
from .line import time_of

#: What `compare` tries unless it is told, beside the closure that suits the structure best.
DEFAULT_CLOSURES = {
    "continuous": ("mean_field", "pair", "clique"),
    "discrete": ("mean_field", "node", "pair"),
}


@dataclass(frozen=True)
class Choice:
    """The closures of one comparison."""

    #: All that were tried, in order.
    names: list[str]
    systems: dict[str, mf.System]
    #: Why each of the others cannot serve.
    left_out: dict[str, str]
    #: Which suits the structure best and why, and what any of them rests on.
    notes: list[str]


def choose_closures(
    model: Model, structure: Any, closures: Any, method: str, values: Mapping[str, float]
) -> Choice:
    """Derive each closure that can serve. It is an error if none can, unless timed contacts are compared."""
    resolved = resolve(model, structure, values)
    time = time_of(method)
    best, why = best_closure(resolved, lasting(structure), time)
    if closures is not None:
        names = _read_names(closures)
    elif model.contagions and hasattr(lasting(structure), "simplices"):
        names = list(dict.fromkeys([*DEFAULT_CLOSURES[time], best]))
    else:  # with no edges to keep track of, the rest would say the same
        names = list(dict.fromkeys(["mean_field", best]))
    systems = {}
    left_out = {}
    for name in names:
        try:
            systems[name] = system_at(model, structure, name, method, values)
        except InputError as error:
            left_out[name] = str(error)
    if not systems and not isinstance(structure, Contacts):
        raise InputError("; ".join(dict.fromkeys(left_out.values())))
    notes = []
    if best in systems and len(names) > 1:
        notes.append(f"The closure best suited to this structure is {best}: {why}.")
    for name, system in systems.items():
        notes += [f"Of {name}: {caveat.rstrip('.')}." for caveat in system.caveats]
    return Choice(names, systems, left_out, notes)


def system_at(
    model: Model, structure: Any, closure: str, method: str, values: Mapping[str, float]
) -> mf.System:
    """A closure's equations at these values, of which R1 and R2 stay as given when others change."""
    resolved = resolve(model, structure, values)
    return mf.equations(resolved, lasting(structure), closure, time_of(method)).replace(**values)


def lasting(structure: Any) -> Any:
    """The structure that theory sees: of timed contacts, their aggregate."""
    return structure.aggregate() if isinstance(structure, Contacts) else structure


def _read_names(closures: Any) -> list[str]:
    names = [closures] if isinstance(closures, str) else closures
    if not isinstance(names, Sequence) or not names:
        raise InputError(
            f"closures must be a list of names, such as ['mean_field', 'pair'], not {closures!r}"
        )
    for name in names:
        check_choice("closure", name, CLOSURES)
    return list(dict.fromkeys(names))
