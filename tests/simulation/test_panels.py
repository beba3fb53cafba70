"""The engine on panels, elements and budgets."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import beamstat
import plain
import sky
from beamstat.simulation import draws
from beamstat.simulation.draws import Draws, layers_of
from beamstat.simulation.evaluate import Experiment
from beamstat.theory import nominal
from judging import both, case_of, cell_of, drawn, faults_if_wrong, verdicts

TABLE = {
    "theta_deg": [0, 30, 60, 90],
    "phi_deg": [0, 120, 240],
    "gain_db": [[0] * 3, [-1, -2, 0], [-4, -7, -3], [-15, -9, -20]],
}
ELEMENTS = st.sampled_from(["isotropic", {"power_exponent": 1.3}, "3gpp", TABLE])
TAPERS = st.sampled_from(
    [("linear", {}), ("taylor", {"sidelobe_db": 30}), ("chebyshev", {"sidelobe_db": 55})]
)
SHARED = st.sampled_from(["sectional", "repeated", "mirrored", "row"])


def budget_of(structure, sigma):
    return {
        "own": {"sigma_deg": sigma / 2, "amplitude_rms_db": 0.3},
        "shared": {"structure": structure, "sigma_deg": sigma},
    }


@settings(max_examples=20)
@given(
    size=st.sampled_from([(4, 2), (8, 6), (12, 8)]),
    lattice=st.sampled_from(["rectangular", "triangular"]),
    spacing=st.sampled_from([0.5, 0.6, 0.9]),
    scan=st.sampled_from([(0, 0), (20, 90), (45, 30), (60, 200)]),
    element=ELEMENTS,
    taper=TAPERS,
    structure=SHARED,
    sigma=st.sampled_from([0.4, 3, 10]),
)
def test_a_unit_s_peaks_match_a_dense_search_of_the_disc(
    size, lattice, spacing, scan, element, taper, structure, sigma
):
    sweep = dict(zip(("N", "Ny", "scan_deg", "scan_phi_deg"), size + scan, strict=True))
    sweep |= {"K": 2, "Ky": 2, "spacing": spacing} | taper[1]
    case = case_of(
        sweep, taper=taper[0], lattice=lattice, element=element, budget=budget_of(structure, sigma)
    )
    array, (found, weights) = case.array, drawn(case, 3)
    levels, peaks = sky.dense_search(array, np.vstack([weights, array.amplitudes]), per_lobe=16)
    np.testing.assert_allclose(found.peak_sidelobe_db, levels[:-1], atol=0.05)
    np.testing.assert_allclose(case.cell.array.direction + found.peak.T, peaks[:-1], atol=1e-5)
    error_free = np.nan_to_num(
        nominal.figures(case.cell.array)["peak_sidelobe_db_nominal"], nan=-np.inf
    )
    assert error_free == pytest.approx(levels[-1], abs=0.05)


def test_a_corner_of_the_element_s_table_is_no_maximum():
    sweep = {"N": 4, "Ny": 2, "K": 2, "Ky": 2, "scan_deg": 20, "sidelobe_db": -60}
    table = {"theta_deg": [0, 30, 60, 90], "gain_db": [0, -1, -4, -15]}
    keys = {"taper": "chebyshev", "lattice": "triangular", "element": table}
    case = case_of(sweep, **keys, budget={"a": {"sigma_deg": 3, "amplitude_rms_db": 0.5}})
    found, weights = drawn(case, 8)
    np.testing.assert_allclose(
        found.peak_sidelobe_db, sky.dense_search(case.array, weights)[0], atol=0.05
    )


@settings(max_examples=60)
@given(
    N=st.sampled_from([4, 16, 60]),
    spacing=st.sampled_from([0.4, 0.5, 0.7, 2.3]),
    scan=st.sampled_from([0, 25, -60]),
    element=ELEMENTS,
    taper=TAPERS,
    structure=SHARED,
    sigma=st.sampled_from([0.4, 3, 15]),
)
@example(60, 0.4, 0, "3gpp", ("chebyshev", {"sidelobe_db": 55}), "sectional", 15)
@example(16, 0.4, 25, TABLE, ("chebyshev", {"sidelobe_db": 55}), "mirrored", 3)
def test_a_line_s_sidelobes_are_shaped_by_its_element(
    N, spacing, scan, element, taper, structure, sigma
):
    sweep = {"N": N, "K": 2, "spacing": spacing, "scan_deg": scan} | taper[1]
    case = case_of(sweep, taper=taper[0], element=element, budget=budget_of(structure, sigma))
    array, (found, weights) = case.array, drawn(case, 8)
    u = np.sin(np.linspace(-np.pi / 2, np.pi / 2, int(300 * max(N * spacing, 20))))
    # A direction on each side of the main lobe's edges tells where a maximum next to one lies.
    edge = plain.first_minimum(array)
    beside = array.beam[0] + np.add.outer([-edge, edge], [-1e-6, 1e-6])
    u = np.union1d(u, beside[abs(beside) < 1])
    own = abs(sky.field(array, np.vstack([weights, array.amplitudes]), u, 0 * u))
    power = array.gain(u, 0) * own**2
    main, padded = abs(u - array.beam[0]) < edge, np.pad(power, ((0, 0), (1, 1)))
    maxima = (power > padded[:, :-2]) & (power >= padded[:, 2:])
    is_dip = np.pad((own[:, 1:-1] < own[:, :-2]) & (own[:, 1:-1] < own[:, 2:]), ((0, 0), (1, 1)))
    stretch = is_dip.cumsum(axis=1)
    at_peak = np.take_along_axis(stretch, (power * main).argmax(axis=1)[:, None], 1)
    maxima &= ~main | (stretch != at_peak)
    expected = (power * maxima).max(axis=1) / power[:, main].max(axis=1)
    error_free = np.nan_to_num(
        nominal.figures(case.cell.array)["peak_sidelobe_db_nominal"], nan=-np.inf
    )
    np.testing.assert_allclose(
        10 ** (np.append(found.peak_sidelobe_db, error_free) / 10),
        expected,
        rtol=10**0.005 - 1,
        atol=1e-12,
    )


@pytest.mark.parametrize(
    ("lattice", "budget"),
    [
        ("rectangular", {"a": {"structure": "mirrored", "sigma_deg": 12, "amplitude_range_db": 3}}),
        ("triangular", {"a": {"structure": "mirrored", "bits": 3}}),
        (
            "triangular",
            {
                "a": {"structure": "sectional", "failure_rate": 0.1},
                "b": {"rounding_bits": 3},
                "c": {"sigma_deg": 5},
            },
        ),
    ],
)
def test_estimates_equal_plain_double_precision_on_the_same_draws(lattice, budget):
    sweep = {
        "N": 12,
        "Ny": 6,
        "K": 3,
        "Ky": 2,
        "scan_deg": 25,
        "scan_phi_deg": 60,
        "edge_drop": 0.5,
    }
    case = case_of(sweep, lattice=lattice, element={"power_exponent": 2}, budget=budget)
    array, (each, weights) = case.array, drawn(case, 100)
    found = Experiment(100, 1, angles=21, map_points=21).simulate(case.cell)
    directivity = sky.power(array, weights, *array.beam) / sky.radiated(array, weights, 32)
    np.testing.assert_allclose(each.directivity_dbi, 10 * np.log10(directivity), atol=1e-5)
    sines = np.linspace(-1, 1, 21)
    for name, where in (
        ("power", np.outer(array.scan_plane, sines)),
        ("map_power", np.meshgrid(sines, sines)),
    ):
        samples, seen = sky.power(array, weights, *where), np.hypot(*where) < 0.999
        np.testing.assert_allclose(
            found[f"{name}_simulated"][seen], samples.mean(0)[seen], rtol=1e-4, atol=1e-8
        )
        np.testing.assert_allclose(
            found[f"{name}_stderr"][seen], samples.std(0, ddof=1)[seen] / 10, rtol=0.02, atol=3e-6
        )
    rms = np.sqrt(np.mean(each.pointing_error_deg**2))
    assert found["pointing_error_deg_rms"] == pytest.approx(rms, rel=1e-9)


@pytest.mark.parametrize("size", [{"N": 24}, {"N": 8, "Ny": 6, "Ky": 3, "scan_phi_deg": 70}])
@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
def test_every_kind_of_contributor_agrees_with_theory(size, lattice):
    budget = {
        "a": {"structure": ["mirrored", "row", "column"], "sigma_deg": 3, "amplitude_range_db": 1},
        "b": {"structure": "sectional", "K": 4, "bits": 5, "failure_rate": 0.01},
        "c": {"structure": "correlated", "radius": 1.5, "sigma_deg": 3},
        "d": {"rounding_bits": 5},
        "e": {"structure": "column", "amplitude_db": np.cos(np.arange(size["N"]))},
    }
    counts = verdicts(
        both(8000, 33, K=2, scan_deg=15, **size, budget=budget, lattice=lattice, element="3gpp")
    )
    assert (counts["agrees"] == 3).all(), counts


def test_known_errors_alone_agree_with_theory_and_bias_the_pointing():
    result = both(
        30,
        33,
        N=16,
        Ny=[1, 4],
        budget={"tilt": {"structure": "column", "phase_deg": -1.8 * np.arange(16)}},
    )
    counts = verdicts(result)
    assert counts[["disagrees", "beyond_approximation"]].sum().sum() == 0
    for name in ("peak_power", "directivity_loss", "beam_broadening", "power"):
        assert counts.loc[name, "agrees"] == faults_if_wrong(result, name, 1.01) == 2, name
    np.testing.assert_allclose(
        result["pointing_error_deg_rms"], np.degrees(np.arcsin(0.01)), rtol=1e-5
    )


@pytest.mark.parametrize(
    ("sweep", "budget"),
    [
        ({}, {"a": {"delta_deg": 9, "P": 3, "amplitude_rms_db": 1, "failed": 2}}),
        ({}, {"a": {"structure": "correlated", "sigma_deg": 3, "radius": 1.5}, "b": {"bits": 3}}),
        ({"frequency_ghz": 1}, {"a": {"position_rms_mm": 1, "height_rms_mm": 1}}),
        ({"delta_deg": 20, "P": 2}, None),
        ({"sigma_deg": 4, "amplitude_rms_db": 1}, None),
    ],
)
def test_keeping_the_first_chunk_changes_no_draw(sweep, budget):
    cell = cell_of({"N": 15, "Ny": 7} | sweep, budget=budget)
    kept = Draws(cell, 1)
    kept.keep_first_chunk(701)
    for chunk, trials in ((0, 128), (0, 701), (0, 900), (1, 128)):
        fresh = Draws(cell, 1).variates(chunk, trials)
        np.testing.assert_allclose(kept.variates(chunk, trials), fresh, atol=1e-5)


def test_a_change_to_the_budget_leaves_the_other_draws_alone():
    def variates(budget, name, **axes):
        cell = cell_of({"N": 16, "K": 4} | axes, budget=budget)
        drawn = Draws(cell, 1).variates(2, 50)
        return np.hstack([drawn[:, at] for part, _, at in layers_of(cell) if part.name == name])

    chip, shifter = {"structure": "sectional", "sigma_deg": 2, "failure_rate": 0.1}, {"bits": 4}
    alone = variates({"chip": chip}, "chip")
    crowd = {"a": {"sigma_deg": 2}, "chip": chip | {"sigma_deg": 7}, "z": shifter}
    np.testing.assert_array_equal(variates(crowd, "chip", scan_deg=30, spacing=0.6), alone)
    assert not np.array_equal(variates(crowd, "a")[:, :4], alone[:, :4])
    assert not np.array_equal(variates(crowd, "z"), variates(crowd, "z", scan_deg=30))
    np.testing.assert_array_equal(
        variates(crowd, "phase", sigma_deg=3), variates(None, "phase", sigma_deg=3)
    )
    ordered, reordered = (
        beamstat.simulate(N=16, K=4, budget=dict(items), trials=99)
        for items in (crowd.items(), reversed(crowd.items()))
    )
    xr.testing.assert_equal(ordered, reordered)


def test_quick_normal_variates_are_normal():
    from scipy import stats

    sample = draws._quick_normal(np.random.default_rng(0), (1001, 999))
    assert stats.kstest(sample.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(sample.ravel()[1:] ** 2, sample.ravel()[:-1] ** 2)[0, 1]) < 0.004


@pytest.mark.parametrize("count", [40, 1100])
@pytest.mark.parametrize("radius", [0.05, 0.7, 9, 5000])
def test_the_root_of_the_correlation_gives_it_back(count, radius):
    root = draws._correlation_root(count, radius)
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    product = (root @ root.T) @ np.eye(count)
    np.testing.assert_allclose(product, np.exp(-((lags / radius) ** 2)), atol=1e-12)
