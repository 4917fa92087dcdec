"""The SAIQS model with slow information: an oscillation that the paper's reduction hides."""

import numpy as np
import xarray as xr

import meanfield as mf
import simplicial_sim as ss

from ..plot.style import COLORS
from .claims import EQUATIONS, SIGNIFICANT, SIMULATION, Claim, listed, verdict
from .montecarlo import MonteCarlo, estimate
from .sheet import Sheet, setting
from .steady import draw_branches

MODEL = mf.models.saiqs(
    beta1=0.05, beta2=1.5, alpha1=0.3, alpha2=0.3, delta=0.01, lam=0.2, rho=0.2, sigma=0.1, p=0.8, gamma=0.02,
    b=0.5, mu=0.03,
)  # fmt: skip
K1, K2 = 9.72, 3.51
_TIMES, _SETTLED = np.arange(0, 2401, 6.0), 1200
_DELTAS = (0.006, 0.008, 0.01, 0.012, 0.015, 0.02)


def _swing(course: xr.DataArray) -> xr.DataArray:
    """The standard deviation over time, once the start is forgotten."""
    return course.sel(time=slice(_SETTLED, None)).std("time")


def figure_11(monte_carlo: MonteCarlo | None) -> Sheet:
    caption = (
        "When information fades slowly it lags behind the cases. (a) The equilibrium of the full mean field "
        "loses its stability at a Hopf point, and a cycle takes over. (b) Past that point, at delta = 0.01, "
        "the full system oscillates while the paper's reduced system (6) comes to rest."
    )
    system = mf.equations(MODEL, mf.Degrees(K1, K2))
    ours = f"all: {setting(system.parameters, 'delta')}."
    sheet = Sheet("Oscillation past the Hopf point", caption, ours=ours, shape=(1, 2))
    left = sheet.panels[0].label("delta", "I", ylim=(-0.02, 1.02), xticks=[0.005, 0.01, 0.015, 0.02])
    right = sheet.panels[1].label("time", "I", "delta = 0.01", ylim=(-0.02, 1.02))

    diagram = mf.bifurcations(system, "delta", (0.005, 0.021))
    draw_branches(left, diagram, "I", "equilibrium", COLORS[6])
    (hopf,) = (point for point in diagram.points if point.kind == "hopf")
    left.mark("Hopf point", hopf.parameter, hopf.state["I"], marker="D", markersize=5)
    for end in ("low", "high"):
        deltas, ends = zip(
            *((delta, getattr(cycle, end)["I"]) for delta, cycle in diagram.cycles), strict=True
        )
        left.line(
            "range of the cycle", deltas, ends, color=COLORS[6], linestyle=":", marker=".", markersize=3
        )

    reduced = mf.papers.saiqs_reduced(**system.parameters)
    rest, cycle = mf.equilibria(reduced)[-1], mf.cycle(system)
    start = _near(system)
    right.line("full system", _TIMES, mf.solve(system, start, _TIMES)["I"], color=COLORS[6])
    course = mf.solve(reduced, {name: start[name] for name in "AI"}, _TIMES)["I"]
    right.line("reduced system", _TIMES, course, color=COLORS[7])
    evidence = (
        f"The largest real part of an eigenvalue is {rest.eigenvalues.real.max():+.3g} in system (6), and "
        f"{mf.equilibria(system)[-1].eigenvalues.real.max():+.3g} in the full system, whose Hopf point is at "
        f"delta = {hopf.parameter:.6g}."
    )
    if cycle:
        evidence += f" Its cycle has period {cycle.period:.1f}, and I goes from {cycle.low['I']:.3g} to {cycle.high['I']:.3g}."
    text = "With R01 > 1 the epidemic settles at the endemic equilibrium (tried with slow information)."
    sheet.claims.append(Claim("Theorem 3", text, EQUATIONS, verdict([rest.stable, cycle is None]), evidence))
    if monte_carlo:
        _simulate(sheet, system, text, monte_carlo)
    for panel in sheet.panels:
        panel.legend(loc="upper center", ncols=2, fontsize=7.5)
    return sheet


def _near(system: mf.System) -> dict[str, float]:
    """The endemic equilibrium, with a fifth of its information taken away."""
    state = mf.equilibria(system)[-1].state
    return {name: state[name] for name in "AIQE"} | {"M": 0.8 * state["M"]}


def _simulate(sheet: Sheet, system: mf.System, text: str, monte_carlo: MonteCarlo) -> None:
    left, right = sheet.panels
    n, checks, told = monte_carlo.n, [], []
    structures = {"well mixed": ss.WellMixed(5 * n, K1, K2), "Poisson complex": monte_carlo.poisson(K1, K2)}
    for (name, structure), color in zip(structures.items(), COLORS, strict=False):
        courses = {}
        for delta in _DELTAS:
            options = {
                "initial": _near(system.replace(delta=delta)),
                "times": _TIMES,
                "replicas": max(2, monte_carlo.replicas // 2),
            }
            courses[delta] = monte_carlo.simulate(MODEL.replace(delta=delta), structure, **options)["I"]
        late = xr.concat(list(courses.values()), "delta").sel(time=slice(_SETTLED, None))
        for ends, marker in ((late.min("time"), "^"), (late.max("time"), "v")):
            left.points(name, _DELTAS, *estimate(ends), color=color, marker=marker)
        right.points(name, _TIMES, courses[0.01].isel(replica=0), np.nan, color=color, markersize=1.8)
        swing, error = estimate(_swing(courses[0.01]))
        # Noise alone gives a swing of the order of 1/sqrt(n), and a cycle one that does not shrink with n.
        checks.append(swing - SIGNIFICANT * error < 0.05)
        told.append(f"{listed([swing], [error])} ({name})")
    evidence = f"At delta = 0.01 the standard deviation of I over time is {' and '.join(told)}. Below 0.05 counts as settled."
    sheet.claims.append(Claim("Theorem 3", text, SIMULATION, verdict(checks), evidence))
    sheet.simulated = (
        f"A well-mixed population of {5 * n:,}, and Poisson complexes of {n:,} nodes. (a) The lowest and highest I "
        f"from t = {_SETTLED} to {_TIMES[-1]:g}, as means of {late.sizes['replica']} runs. (b) One run of each."
    )
