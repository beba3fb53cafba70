"""The aperture: its amplitudes, and which elements share each error."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from beamstat.figures import style
from beamstat.figures.selection import along, focus, named, structure_axis, without
from beamstat.model.array import Array, U, V
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors, Rounding, Sharing
from beamstat.study.axes import in_words
from beamstat.tables.stored import StoredRun

_SAME, _OPPOSITE = np.array(to_rgb("#01507d")), np.array(to_rgb(style.PALETTE[1]))
_TILE_GREYS = np.array([0.89, 0.79])
_MOST_NAMES = 3
_MOST_PIXELS, _ELEMENT_PIXELS = 1100, 8  # along a side, for elements to be drawn apart


def sharing_with_one(array: Array, sharing: Sharing) -> np.ndarray:
    """Return the correlation of each element's phase error with that of a live central one."""
    distances = np.hypot(*(array.positions - array.pitch[:, None] / 8))
    one = np.where(array.amplitudes > 0, distances, np.inf).argmin()
    if sharing.is_correlated:
        apart = np.hypot(*(array.positions - array.positions[:, [one]]))
        return np.exp(-((apart / sharing.radius) ** 2))
    sources = sharing.sources(array)
    return (sources.source == sources.source[one]) * sources.sign * sources.sign[one]


def _colours(array: Array, sharing: Sharing, shared: np.ndarray) -> np.ndarray:
    j, i = np.divmod(np.arange(array.size), array.N)
    tiles = (i // sharing.K + j // sharing.Ky) % 2 * (sharing.K * sharing.Ky > 1)
    weight = np.abs(shared)[:, None]
    marked = np.where(shared[:, None] < 0, _OPPOSITE, _SAME)
    return weight * marked + (1 - weight) * _TILE_GREYS[tiles, None]


def _draw(axes: Axes, array: Array, colours: np.ndarray) -> None:
    """Draw each live element as a block of colour, in one image however many there are."""
    ink = ((1 - colours) * (array.amplitudes > 0)[:, None]).reshape(array.Ny, array.N, 3)
    apart = max(array.N, array.Ny) * _ELEMENT_PIXELS <= _MOST_PIXELS
    side = _ELEMENT_PIXELS if apart else 1 + array.is_staggered
    block = np.ones((side, side, 1))
    if apart:
        block[:, -1] = 0
        block[-1] *= array.is_line
    shift = side // 2 * array.is_staggered
    image = np.pad(np.kron(ink, block), ((0, 0), (0, shift), (0, 0)))
    odd = np.arange(len(image)) // side % 2 == 1
    image[odd] = np.roll(image[odd], shift, axis=1)
    x = np.ptp(array.positions[U]) / 2 + array.spacing / 2
    y = np.ptp(array.positions[V]) / 2 + array.spacing_y / 2
    axes.imshow(
        (255 * (1 - image)).round().astype(np.uint8),
        extent=(-x, x, -y, y),
        origin="lower",
        aspect="equal" if 1 / 4 <= x / y <= 4 and not array.is_line else "auto",
    )
    axes.grid(visible=False)
    axes.set_ylabel("y (λ)")
    axes.yaxis.set_visible(not array.is_line)


def _titles(cells: Iterable[Cell]) -> dict[Sharing, str]:
    """Name each way of sharing by its structure and by the contributors that have it."""
    owners: dict[Sharing, dict[str, None]] = {}
    for part in (part for cell in cells for part in cell.contributors):
        if not isinstance(part, Rounding):
            name = part.name + " (known)" * (not isinstance(part, RandomErrors))
            owners.setdefault(part.sharing, {})[name] = None
    return {
        sharing: ", ".join(list(names)[:_MOST_NAMES])
        + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        + f": {in_words(sharing.structure)}"
        for sharing, names in owners.items()
    }


def aperture_figure(run: StoredRun) -> Figure:
    """Draw the amplitudes, and a panel for each way in which the contributors share errors."""
    study, axis, point = run.study, structure_axis(run.study), focus(run)
    array = study.array(point)
    sharings = _titles(study.cell(each) for each in along(study, point, axis, len(style.SERIES)))
    shape = np.clip(array.Ny * array.spacing_y / (array.N * array.spacing), 1 / 4, 1.3)
    columns, size = (1, (style.WIDTH, 0.58)) if array.is_line else (2, (2.4, 0.35 + 1.6 * shape))
    figure, (first, *rest) = style.panels(1 + len(sharings), columns, size)
    amplitudes = array.amplitudes / array.amplitudes.max()
    if array.is_line:
        edges = array.spacing * (np.arange(array.N + 1) - array.N / 2)
        first.stairs(amplitudes, edges, fill=True, color=style.GREY)
        first.set(title="amplitude", xlim=edges[[0, -1]], ylim=(0, 1), yticks=(0, 1))
    else:
        _draw(first, array, np.outer(0.95 - 0.85 * amplitudes, np.ones(3)))
        first.set_title("amplitude; darker is larger")
    keys = {1: Patch(color=tuple(_SAME), label="share one error")} if sharings else {}
    for axes, (sharing, title) in zip(rest, sharings.items(), strict=True):
        shared = sharing_with_one(array, sharing)
        _draw(axes, array, _colours(array, sharing, shared))
        axes.set_title(style.wrapped(title, size[0] - 0.4), **style.LITERAL)
        if shared.min() < 0:
            keys[-1] = Patch(color=tuple(_OPPOSITE), label="with the opposite phase")
    for axes in [first, *rest][:-columns]:
        axes.set_xticks([])
    for axes in [first, *rest][-columns:]:
        axes.set_xlabel("x (λ)")
    held = named(study, without(point, axis, "scan_deg", "scan_phi_deg"))
    return style.finish(figure, "The aperture", list(keys.values()), held)
