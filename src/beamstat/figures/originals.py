"""The paper's three figures, drawn from its formulas."""

import math

import numpy as np
from matplotlib.figure import Figure

from beamstat import paper
from beamstat.figures import style
from beamstat.model.aperture import Aperture, Lattice, U
from beamstat.model.array import Array
from beamstat.model.beam import Beam
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.laws import UniformPhase
from beamstat.model.structures import Sharing
from beamstat.model.tapers import LinearTaper
from beamstat.tables.units import number


def scattered_share() -> Figure:
    """Figure 1: σ₁² against the error size, beside σφ²."""
    figure, axes = style.single()
    sizes = np.linspace(0, 360, 181)
    for P, colour in zip((1, 2, 4, math.inf), style.PALETTE, strict=False):
        shares = [paper.sigma1_squared(P, size) for size in sizes]
        axes.plot(sizes, shares, color=colour, label=f"P = {number(P)}")
        axes.plot(
            sizes, [paper.phase_variance(P, size) for size in sizes], "--", color=colour, lw=0.9
        )
    axes.set(xlabel="Δ (deg)", ylabel="σ₁² (solid) and σφ² in rad² (dashed)", ylim=(0, 1.1))
    axes.set_xticks(range(0, 361, 45))
    axes.legend(loc="lower right")
    return style.finish(figure, "Scattered share of the power, σ₁² = 1 − h²")


def linear_taper() -> Figure:
    """Figure 2: the linear taper and its edge drop."""
    figure, axes = style.single()
    N, u = 16, 0.6
    z = Aperture(Lattice(N)).positions[U]
    edge = N / 4
    axes.vlines(z, 0, LinearTaper(u).amplitudes(N, N // 2), color=style.PALETTE[0], linewidth=2)
    axes.plot([-edge, 0, edge], [1 - u, 1, 1 - u], color="black", linewidth=1)
    axes.plot([0, edge], [1, 1], "--", color=style.GREY, linewidth=1)
    axes.annotate("", (edge, 1), (edge, 1 - u), arrowprops={"arrowstyle": "<->", "color": "black"})
    axes.text(edge + 0.1, 1 - u / 2, "u = γNd/2", va="center")
    axes.set(
        xlabel="z (wavelengths)", ylabel="Amplitude", xlim=(-edge - 0.4, edge + 2.2), ylim=(0, 1.1)
    )
    return style.finish(figure, f"The linear taper, a = 1 − γ|z|, with N = {N} and u = {u}")


def pointing_against_edge_drop() -> Figure:
    """Figure 3: the pointing variance in the unit of [17], so that [17] is Q(u)."""
    from beamstat.theory import exact  # slow to load, and no other figure needs it

    figure, axes = style.single()
    N, d, phase = 256, 0.5, UniformPhase(1.0)
    unit = paper.pointing_variance_independent(N, d, phase.variance) / paper.taper_factor(0)
    drops = np.linspace(0, 1, 41)
    for structure, rule, name in (
        ("independent", paper.pointing_variance_independent, "independent, [17]: Q(u)"),
        ("mirrored", paper.pointing_variance_two_sections, "mirrored with M = 1, [17a]"),
    ):
        colour = style.COLOURS[structure]
        axes.plot(
            drops, [rule(N, d, phase.variance, u) / unit for u in drops], color=colour, label=name
        )
        errors = RandomErrors("phase", Sharing(structure, N // 2), (phase,))
        cells = [
            Cell(Array(Aperture(Lattice(N, N // 2, d)), Beam(taper=LinearTaper(u))), (errors,))
            for u in drops[::5]
        ]
        sums = [exact.statistics(cell)["pointing_variance"] * (2 * math.pi) ** 2 for cell in cells]
        axes.plot(drops[::5], np.array(sums) / unit, style.MARKERS[structure], color=colour)
    axes.set(xlabel="Edge drop u", ylabel="Var ψ · 2d²(N/2)³ / σφ²", ylim=(0, 10.5))
    axes.legend(loc="upper left")
    return style.finish(figure, f"Pointing variance against the edge drop, N = {N}")
