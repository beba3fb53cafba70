"""Figures of a fit."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy import special

from beamstat.figures.style import PALETTE, panels
from beamstat.fitting.likelihood import CONFIDENCE
from beamstat.fitting.result import Fit

_LABELS = {"phase_deg": "phase (deg)", "amplitude_db": "gain (dB)"}
_MUTED, _GAP = "0.5", "0.7"
_MOST_SERIALS = 12
_MOST_POINTS = 2000


def _shortened(text: str) -> str:
    return text if len(text) <= 18 else f"{text[:6]}…{text[-11:]}"


def errors_figure(fit: Fit) -> Figure:
    """Map the errors by unit and element, with what was left out."""
    figure, axes = panels(len(fit.components), columns=1, size=(8, 3), sharex=True)
    serials, first, size = fit.bench.serials, fit.bench.first_element, fit.bench.layout.size
    rows = range(0, len(serials), math.ceil(len(serials) / _MOST_SERIALS))
    keys: dict[str, Artist] = {}
    for ax, (quantity, found) in zip(axes, fit.components.items(), strict=True):
        limit = np.nanquantile(np.abs(found.errors[~found.outliers]), 0.999)
        image = ax.imshow(
            found.errors,
            cmap=colormaps["RdBu_r"].with_extremes(bad=_GAP),
            vmin=-limit,
            vmax=limit,
            aspect="auto",
            interpolation="nearest",
            extent=(first - 0.5, first + size - 0.5, len(serials) - 0.5, -0.5),
        )
        figure.colorbar(image, ax=ax, label=_LABELS[quantity], extend="both", pad=0.02)
        if (np.isnan(found.errors) & ~fit.dead).any():
            keys["gap"] = Patch(color=_GAP, label="not measured")
        for label, marker, marked in (("dead", "kx", fit.dead), ("outlier", "ko", found.outliers)):
            unit, element = np.nonzero(marked)
            if unit.size:
                (keys[label],) = ax.plot(element + first, unit, marker, mfc="white", label=label)
        ax.set_yticks(rows, [_shortened(serials[row]) for row in rows], parse_math=False)
        ax.set_ylabel("unit")
        ax.grid(visible=False)
    axes[-1].set_xlabel("element")
    axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle("Measured errors, without each unit's common part", fontsize="medium")
    if keys:
        figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=3)
    return figure


def components_figure(fit: Fit) -> Figure:
    """Show each structure's rms with its interval."""
    figure, axes = panels(len(fit.components))
    for ax, (quantity, found) in zip(axes, fit.components.items(), strict=True):
        for row, estimate in enumerate(found.estimates.values()):
            colour, face = (PALETTE[0],) * 2 if estimate.significant else (_MUTED, "white")
            ax.plot([estimate.low, estimate.high], [row, row], color=colour, linewidth=2)
            ax.plot(estimate.rms, row, "o", color=colour, mfc=face, clip_on=False, zorder=3)
        names = list(map(_shortened, found.estimates))
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.set(xlabel=f"rms {_LABELS[quantity]}", ylim=(len(names) - 0.5, -0.5))
        ax.set_xlim(left=0)
    keys = [
        Line2D([], [], marker="o", color=PALETTE[0], label="significant"),
        Line2D([], [], marker="o", color=_MUTED, mfc="white", label="not significant"),
    ]
    figure.suptitle(f"Components, with {CONFIDENCE:.0%} intervals", fontsize="medium")
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def residuals_figure(fit: Fit) -> Figure:
    """Set the residuals against a Gaussian, and show their rms at each element."""
    figure, axes = panels(2 * len(fit.components), columns=2, size=(3.8, 2.6))
    pairs = zip(axes[::2], axes[1::2], fit.components.items(), strict=True)
    for quantiles, by_element, (quantity, found) in pairs:
        seen = ~np.isnan(found.residuals)
        ordered = np.sort(found.residuals[seen])
        normal = special.ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
        # Evenly along the axis, so that the tails keep all their points.
        shown = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _MOST_POINTS)))
        quantiles.axline((0, 0), slope=1, color=_MUTED, linewidth=1)
        quantiles.plot(normal[shown], ordered[shown], ".", color=PALETTE[0], markersize=3)
        name = _LABELS[quantity].split()[0]
        quantiles.set(xlabel="Gaussian quantile", ylabel=f"{name} residual (σ)")
        elements = np.flatnonzero(seen.any(axis=0))
        rms = np.sqrt(np.nanmean(found.residuals[:, elements] ** 2, axis=0))
        by_element.axhline(1, color=_MUTED, linewidth=1)
        by_element.plot(elements + fit.bench.first_element, rms, ".", color=PALETTE[0])
        by_element.set(xlabel="element", ylabel="rms over units (σ)", ylim=(0, 1.15 * rms.max()))
        by_element.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.suptitle("Residuals: near the grey lines if the model suits", fontsize="medium")
    return figure


FIGURES = {"errors": errors_figure, "components": components_figure, "residuals": residuals_figure}
