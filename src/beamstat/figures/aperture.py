"""The aperture: its amplitudes, and which elements share each error."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from beamstat.figures import style
from beamstat.figures.selection import along, discussed_cell, named, structure_axis, without
from beamstat.model.aperture import Lattice, U, V
from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors, Rounding, Squint
from beamstat.model.structures import Sharing
from beamstat.study.axes import in_words
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number

_SAME, _OPPOSITE = np.array(to_rgb("#01507d")), np.array(to_rgb(style.PALETTE[1]))
_TILE_GREYS = np.array([0.89, 0.79])
_GROUP_GREYS = np.array([0.95, 0.7, 0.87, 0.62, 0.78])
_LEAST_PHASE_DEG = 1e-3
_MOST_NAMES = 3
_DOTS_AREA = 3000  # in square points, shared among the dots of listed positions
_MOST_PIXELS, _ELEMENT_PIXELS = 1100, 8  # along a side, for elements to be drawn apart


def sharing_with_one(array: Array, sharing: Sharing) -> np.ndarray:
    """Return the correlation of each element's phase error with that of a live central one."""
    off_centre = array.span / math.sqrt(array.size) / 100  # so that no two are equally central
    distances = np.hypot(*(array.positions - off_centre[:, None]))
    one = np.where(array.present, distances, np.inf).argmin()
    if sharing.is_correlated:
        return sharing.correlation(*(array.positions - array.positions[:, [one]]))
    sources = array.sources(sharing)
    return np.where(sources.source == sources.source[one], sources.sign * sources.sign[one], 0)


def _greys(array: Array, sharing: Sharing) -> np.ndarray:
    """Return a grey for each element: tiles as a chequerboard, and groups in five shades."""
    if sharing.group:
        source = array.sources(sharing).source
        return np.resize(_GROUP_GREYS, source.max() + 1)[source]
    tiles = np.zeros(array.size, int)
    if (lattice := array.aperture.lattice) and sharing.K * sharing.Ky > 1:
        j, i = np.divmod(np.arange(array.size), lattice.N)
        tiles = (i // sharing.K + j // sharing.Ky) % 2
    return _TILE_GREYS[tiles]


def _colours(array: Array, sharing: Sharing, shared: np.ndarray) -> np.ndarray:
    weight = np.abs(shared)[:, None]
    marked = np.where(shared[:, None] < 0, _OPPOSITE, _SAME)
    return weight * marked + (1 - weight) * _greys(array, sharing)[:, None]


def _draw_positions(axes: Axes, array: Array, colours: np.ndarray) -> None:
    x, y = array.positions[:, array.present]
    area = np.clip(_DOTS_AREA / array.size, 0.5, 40)
    axes.scatter(x, y, area, colours[array.present], edgecolors="0.4", linewidths=0.06 * area**0.5)
    axes.set_aspect("auto" if array.is_line else "equal", "datalim")


def _draw(axes: Axes, array: Array, colours: np.ndarray) -> None:
    if lattice := array.at_signal.lattice:
        _draw_lattice(axes, array, lattice, colours)
    else:
        _draw_positions(axes, array, colours)
    axes.grid(visible=False)
    axes.set_ylabel("y (λ)")
    axes.yaxis.set_visible(not array.is_line)


def _draw_lattice(axes: Axes, array: Array, lattice: Lattice, colours: np.ndarray) -> None:
    """Draw each live element as a block of colour.

    One image serves however many there are; as patches, a million would make an SVG unusable.
    """
    darkness = np.where(array.present[:, None], 1 - colours, 0).reshape(lattice.Ny, lattice.N, 3)
    apart = max(lattice.N, lattice.Ny) * _ELEMENT_PIXELS <= _MOST_PIXELS
    fewest_pixels = 2 if lattice.is_staggered else 1  # so that a row can shift by half an element
    side = _ELEMENT_PIXELS if apart else fewest_pixels
    block = np.ones((side, side, 1))
    if apart:
        block[:, -1] = 0
        if not array.is_line:
            block[-1] = 0
    shift = side // 2 if lattice.is_staggered else 0
    image = np.pad(np.kron(darkness, block), ((0, 0), (0, shift), (0, 0)))
    odd = np.arange(len(image)) // side % 2 == 1
    image[odd] = np.roll(image[odd], shift, axis=1)
    x = np.ptp(array.positions[U]) / 2 + lattice.spacing / 2
    y = np.ptp(array.positions[V]) / 2 + lattice.spacing_y / 2
    axes.imshow(
        (255 * (1 - image)).round().astype(np.uint8),
        extent=(-x, x, -y, y),
        origin="lower",
        aspect="equal" if 1 / 4 <= x / y <= 4 and not array.is_line else "auto",
    )


def _titles(cells: Iterable[Cell]) -> dict[Sharing, str]:
    """Name each way of sharing by its structure and by the contributors that have it."""
    owners: dict[Sharing, dict[str, None]] = {}
    for part in (part for cell in cells for part in cell.contributors):
        if not isinstance(part, Rounding | Squint):
            name = part.name if isinstance(part, RandomErrors) else f"{part.name} (known)"
            owners.setdefault(part.sharing, {})[name] = None
    titles = {}
    for sharing, names in owners.items():
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        kind = f"by {sharing.group}" if sharing.group else in_words(sharing.structure)
        titles[sharing] = f"{', '.join(list(names)[:_MOST_NAMES])}{more}: {kind}"
    return titles


def _draw_profile(axes: Axes, array: Array, values: np.ndarray) -> None:
    """Draw a value of each element of a line: as steps on a lattice, and else as stems."""
    x, lattice = array.positions[U], array.at_signal.lattice
    if lattice:
        edges = np.append(x, x[-1] + lattice.spacing) - lattice.spacing / 2
        axes.stairs(values, edges, fill=True, color=style.GREY)
        axes.set_xlim(edges[[0, -1]])
    else:
        axes.vlines(x, 0, values, color=style.GREY)


def _draw_amplitudes(axes: Axes, array: Array) -> None:
    amplitudes = np.abs(array.weights) / np.abs(array.weights).max()
    if array.is_line:
        _draw_profile(axes, array, amplitudes)
        axes.set(title="amplitude", ylim=(0, 1), yticks=(0, 1))
        return
    _draw(axes, array, np.outer(0.95 - 0.85 * amplitudes, np.ones(3)))
    least = number(amplitudes[array.present].min(), 2)
    axes.set_title("amplitude: uniform" if least == "1" else f"amplitude: {least} to 1 (dark)")


def _draw_phases(axes: Axes, array: Array, phases: np.ndarray) -> None:
    if array.is_line:
        _draw_profile(axes, array, phases)
    else:
        most = np.abs(phases).max()
        most, colours = (180, "hsv") if most > 90 else (most, "coolwarm")
        scale = ScalarMappable(Normalize(-most, most), colours)
        _draw(axes, array, scale.to_rgba(phases)[:, :3])
        axes.figure.colorbar(scale, ax=axes, shrink=0.8)
    axes.set_title("phase before steering (deg)")


def aperture_figure(run: StoredRun) -> Figure:
    """Draw the weights, and a panel for each way in which the contributors share errors."""
    study, axis, point = run.study, structure_axis(run.study), discussed_cell(run)
    array = study.array(point)
    sharings = _titles(study.cell(each) for each in along(study, point, axis, len(style.SERIES)))
    phases = np.where(array.present, np.angle(array.weights, deg=True), 0)
    has_phases = np.abs(phases).max() > _LEAST_PHASE_DEG
    of_weights = 2 if has_phases else 1  # panels
    shape = np.clip(array.span[V] / array.span[U], 1 / 4, 1.3)
    columns, size = (1, (style.WIDTH, 0.62)) if array.is_line else (2, (2.4, 0.35 + 1.6 * shape))
    figure, panels = style.panels(of_weights + len(sharings), columns, size)
    _draw_amplitudes(panels[0], array)
    if has_phases:
        _draw_phases(panels[1], array, phases)
    handles = {"same": Patch(color=tuple(_SAME), label="share one error")} if sharings else {}
    for axes, (sharing, title) in zip(panels[of_weights:], sharings.items(), strict=True):
        shared = sharing_with_one(array, sharing)
        _draw(axes, array, _colours(array, sharing, shared))
        axes.set_title(style.wrapped(title, size[0] - 0.4), **style.LITERAL)
        if shared.min() < 0:
            handles["opposite"] = Patch(color=tuple(_OPPOSITE), label="with the opposite phase")
    for axes in panels[:-columns]:
        axes.set_xticks([])
    for axes in panels[-columns:]:
        axes.set_xlabel("x (λ)")
    steering = () if study.nulls else ("scan_deg", "scan_phi_deg")  # nulls change the weights
    held = named(study, without(point, axis, "skew_deg", *steering))
    return style.finish(figure, "The aperture", list(handles.values()), held)
