"""The `simplicial-sim` command. Results go to standard output, and all else to standard error."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from meanfield.errors import ConvergenceError, InputError, Notice

from ..execution.catalogue import experiments as declared_experiments
from .request import typed_command

#: Each is the function of that name in the module of that name, which loads only when it is run.
_TOOLS = {
    "run": "Run an experiment file.",
    "theory": "Print and analyse a model's equations.",
    "models": "List the built-in models, with what their parameters mean.",
    "generate": "Build a random complex and save it.",
    "info": "Measure a complex.",
    "reproduce": "Redo the figures of the five papers.",
}
#: What each command does.
COMMANDS = {name: each.summary for name, each in declared_experiments().items()} | _TOOLS
#: Objects that are made between two searches for cycles. Imports and the compiler make millions that last,
#: and at Python's default of a few hundred the searches take a tenth of a first run.
_OBJECTS_PER_COLLECTION = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 2 for bad input, 130 after Ctrl-C or SIGTERM."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows gives a file cp1252, which has no Greek letters
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)  # nor need it search everything once more as it ends
        # A batch system ends a job so, and a cluster must not go on working for it.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    app = App(
        name="simplicial-sim",
        help="Exact simulation of epidemics on simplicial complexes, side by side with theory.",
        version=lambda: version("simplicial-sim"),
        default_parameter=Parameter(negative=()),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for place, (name, summary) in enumerate(COMMANDS.items()):
        module = name if name in _TOOLS else "experiments"
        app.command(f"{__name__}.{module}:{name}", name=name.replace("_", "-"), help=summary, sort_key=place)
    typed_command.set(sys.argv[1:] if arguments is None else list(arguments))
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        # Python forgets what it has shown whenever a library touches the filters.
        show_once = cache(lambda text: print(f"notice: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: show_once(str(message))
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
