"""Where a panel's disc is searched: the windows, and the patch around the beam."""

import math

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array
from beamstat.model.mainlobe import first_sidelobe_width, main_lobe
from beamstat.model.profile import profile
from beamstat.simulation.interpolation import FIELD_BAND, field_taps, resampling
from beamstat.simulation.kernel.arithmetic import RUN, of_runs
from beamstat.simulation.kernel.ascent import Ascents, View
from beamstat.simulation.kernel.disc import MOST_VERTEX, DiscSearch, Patch, Windows
from beamstat.simulation.kernel.lanes import LANES, lanes_array
from beamstat.simulation.sampling import Sampling

_PATCH_STEP = 0.4  # in samples, at most
_POINTS_PER_NARROW_LOBE = 5
_MOST_PATCH_STEPS = 100  # to each side
_NEAR_LOBES = 1.5  # the least reach of the patch beyond the main lobe
_NARROW = 0.75  # of the natural lobe width
_MOST_NARROW_LOBES = 6
_MOST_IMAGES = 8
_NEAR_HEADROOM, _FAR_HEADROOM, _HORIZON_HEADROOM = 1.08, 1.4, 2.0
_TABLE_SHAPE = (361, 721)


def _patch_places(sampling: Sampling, axis: int) -> np.ndarray:
    """Return the patch's places along an axis, in samples from the beam."""
    array, step = sampling.array, sampling.steps[axis]
    lobe, last_narrow, narrowest = 2 * math.pi / array.sites.extent[axis], 0.0, math.inf
    for side in (-1, 1):
        minima = profile(array, axis).minima(side)
        widths = np.diff(minima[:-1][: _MOST_NARROW_LOBES + 1])
        last_narrow = max(last_narrow, minima[np.argmin(np.append(widths < _NARROW * lobe, False))])
        narrowest = min(narrowest, widths.min(initial=lobe))
    main = main_lobe(array).half_width(axis) * array.step_per_sine[axis]
    if not np.isrealobj(array.weights):  # two close minima are then a ripple in a filled null
        narrowest = max(narrowest, first_sidelobe_width(main / lobe) * lobe)
    reach = min(math.pi, max(main + _NEAR_LOBES * lobe, last_narrow)) / step
    spacing = min(_PATCH_STEP, narrowest / step / _POINTS_PER_NARROW_LOBE)
    count = min(_MOST_PATCH_STEPS, math.ceil(reach / spacing))
    return reach / count * np.arange(-count - 1, count + 2)


def _patch(sampling: Sampling, places: list[np.ndarray], dtype: np.dtype) -> Patch:
    array, (x, y) = sampling.array, places
    taps_x, weights_x = resampling(x, field_taps(dtype), FIELD_BAND)
    taps_y, weights_y = resampling(y, field_taps(dtype), FIELD_BAND)
    rows = np.arange(taps_y.min(), taps_y.max() + 1)
    steps = np.meshgrid(x * sampling.steps[U], y * sampling.steps[V])
    u, v = (sines.ravel() for sines in array.direction_of(*steps))
    in_view = np.hypot(u, v) <= 1 + 1e-9
    main = np.flatnonzero(main_lobe(array).contains(u, v) & in_view)
    return Patch(
        grid_rows=rows % sampling.sizes[V] * sampling.sizes[U],
        taps_x=taps_x % sampling.sizes[U],
        weights_x=weights_x.astype(dtype),
        taps_y=(taps_y - rows[0]) * x.size,
        weights_y=weights_y.astype(dtype),
        halfway=lanes_array(rows.size * x.size, np.result_type(dtype, np.complex64)),
        power=lanes_array(u.size, dtype),
        main=main,
        main_places=np.stack([u[main], v[main], array.element_power(u[main], v[main])], axis=1),
    )


def _view(array: Array, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the element's power on a window's samples, and the factor on their headroom.

    Samples up to a step past the horizon stand in for it, with the power from just inside.
    """
    du, dv = u[1] - u[0], v[1] - v[0]
    u, v = np.meshgrid(u, v)
    radius = np.maximum(np.hypot(u, v), 1e-9)
    step = np.maximum(np.abs(u) * du, np.abs(v) * dv) / radius
    seen, inward = radius <= 1 + step, np.minimum(1, (1 - step / 2) / radius)
    headroom = np.where(radius > 1 - 1.5 * step, _HORIZON_HEADROOM, 1)
    element = array.element_power(u * inward, v * inward)
    return np.where(seen, element, 0), np.where(seen, headroom, 0)


def _near_centres(array: Array, reach: np.ndarray) -> np.ndarray:
    """Return the beam, and the strongest of its images whose patch comes into view."""
    images = array.grating_lobes(1 + min(1.0, math.hypot(*reach)))
    images = images[:, np.hypot(*np.maximum(np.abs(images) - reach[:, None], 0)) < 1]
    strongest = np.argsort(-array.element_power(*images), kind="stable")[:_MOST_IMAGES]
    return np.vstack([array.direction, images.T[strongest]])


def _windows(sampling: Sampling, places: list[np.ndarray], dtype: np.dtype) -> list[Windows]:
    """Return the windows on the patch, and the one on the grid."""
    array, per_sine = sampling.array, sampling.samples_per_sine
    offsets = [places[axis] / per_sine[axis] for axis in (U, V)]
    reach = np.array([sines[-2] for sines in offsets])
    centres = _near_centres(array, reach)
    columns, rows = (
        np.arange(math.floor((-1 - beam) * count) - 2, math.ceil((1 - beam) * count) + 3)
        for beam, count in zip(array.direction, per_sine, strict=True)
    )
    columns = np.arange((columns[0] + 1) // RUN * RUN - 1, columns[-1] + 1)  # no run wraps round
    far = array.direction[U] + columns / per_sine[U], array.direction[V] + rows / per_sine[V]
    directions = [*((u + offsets[U], v + offsets[V]) for u, v in centres), far]
    element_powers, headrooms = zip(*(_view(array, u, v) for u, v in directions), strict=True)
    for centre in centres:  # the grid and the patch overlap, so that no lobe falls between them
        covered = [np.abs(far[k] - centre[k]) < reach[k] - 1 / per_sine[k] for k in (U, V)]
        headrooms[-1][np.ix_(covered[V], covered[U])] = 0

    def windows(
        part: slice, places: tuple[np.ndarray, np.ndarray], headroom: float, radius: float
    ) -> Windows:
        u, v = (np.array(sines) for sines in zip(*directions[part], strict=True))
        element_power = np.array(element_powers[part], dtype)
        headroom_table = headroom * np.array(headrooms[part], dtype)
        ceiling = of_runs(MOST_VERTEX * element_power * headroom_table)
        return Windows(*places, u, v, element_power, headroom_table, ceiling, radius)

    width = places[U].size
    on_patch = np.arange(width), width * np.arange(places[V].size)
    on_grid = columns % sampling.sizes[U], rows % sampling.sizes[V] * sampling.sizes[U]
    spacing = float(min(np.ptp(along[:2]) for along in places))
    return [
        windows(slice(-1), on_patch, _NEAR_HEADROOM, spacing),
        windows(slice(-1, None), on_grid, _FAR_HEADROOM, 0.7),
    ]


def _view_tables(sampling: Sampling) -> View:
    array, outline = sampling.array, main_lobe(sampling.array)
    exponent = array.element.cosine_exponent
    table = array.element_power(np.zeros((1, 1)), 0)
    if exponent is None:
        sines = np.sin(np.linspace(0, math.pi / 2 - 1e-6, _TABLE_SHAPE[0]))[:, None]
        phi = np.linspace(-math.pi, math.pi, _TABLE_SHAPE[1])
        table = array.element_power(sines * np.cos(phi), sines * np.sin(phi))
    pairs = (
        array.direction,
        array.step_per_sine,
        sampling.samples_per_sine,
        outline.reach,
    )
    beam, step_per_sine, samples_per_sine, reach = ((float(u), float(v)) for u, v in pairs)
    is_sum, log_element = array.beam.channel is None, np.log(np.maximum(table, 1e-300))
    return View(
        beam,
        step_per_sine,
        samples_per_sine,
        reach,
        outline.radii,
        is_sum,
        float(exponent or 0),
        log_element,
    )


def plan_disc(sampling: Sampling, dtype: np.dtype) -> DiscSearch:
    """Return the search of a panel. It has space to work in, and so serves one thread."""
    array = sampling.array
    places = [_patch_places(sampling, axis) for axis in (U, V)]
    near, far = _windows(sampling, places, dtype)
    sites = math.prod(array.sites.extent) + array.sites.extent[U]  # with a row of space
    ascents = Ascents(
        excitations=lanes_array(sites, np.result_type(dtype, np.complex64)),
        exact_excitations=lanes_array(sites, complex),
        columns=array.sites.extent[U],
        places=np.zeros((LANES, 3)),
        levels=np.zeros(LANES),
        floors=np.zeros(LANES),
        tried=np.zeros((LANES, 4)),
        models=np.zeros((LANES, 5)),
        radii=np.zeros(LANES),
        rows=lanes_array(6, float),
    )
    # No two neighbours are both maxima, so a quarter of a window is room for all its seeds.
    most_seeds = max(near.element_power[0].size, far.element_power[0].size) // 4
    return DiscSearch(
        visible=_view_tables(sampling),
        has_element=not array.element.is_flat,
        patch=_patch(sampling, places, dtype),
        near=near,
        far=far,
        seeds=np.empty((LANES, most_seeds, 3)),
        counts=np.zeros(LANES, int),
        ascents=ascents,
        peaks=np.zeros((2, LANES)),
    )
