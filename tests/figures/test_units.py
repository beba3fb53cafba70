"""The figures of single units, against plain sums over the excitations of `beamstat.sample`."""

import math

import numpy as np
import pytest

import beamstat
from beamstat.figures import units as shown
from beamstat.figures.catalogue import entry_of, figures_of, limits_drawn
from beamstat.figures.drawing import draw
from beamstat.figures.failures import ERROR_FREE, causes
from beamstat.publish.contents import describe_file
from beamstat.study.loading import study_from
from beamstat.tables.stored import StoredRun
from report.presenting import AWKWARD, stored

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

TRIALS, SCAN, SCAN_PHI, SKEW, POWER_DBM, LOSS_DB = 40, 35, 20, 25, 7, 1.5
SIZES = {"simulation": {"trials": TRIALS}, "patterns": False}
PANEL = SIZES | {
    "sweep": {
        "N": 8,
        "Ny": 6,
        "K": 2,
        "Ky": 2,
        "scan_deg": [5, SCAN],
        "scan_phi_deg": SCAN_PHI,
        "skew_deg": SKEW,
        "element_power_dbm": POWER_DBM,
        "loss_db": LOSS_DB,
    },
    "element": {"kind": "cosine", "power_exponent": 1},
    "difference": "split",
    "budget": {"channel": {"sigma_deg": 9, "amplitude_rms_db": 0.5}},
    "spec": {
        "peak_sidelobe_db": -11,
        "boresight_error_deg": 0.5,
        "masks": {
            f"{AWKWARD}/../": {"planes_deg": [0, 270], "points_db": [[24, -17], [60, -25]]},
            "licence": {"standard": "fcc-25.218-ku", "input_density_dbw": -33},
            "round": {"points_dbm": [[25, 33], [50, 33], [50, 26], [120, 26]]},
        },
        "sectors": {
            "ground": {"theta_deg": [50, 80], "phi_deg": [150, 250], "mean_dbi": -5},
            "cover": {"theta_deg": [30, 40], "phi_deg": SCAN_PHI, "min_db": -2},
            "jammer": {"theta_deg": 60, "phi_deg": 200, "max_db": -25},
            "ring": {"theta_deg": 50, "phi_deg": [-120, -30], "max_db": -20},
        },
        "over": ["scan_deg"],
    },
}


def toward(theta, phi):
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def off_beam(alpha, chi, scan=SCAN):
    """Turn the direction (α, χ) about broadside by the scan, and then by its plane."""
    x, y, z = toward(alpha, chi)
    tilt, turn = math.radians(scan), math.radians(SCAN_PHI)
    x, z = x * math.cos(tilt) + z * math.sin(tilt), z * math.cos(tilt) - x * math.sin(tilt)
    return np.array(
        [x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn), z]
    )


class Plain:
    """The levels of a panel's units in each unit of measure."""

    def __init__(self, keys, scan):
        self.units = beamstat.sample(keys, scan_deg=scan)
        self.places = np.array([self.units["x"], self.units["y"]])
        self.excitations = self.units["excitation"].to_numpy()
        cosines, weights = np.polynomial.legendre.leggauss(40)
        sky = toward(np.degrees(np.arccos((cosines[:, None] + 1) / 2)), np.arange(0, 360, 4))
        radiated = self.power(sky).mean(axis=2) @ weights / 4
        peak = self.power(off_beam(np.arange(0, 6, 0.15)[:, None], np.arange(0, 360, 10), scan))
        driven = (np.abs(self.excitations * self.places.shape[1]) ** 2).sum(axis=1)
        gain = 10 ** (-LOSS_DB / 10) / radiated
        self.scales = {
            "dB": 1 / peak.max(axis=(1, 2)),
            "dBi": gain,
            "dBm": gain * driven * 10 ** (POWER_DBM / 10),
        }

    def power(self, directions, signs=1):
        phases = np.exp(2j * np.pi * np.tensordot(self.places.T, directions[:2], 1))
        field = np.tensordot(self.excitations * signs, phases, 1)
        return np.maximum(directions[2], 1e-30) * np.abs(field) ** 2

    def level(self, unit, directions):
        return 10 * np.log10(self.power(directions).T * self.scales[unit]).T


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return StoredRun(stored(PANEL, tmp_path_factory.mktemp("panel"))[1])


@pytest.fixture(scope="module")
def plains():
    return {scan: Plain(PANEL, scan) for scan in PANEL["sweep"]["scan_deg"]}


def curve(axes, start):
    (line,) = (each for each in axes.lines if each.get_label().startswith(start))
    return line.get_xydata().T


def worst_of(figure, plains, name, sign):
    """The scan that a figure names, which must be the worst, and its units from best to worst."""
    scan = int(figure.get_suptitle().split("Worst beam: scan = ")[1].partition("°")[0])
    badness = {at: sign * each.units[name].to_numpy() for at, each in plains.items()}
    limit = sign * plains[scan].units[name].attrs["limit"]
    ranks = {at: ((own > limit).sum(), np.sort(own)[-2]) for at, own in badness.items()}
    assert scan == max(ranks, key=ranks.get)
    return scan, np.argsort(badness[scan])


def assert_near(drawn, expected, within=0.02):
    seen = expected > expected.max() - 40
    np.testing.assert_allclose(drawn[seen], expected[seen], atol=within)


BEST, MEDIAN = math.ceil(0.95 * TRIALS), (TRIALS - 1) // 2


def test_a_mask_in_planes_shows_the_units_themselves(run, plains):
    figure, name = draw("mask_1", run), f"{AWKWARD}/../"
    scan, order = worst_of(figure, plains, name, -1)
    plain, margins, found = plains[scan], plains[scan].units[name].to_numpy(), []
    assert 0 < (margins < 0).sum() < TRIALS / 2
    for axes, plane in zip(figure.axes, (0, 90), strict=True):
        alpha, mask = curve(axes, "mask")
        levels = plain.level("dB", off_beam(alpha, plane + SKEW, scan))
        expected = np.interp(np.abs(alpha), [24, 60], [-17, -25], left=np.nan, right=np.nan)
        np.testing.assert_allclose(mask, expected)
        assert_near(curve(axes, "95% of units stay under")[1], levels[order[:BEST]].max(axis=0))
        assert_near(curve(axes, "typical")[1], levels[order[MEDIAN]])
        found.append([np.nanmin(mask - curve(axes, start)[1]) for start in ("95%", "failing")])
    of_share, of_failing = np.min(found, axis=0)
    assert of_share == pytest.approx(margins[order[BEST - 1]], abs=0.03)
    assert of_failing < 0
    assert np.abs(margins - of_failing).min() < 0.03
    assert not figure._suptitle.get_parse_math()


def test_a_standard_is_drawn_in_its_own_unit_with_its_allowance(run, plains):
    figure = draw("mask_2", run)
    scan, order = worst_of(figure, plains, "licence", -1)
    published = {0: {3: 3.07, 8: -6, 12: -8.98, 40: -14}, 90: {4: 2.95, 8: -4.58, 40: -14}}
    for axes, plane, excess in zip(figure.axes, published, (3, 6), strict=True):
        assert axes.get_ylabel() == "EIRP density (dBW/4 kHz)"
        (alpha, mask), angles = curve(axes, "mask"), -np.array(list(published[plane]))
        assert np.interp(angles, alpha, mask) == pytest.approx(
            list(published[plane].values()), abs=0.02
        )
        allowed = curve(axes, "with the allowance")[1] - mask
        begins = 7 if plane == 0 else 3
        np.testing.assert_allclose(allowed, np.where(np.abs(alpha) >= begins, excess, np.nan))
        gain = plains[scan].level("dBi", off_beam(alpha, plane + SKEW, scan))
        assert_near(curve(axes, "typical")[1], gain[order[MEDIAN]] - 33)


@pytest.mark.parametrize(
    ("figure", "name", "unit", "sign"),
    [("mask_3", "round", "dBm", -1), ("units", "peak_sidelobe_db", "dB", 1)],
)
def test_every_direction_is_shown_by_its_highest_level(run, plains, figure, name, unit, sign):
    figure = draw(figure, run)
    (axes,), (scan, order) = figure.axes, worst_of(figure, plains, name, sign)
    alpha, drawn = curve(axes, "95%")[:, 20:-20:6]
    levels = plains[scan].level(unit, off_beam(alpha[:, None], np.arange(0, 360, 0.75), scan))
    # Six samples to a lobe of 8 λ, twice this panel's width, miss a top by up to 0.08 dB. At the
    # horizon a ring ends between two of them.
    inside = alpha < 90 - scan
    assert_near(drawn[inside], levels[order[:BEST]].max(axis=(0, 2))[inside], 0.1)
    (angle,), (level,) = curve(axes, "where it binds")
    if name == "round":
        level = (33 if angle < 50 else 26) - level
    assert np.abs(plains[scan].units[name] - level).min() < 0.02
    assert sign * level > sign * plains[scan].units[name].attrs["limit"]


def test_a_mean_is_held_against_means_and_not_against_the_pattern(run, plains):
    figure = draw("sector_1", run)
    (axes,), (scan, order) = figure.axes, worst_of(figure, plains, "ground", 1)
    theta, phi = np.arange(50.25, 80, 0.5), np.arange(150.5, 250)
    gains = (10 ** (plains[scan].level("dBi", toward(theta[:, None], phi)) / 10)).mean(axis=2)
    means = 10 * np.log10(np.average(gains, 1, np.sin(np.radians(theta))))
    angles, drawn = curve(axes, "95% of means")
    assert angles[np.isfinite(drawn)][[0, -1]] == pytest.approx([50, 80])
    assert np.nanmax(drawn) == pytest.approx(np.sort(means)[BEST - 1], abs=0.02)
    assert_near(np.interp(theta, *curve(axes, "typical")), 10 * np.log10(gains[order[MEDIAN]]), 0.1)


@pytest.mark.parametrize(
    ("figure", "name", "sign", "ends", "directions"),
    [
        ("sector_2", "cover", -1, (30, 40), lambda theta: toward(theta, SCAN_PHI)),
        ("sector_3", "jammer", 1, (60, 60), lambda theta: toward(theta, 200)),
        ("sector_4", "ring", 1, (-120, -30), lambda phi: toward(50, phi)),
    ],
)
def test_a_sector_is_drawn_along_its_own_angle(run, plains, figure, name, sign, ends, directions):
    figure = draw(figure, run)
    (axes,), (scan, order) = figure.axes, worst_of(figure, plains, name, sign)
    angles, limit = curve(axes, "lower limit" if sign < 0 else "upper limit")
    assert angles[np.isfinite(limit)][[0, -1]] == pytest.approx(ends)
    levels = plains[scan].level("dB", directions(angles))[order[:BEST]]
    envelope = sign * (sign * levels).max(axis=0)
    beside = ~np.isfinite(limit) if sign < 0 else slice(None)  # a unit's own null is drawn in full
    assert_near(curve(axes, "95%")[1][beside], envelope[beside], 0.03)
    reached = (sign * curve(axes, "95%")[1])[np.isfinite(limit)].max()
    assert sign * reached == pytest.approx(
        plains[scan].units[name][order[BEST - 1]].item(), abs=0.05
    )


def test_sum_and_difference_are_those_of_the_units(run, plains):
    figure = draw("difference", run)
    scan, order = worst_of(figure, plains, "boresight_error_deg", 1)
    plain, beam = plains[scan], toward(scan, SCAN_PHI)
    for axis, (wide, near) in enumerate(np.reshape(figure.axes, (2, 2))):
        sines = np.repeat(beam[:2, None], 2001, axis=1)
        sines[axis] = np.linspace(-0.999, 0.999, 2001) * math.sqrt(1 - beam[1 - axis] ** 2)
        cut = np.array([*sines, np.sqrt(1 - (sines**2).sum(axis=0))])
        angles = np.sign(sines[axis] - beam[axis]) * np.degrees(np.arccos(beam @ cut))
        of_sum, of_difference = plain.power(cut), plain.power(cut, np.sign(plain.places[axis]))
        for label, power in (("sum", of_sum), ("difference", of_difference)):
            expected = 10 * np.log10(power.mean(axis=0) / beam[2])
            assert_near(np.interp(angles, *curve(wide, label)), expected, 0.05)
        close, drawn = curve(near, "typical")
        ratio = np.interp(close, angles, (of_difference / of_sum)[order[MEDIAN]])
        np.testing.assert_allclose(10 ** (drawn / 10), ratio, rtol=0.01, atol=5e-5)
        (box,) = near.patches
        assert (box.get_x(), box.get_width()) == (-0.5, 1)


def test_the_histograms_count_the_units_that_fail(run, plains):
    for axes in draw("margins", run).axes:
        heading, beam = axes.get_title().split("\n")[0], axes.get_title().split("= ")[-1]
        (each,) = (
            r
            for r in run.study.requirements
            if f"“{r.name}”:" in heading or r.label in heading.lower()
        )
        values = plains[int(beam[:-1])].units[each.name].to_numpy()
        above = sum(bar.get_height() for bar in axes.patches if bar.get_center()[0] > each.limit)
        assert above == (values > each.limit).sum()
        assert sum(bar.get_height() for bar in axes.patches) == TRIALS


LINE = SIZES | {
    "sweep": {"N": 64, "K": 4, "sidelobe_db": -40, "scan_deg": 10},
    "taper": "chebyshev",
    "budget": {
        "feed": {"structure": "repeated", "sigma_deg": 2},
        "warp": {"structure": "correlated", "radius": 4, "sigma_deg": 5},
    },
    "spec": {"peak_sidelobe_db": -33, "masks": {"own": {"points_db": [[5, -35], [120, -35]]}}},
}


@pytest.mark.parametrize("name", ["peak_sidelobe_db", "own"])
def test_failures_lie_on_the_lobes_of_the_contributor_that_they_are_put_down_to(name):
    study = study_from(LINE)
    table = causes(study, shown.ShownUnits.first(study, study.point_at(0)), study.requirement(name))
    values = beamstat.sample(LINE)[name].to_numpy()
    assert (
        table.index.tolist()
        == np.flatnonzero(values < 0 if name == "own" else values > -33).tolist()
    )
    # Errors that repeat every 2 λ raise lobes 0.5 apart in u; smooth ones stay beside the beam.
    away = table["u"] - math.sin(math.radians(10))
    on_lobe = ((away + 0.25) % 0.5 - 0.25).abs().lt(0.05) & away.abs().gt(0.4)
    assert (on_lobe | away.abs().lt(0.25)).all()
    assert table["cause"].tolist() == np.where(on_lobe, "feed", "warp").tolist()
    assert set(table["cause"]) == {"feed", "warp"}


def test_a_lobe_of_the_error_free_pattern_is_not_put_down_to_a_contributor():
    keys = {
        "sweep": {"N": 16, "bits": 6, "structure": "independent"},
        "spec": {"peak_sidelobe_db": -15},
    }
    study = study_from(SIZES | keys)
    table = causes(study, shown.ShownUnits.first(study, study.point_at(0)), study.requirements[0])
    assert table["cause"].tolist() == [ERROR_FREE] * TRIALS
    assert table["u"].abs().to_numpy() == pytest.approx(1.43 / 8, abs=0.005)


def test_a_line_is_drawn_from_a_bounded_number_of_its_own_units(tmp_path, monkeypatch):
    monkeypatch.setattr(shown, "_MOST_SAMPLES", 10 * 16 * 32)
    figure = draw("mask_1", StoredRun(stored(LINE, tmp_path)[1]))
    assert f"the first 10 of {TRIALS} units" in figure.get_suptitle()
    units = beamstat.sample(LINE, trials=10)
    alpha, drawn = curve(figure.axes[0], "95%")
    assert alpha[[0, -1]] == pytest.approx([-100, 80], abs=0.2)
    phases = np.exp(2j * np.pi * np.outer(units["x"], np.sin(np.radians(10 + alpha))))
    power = np.abs(units["excitation"].to_numpy() @ phases) ** 2
    assert_near(drawn, 10 * np.log10((power.T / power.max(axis=1)).max(axis=1)), 0.05)
    nominal = curve(figure.axes[0], "error-free")[1]
    assert nominal[np.abs(alpha) > 5].max() == pytest.approx(-40, abs=0.02)


def test_names_reach_titles_and_never_paths(run):
    assert list(limits_drawn(run.study)) == [
        "units",
        *(f"mask_{number}" for number in (1, 2, 3)),
        *(f"sector_{number}" for number in (1, 2, 3, 4)),
    ]
    assert entry_of(run.study, "mask_1").title == f"Mask “{AWKWARD}/../”"
    assert all(describe_file(f"figures/{name}.pdf") for name in figures_of(run.study))


def test_the_aperture_shows_the_phases_and_groups_of_listed_positions(tmp_path):
    x, y, phases = [0, 0.7, 1.3, 0.2, 0.9], [0, 0.1, 0.45, 0.8, 1.17], [0, 20, -20, 0, 0]
    keys = {
        "sweep": {"scan_deg": 0},
        "positions": {"x_wavelengths": x, "y_wavelengths": y},
        "taper": {"weights": [1, 2, 2, 1, 1], "phase_deg": phases},
        "groups": {"box": ["A", "B", "A", "B", "A"]},
        "budget": {"box": {"group": "box", "sigma_deg": 3}},
    }
    figure = draw("aperture", StoredRun(stored(SIZES | keys, tmp_path)[1]))
    amplitude, phase, group = (axes.collections[0] for axes in figure.axes[:3])
    offsets = np.array(amplitude.get_offsets())
    np.testing.assert_allclose(offsets - offsets[0], np.transpose([x, y]), atol=1e-12)
    assert np.argsort(amplitude.get_facecolors()[:, 0])[:2].tolist() == [1, 2]
    red, _, blue, _ = phase.get_facecolors().T
    assert np.sign((red - blue).round(1)).tolist() == np.sign(phases).tolist()
    red, _, blue, _ = group.get_facecolors().T
    assert (blue > red).tolist() in ([True, False, True, False, True], [False, True] * 2 + [False])
