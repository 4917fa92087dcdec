"""The `simplicial-sim` command. Results go to standard output, and all else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from meanfield.errors import ConvergenceError, InputError, Notice

#: Each is the function of that name in the module of that name, which loads only when it is run.
COMMANDS = {
    "compare": "Lay simulation over theory: densities, thresholds and hysteresis.",
    "simulate": "Run a model over time.",
    "sweep": "Measure steady densities over parameter values.",
    "thresholds": "Find where infection can invade and where it can persist.",
    "hysteresis": "Ramp a parameter up and down, carrying the state along.",
    "quasistationary": "Measure the state of an epidemic that has not died out.",
    "critical_seed": "Find the seed at which half of the runs take off.",
    "finite_size": "Find the thresholds at several sizes, and extrapolate them.",
    "phase_diagram": "Map the disease-free, bistable and endemic regions over two parameters.",
    "run": "Run an experiment file.",
    "theory": "Print and analyse a model's equations.",
    "generate": "Build a random complex and save it.",
    "info": "Measure a complex.",
    "reproduce": "Redo the figures of the five papers.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 2 for bad input, 130 after Ctrl-C."""
    app = App(
        name="simplicial-sim",
        help="Exact simulation of epidemics on simplicial complexes, side by side with theory.",
        version=lambda: version("simplicial-sim"),
        default_parameter=Parameter(negative=()),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for place, (name, summary) in enumerate(COMMANDS.items()):
        app.command(f"{__name__}.{name}:{name}", name=name.replace("_", "-"), help=summary, sort_key=place)
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = lambda message, *_, **__: print(f"notice: {message}", file=sys.stderr)
        try:
            app(arguments, exit_on_error=False, print_error=False)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (CycloptsError, InputError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except (ConvergenceError, MemoryError) as error:
            print(f"error: {error or 'out of memory'}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("stopped", file=sys.stderr, flush=True)
            if arguments is None:  # Python would wait for a thread that is compiling
                os._exit(130)
            return 130
    return 0
