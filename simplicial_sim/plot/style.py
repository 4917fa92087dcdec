"""What all figures share."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import PathLike, atomic

#: The Okabe-Ito palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("^", "v", "o", "s", "D", "P", "X", "*")
SIZE = (6.4, 4.4)


def new_axes(ax: Axes | None = None) -> Axes:
    """The axes given, or new ones in a pyplot figure, so that a notebook or `plt.show()` displays them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    return ax


def file_axes() -> Axes:
    """Axes for a figure that is only saved: pyplot never sees it, so it needs no screen and no closing."""
    return Figure(figsize=SIZE, layout="constrained").add_subplot()


def plain(text: object) -> str:
    """Text that Matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def save_figure(figure: Figure | Axes, stem: PathLike) -> list[Path]:
    """Save a figure, or the one that holds these axes, as `stem`.png and `stem`.pdf."""
    whole = figure.get_figure() if isinstance(figure, Axes) else figure
    assert isinstance(whole, Figure)
    paths = [Path(f"{stem}.{kind}") for kind in ("png", "pdf")]
    for path in paths:
        with atomic(path) as temporary:
            whole.savefig(
                temporary, dpi=160, metadata={"CreationDate": None} if path.suffix == ".pdf" else {}
            )
    return paths
