"""Two experiments that the clustered SIS paper lacks: what clustering does on an actual complex."""

import numpy as np
import xarray as xr

import meanfield as mf
import simplicial_sim as ss
from meanfield.analysis.equilibria import Equilibrium

from ..plot.style import COLORS
from .claims import EQUATIONS, SIGNIFICANT, SIMULATION, Claim, listed, verdict
from .montecarlo import MonteCarlo, estimate
from .sheet import Panel, Sheet, setting
from .steady import draw_branches, draw_runs

FAST = {"k1": 5, "k2": 2, "beta1": 0.01, "beta2": 0.001, "mu": 0.4}
DENSE = {"k1": 6, "k2": 2, "beta1": 0.3, "beta2": 1, "mu": 1}
#: The outbreak is dying at the paper's rates. By these times its ratios have settled, and I is below 0.001.
_READINGS = (16.0, 18.0, 20.0)
_SHARE = 0.15


def _model(values: dict[str, float]) -> mf.Model:
    return mf.models.sis(values["beta1"], values["beta2"], values["mu"])


def neighbour_shares(K: ss.Complex, infected: np.ndarray) -> tuple[float, float, float]:
    """x, y and their standard error, pooled over `infected`, a truth value by replica, time and node.

    >>> K = ss.Complex.from_simplices([(0, 1), (1, 2), (2, 3), (3, 0)])
    >>> neighbour_shares(K, np.array([[[1, 1, 0, 0]], [[1, 0, 1, 0]]], dtype=bool))
    (0.75, 0.25, 0.25)
    """
    first, second = (infected[..., ends] for ends in K.simplices(1).T)
    mixed, both = (first ^ second).sum(axis=(1, 2)), 2 * (first & second).sum(axis=(1, 2))
    seen = K.k1 * infected.sum(axis=(1, 2))
    if not seen.any():
        return np.nan, np.nan, np.nan
    y = both.sum() / seen.sum()
    error = np.std(both - y * seen, ddof=1) / np.sqrt(len(seen)) / seen.mean()
    return float(mixed.sum() / seen.sum()), float(y), float(error)


def _measure(phi: float, patches: bool, monte_carlo: MonteCarlo) -> tuple[float, float, float]:
    """x and y late in outbreaks that start scattered, or as whole neighbourhoods."""
    K = monte_carlo.regular(monte_carlo.n, FAST["k1"], FAST["k2"], phi)
    start: object = _SHARE
    if patches:
        rng, edges = np.random.default_rng(monte_carlo.next_seed()), K.simplices(1)
        centres = rng.choice(K.n, round(_SHARE * K.n / (K.k1 + 1)), replace=False)
        start = [K.labels[node] for node in np.unique(edges[np.isin(edges, centres).any(axis=1)])]
    options = {"initial": {"I": start}, "times": (0, *_READINGS), "replicas": 250 * monte_carlo.replicas}
    runs = monte_carlo.simulate(_model(FAST), K, record="states", **options)
    return neighbour_shares(K, runs["node_state"].values[:, 1:] == 1)


def _note(monte_carlo: MonteCarlo) -> str:
    return (
        f"Pairs counted at t = {listed(_READINGS)} in {250 * monte_carlo.replicas:,} runs on a regular complex of "
        f"about {monte_carlo.n:,} nodes, with about {_SHARE:.0%} infected at first."
    )


def draw_measured_shares(panel: Panel, phi: float, monte_carlo: MonteCarlo) -> str:
    """Put the simulated x and y in a phase portrait, and say how they were measured."""
    panel.points(
        "simulated", *_measure(phi, False, monte_carlo), color=COLORS[4], marker="x", markersize=9, zorder=6
    )
    return _note(monte_carlo)


def figure_6(monte_carlo: MonteCarlo | None) -> Sheet:
    caption = (
        "Equilibria of the fast system against phi: (a) all, and (b) the lowest, enlarged. The paper reads the upper "
        "stable branch as a second course of the epidemic. A complex with these k1 and k2 needs phi of 0.2 or more."
    )
    sheet = Sheet("x and y on a complex", caption, printed=f"{setting(FAST)}.", shape=(1, 2))
    whole = sheet.panels[0].label("phi", "x and y")
    close = sheet.panels[1].label("phi", "y", ylim=(0.03, 0.07))
    diagram = mf.bifurcations(mf.papers.fast_pair(**FAST), "phi", (0, 1))
    for panel, name, color in ((whole, "x", COLORS[0]), (whole, "y", COLORS[1]), (close, "y", COLORS[1])):
        draw_branches(panel, diagram, name, name, color)
    if monte_carlo:
        phis = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0)
        measured = {}
        for start, marker in (("scattered", "o"), ("in patches", "s")):
            x, y, error = measured[start] = np.transpose(
                [_measure(phi, marker == "s", monte_carlo) for phi in phis]
            )
            style = {"marker": marker, "markerfacecolor": "none" if marker == "s" else None, "markersize": 5}
            for panel, name, values, color in (
                (whole, "x", x, COLORS[0]),
                (whole, "y", y, COLORS[1]),
                (close, "y", y, COLORS[1]),
            ):
                panel.points(f"_{name}, seeds {start}", phis, values, error, color=color, **style)
                panel.key(f"simulated, seeds {start}", **style)
        sheet.simulated = f"{_note(monte_carlo)} They are scattered at random, or are whole neighbourhoods."
        sheet.claims += _share_claims([diagram.at(phi) for phi in phis], np.array(list(measured.values())))
    for panel in sheet.panels:
        panel.legend(loc="upper left")
    return sheet


def _share_claims(equilibria: list[list[Equilibrium]], measured: np.ndarray) -> list[Claim]:
    """`measured` holds x, y and their error for each start (first axis) and phi (last axis)."""
    stable = [np.array(sorted(tuple(point.x) for point in found if point.stable)) for found in equilibria]
    x, y, error = measured.transpose(1, 0, 2)
    misses = np.abs(y - [points[0, 1] for points in stable])
    text = "The fast system's lowest equilibrium gives an outbreak's x and y (taken as: to 0.01)."
    evidence = f"The measured y misses it by at most {np.nanmax(misses):.2g}; standard errors are about {np.nanmedian(error):.2g}."
    claims = [
        Claim("Section 2", text, SIMULATION, verdict((misses < 0.01 + SIGNIFICANT * error).ravel()), evidence)
    ]
    nearest = [
        np.linalg.norm(points[:, None] - measured[:, :2, place], axis=2).argmin(axis=0)
        for place, points in enumerate(stable)
        if len(points) > 1
    ]
    text = "With high clustering, the start decides which of two stable equilibria an outbreak reaches."
    evidence = (
        f"From both starts and at all phi, x is {np.nanmin(x):.3f} to {np.nanmax(x):.3f} and y is {np.nanmin(y):.3f} to "
        f"{np.nanmax(y):.3f}. The upper equilibrium at phi = 1 is ({listed(stable[-1][-1])})."
    )
    return [*claims, Claim("Section 4", text, SIMULATION, verdict(a != b for a, b in nearest), evidence)]


def _level(closure: str, phi: float, share: float) -> float:
    system = mf.equations(_model(DENSE), mf.Degrees(DENSE["k1"], DENSE["k2"], phi), closure)
    return float(mf.solve(system, {"I": share}, [0, 200])["I"][-1])


def figure_7(monte_carlo: MonteCarlo | None) -> Sheet:
    caption = (
        "Where the pair system ends as phi varies at fixed k1 and k2: as printed, from many and from few infected, "
        "and with closures that conserve pairs. A complex with these k1 and k2 needs phi of 0.134 or more, and at "
        "phi = 1 falls into cliques of seven."
    )
    sheet = Sheet("Prevalence against clustering", caption, ours=f"all: {setting(DENSE)}.")
    panel, grid = sheet.panels[0].label("phi", "steady I", ylim=(-0.02, 0.7)), np.linspace(0, 1, 21)
    curves = {
        "as printed, from I = 0.9": ("pair_printed", 0.9, {"color": COLORS[1]}),
        "as printed, from I = 0.001": ("pair_printed", 1e-3, {"color": COLORS[1], "linestyle": ":"}),
        "conserving, from I = 0.001": ("pair", 1e-3, {"color": COLORS[2]}),
    }
    levels = np.array(
        [[_level(closure, phi, share) for phi in grid] for closure, share, _ in curves.values()]
    )
    for (name, (*_, style)), values in zip(curves.items(), levels, strict=True):
        panel.line(name, grid, values, **style)
    apart = [
        np.abs(levels[0] - levels[1]) > 0.01,
        np.abs(levels[2] - [_level("pair", phi, 0.9) for phi in grid]) > 0.01,
    ]
    text = "Clustering makes the final level depend on the start."
    evidence = (
        f"From I = 0.9 and 0.001 the printed system (1) ends apart at {apart[0].sum()} of {len(grid)} values of phi, "
        f"through a term that does not vanish with I. With closures that conserve pairs it does at {apart[1].sum()}."
    )
    sheet.claims.append(Claim("Conclusion", text, EQUATIONS, verdict(row.any() for row in apart), evidence))
    if monte_carlo:
        phis = [0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
        sweeps = [
            monte_carlo.sweep(
                _model(DENSE),
                monte_carlo.regular(monte_carlo.n, DENSE["k1"], DENSE["k2"], phi),
                over={"mu": [DENSE["mu"]]},
                burn_in=150,
                duration=50,
            )["I"].isel(mu=0)
            for phi in phis
        ]
        runs = xr.concat(sweeps, "phi").assign_coords(phi=phis)
        draw_runs(panel, runs, "phi", "runs", COLORS[0])
        gap, error = estimate(runs.sel(start="high") - runs.sel(start="low"))
        evidence = f"The two starts differ most at phi = {phis[gap.argmax()]}, by {listed([gap.max()], [error[gap.argmax()]])}. Above 0.01 counts."
        sheet.claims.append(
            Claim(
                "Conclusion", text, SIMULATION, verdict([(gap - SIGNIFICANT * error > 0.01).any()]), evidence
            )
        )
        sheet.simulated = f"Means of {monte_carlo.replicas} runs on a regular complex of about {monte_carlo.n:,} nodes, averaged from t = 150 to 200."
    panel.legend(loc="center left")
    return sheet
