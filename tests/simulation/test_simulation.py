import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import beamstat
import plain
from beamstat.model.aperture import Aperture, Lattice
from beamstat.model.array import Array, Cut
from beamstat.model.beam import Beam
from beamstat.model.profile import profile
from beamstat.model.series import sum_harmonics
from beamstat.model.structures import STRUCTURES
from beamstat.simulation.engines import engine_for
from beamstat.simulation.evaluate import Experiment
from beamstat.simulation.precision import DOUBLE, SINGLE
from beamstat.theory import exact
from judging import chebyshev, drawn, limits_on, line, ramp

CASES = [
    line("independent", 256, 16, P=4, delta_deg=45),
    line("mirrored", 256, 16, P=4, delta_deg=45),
    line("mirrored", 32, 4, delta_deg=90, spacing=0.7, scan_deg=25),
    line("mirrored", 32, 4, delta_deg=0.01, **chebyshev(60)),
    line("mirrored", 32, 2, delta_deg=60, **chebyshev(60)),
    line("mirrored", 24, 3, sigma_deg=10, spacing=0.4, **ramp(24)),
    line("mirrored", 280, 140, sigma_deg=5),
    line("independent", 49, 7, sigma_deg=1, spacing=0.95, **chebyshev(60)),
    line("repeated", 63, 7, P=1, delta_deg=20, scan_deg=-50, taper="taylor", sidelobe_db=35),
    line("sectional", 40, 4, delta_deg=30, spacing=1.6, amplitude_rms_db=1, failure_rate=0.05),
    line("mirrored", 16, 4, delta_deg=30, amplitude_rms_db=0.5, failure_rate=0.02),
    line("mirrored", 210, 7, P=2, delta_deg=25, scan_deg=-12, **chebyshev(35)),
]


@pytest.mark.parametrize("case", CASES)
def test_tuned_path_equals_plain_double_precision_on_the_same_draws(case):
    trials, array = 300, case.array
    found = Experiment(trials, seed=1, angles=201).simulate(case.cell)
    weights = drawn(case, trials)[1]
    expected = plain.mean_statistics(array, weights, np.full(trials, 1 / trials))
    expected["parasitic_lobe"] *= trials / (trials - 1)
    for name, value in expected.items():
        assert abs(found[f"{name}_simulated"] - value) < 2e-3 * found[f"{name}_stderr"], name

    fields = plain.field(array, weights, np.linspace(-1, 1, 201))
    for name, samples in (
        ("power", abs(fields) ** 2),
        ("field_variance", abs(fields - fields.mean(0)) ** 2),
    ):
        mean = samples.sum(0) / (trials if name == "power" else trials - 1)
        stderr = samples.std(0, ddof=1) / np.sqrt(trials)
        assert np.all(abs(found[f"{name}_simulated"] - mean) < 0.01 * found[f"{name}_stderr"])
        assert np.all(found[f"{name}_stderr"] > 0.7 * stderr)
        # At exact nulls the stated error is the arithmetic's rounding, which is larger.
        assert np.quantile(abs(found[f"{name}_stderr"] / stderr - 1), 0.9) < 0.02


@pytest.mark.parametrize("case", CASES)
def test_each_realisation_matches_a_very_fine_search(case):
    array, (found, weights) = case.array, drawn(case, 60)
    peaks, sidelobes = plain.fine_search(array, weights, per_lobe=100 if array.N > 100 else 400)
    np.testing.assert_allclose(found.peak_sidelobe_db, sidelobes, atol=0.05)
    error = np.degrees(abs(np.arcsin(peaks) - np.arcsin(array.beam[0])))
    np.testing.assert_allclose(
        found.pointing_error_deg, error, atol=0.03 / (array.N * array.spacing)
    )
    directivity = plain.power(array, weights, array.beam[0]) / plain.radiated(array, weights)
    loss = -10 * np.log10(directivity * plain.radiated(array, array.amplitudes))
    np.testing.assert_allclose(found.directivity_loss_db, loss, atol=1e-5)


def assert_sidelobes_match_the_roots(case):
    array, (found, weights) = case.array, drawn(case, 20)
    edge = profile(case.cell.array, 0).minima(1)[0] / (2 * np.pi * array.spacing)
    expected = [plain.sidelobe_from_roots(array, unit, edge) for unit in weights]
    np.testing.assert_allclose(found.sidelobe_power, expected, rtol=10**0.005 - 1, atol=1e-12)


@given(
    structure=st.sampled_from(list(STRUCTURES)),
    M=st.integers(1, 3),
    K=st.integers(1, 5),
    sigma=st.sampled_from([1, 5, 20, 60]),
    taper=st.sampled_from([{}, {"edge_drop": 1}, chebyshev(40)]),
    spacing=st.sampled_from([0.3, 0.5, 0.7, 1, 1.6]),
    scan=st.sampled_from([0, 20, -50]),
)
def test_sidelobes_match_the_roots_of_the_slope(structure, M, K, sigma, taper, spacing, scan):
    assert_sidelobes_match_the_roots(
        line(structure, 2 * M * K, K, sigma_deg=sigma, **taper, spacing=spacing, scan_deg=scan)
    )


@pytest.mark.parametrize(
    "case",
    [
        line("repeated", 4, 2, delta_deg=180, scan_deg=20, edge_drop=1),
        line("mirrored", 2, 1, delta_deg=360, P=4, scan_deg=20),
    ],
)
def test_a_peak_exactly_on_the_first_minimum_is_no_sidelobe(case):
    assert_sidelobes_match_the_roots(case)


@given(
    spacing=st.sampled_from([0.5, 0.7, 1, 1.6, 0.5 + 1e-11, 0.123456, 2**-0.5]),
    scan=st.floats(-80, 80),
    angles=st.integers(2, 300),
)
def test_harmonics_sum_alike_on_grids_that_repeat_and_that_do_not(spacing, scan, angles):
    harmonics = np.arange(-40, 41)
    coefficients = np.random.default_rng(angles).normal(size=(2, 81, 2)) @ [1, 1j]
    array = Array(Aperture(Lattice(8, 1, spacing)), Beam(scan))
    x = array.step_per_sine[0] * (np.linspace(-1, 1, angles) - array.direction[0])
    found = sum_harmonics(coefficients, harmonics, Cut(array, angles).grid(spacing))
    expected = coefficients @ np.exp(1j * np.outer(harmonics, x))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def test_the_cases_cover_both_precisions():
    assert [engine_for(case.cell).dtype for case in CASES[:4]] == [SINGLE, SINGLE, SINGLE, DOUBLE]


@pytest.mark.parametrize("structure", list(STRUCTURES)[:4])
@pytest.mark.parametrize("delta", [0.01, 10])
def test_tiny_errors_on_a_deep_taper_agree_with_theory(structure, delta):
    case = line(structure, 128, 8, delta_deg=delta, **chebyshev(60))
    theory = {f"{name}_analytic": value for name, value in exact.statistics(case.cell).items()}
    theory, found = (
        theory | exact.patterns(case.cell, 513),
        Experiment(4000, 1, 513).simulate(case.cell),
    )
    names = [name.removesuffix("_stderr") for name in found if name.endswith("_stderr")]
    for name in [name for name in names if not name.endswith("_v") and "boresight" not in name]:
        z = (found[f"{name}_simulated"] - theory[f"{name}_analytic"]) / found[f"{name}_stderr"]
        assert np.max(np.abs(z)) < 5, name
    assert np.median(found["power_stderr"] / theory["power_analytic"]) < 0.03


def test_pointing_is_the_real_peak_and_not_the_first_order_one():
    axes = {"structure": "I", "N": 64, "K": 4, "delta_deg": [45, 90], "angles": False}
    theory = beamstat.predict(**axes)["pointing_variance_analytic"]
    found = beamstat.simulate(**axes, trials=200_000)["pointing_variance_simulated"]
    assert (1 - theory / found).to_numpy().ravel() == pytest.approx([0.02, 0.07], abs=0.012)


def test_a_cell_depends_only_on_its_own_values_and_the_seed():
    common = {"trials": 500, "angles": 33}
    alone = beamstat.simulate(structure="II", M=2, K=4, delta_deg=0.3, **common).squeeze(drop=True)
    crowd = beamstat.simulate(
        N=[32, 16],
        K=[4, 2],
        P=["inf", 1],
        delta_deg=[9, 0.1 + 0.2],
        edge_drop=0,
        spacing=0.5,
        scan_deg=[5, 0],
        failure_rate=0,
        amplitude_rms_db=0,
        **common,
    )
    chosen = crowd.sel(
        structure="mirrored", N=16, K=4, P=np.inf, delta_deg=0.3, scan_deg=0, drop=True
    )
    xr.testing.assert_equal(alone, chosen.squeeze(drop=True))
    other = beamstat.simulate(structure="II", M=2, K=4, delta_deg=0.3, seed=2, **common)
    assert other["pointing_variance_simulated"].item() != alone["pointing_variance_simulated"]


def test_the_number_of_threads_changes_nothing():
    def on(threads):
        axes = {"M": 8, "K": 8, "Ny": [1, 4], "delta_deg": 40, "spacing": 0.7, "map": 9}
        with threadpool_limits(threads):
            return beamstat.simulate(**axes, trials=4500, angles=33, cores=threads)

    xr.testing.assert_equal(on(1), on(3))


def test_no_statistic_depends_on_the_angles():
    none, few = (beamstat.simulate(M=4, K=4, bits=3, trials=500, angles=a) for a in (False, 3))
    xr.testing.assert_equal(none, few.drop_dims("sin_theta"))


def test_shares_of_the_trials_merge_to_the_whole():
    cell, experiment = CASES[2].cell, Experiment(7000, 1, 65, limits_on({"peak_sidelobe_db": -8}))
    merged = experiment.merge(cell, [experiment.tally(cell, part, 5).packed() for part in range(5)])
    for name, value in experiment.simulate(cell).items():
        np.testing.assert_allclose(merged[name], value, rtol=1e-7, atol=1e-15, err_msg=name)


def test_percentiles_are_those_of_the_realisations():
    case = CASES[2]
    levels = drawn(case, 3000)[0].peak_sidelobe_db
    found = Experiment(3000, 1).simulate(case.cell)
    for percent in (50, 90, 99):
        expected = np.percentile(levels, percent, method="inverted_cdf")
        assert found[f"peak_sidelobe_db_p{percent}"] == pytest.approx(expected, abs=0.01)


def test_known_sidelobes_without_errors():
    def median(**axes):
        result = beamstat.simulate(structure="I", K=1, delta_deg=0, trials=2, angles=False, **axes)
        return result["peak_sidelobe_db_p50"].item()

    assert median(N=512) == pytest.approx(-13.26, abs=0.005)
    assert median(N=33, taper="chebyshev", sidelobe_db=-100) == pytest.approx(-100, abs=0.02)
    assert median(N=16, spacing=1) == pytest.approx(0, abs=0.005)
    assert np.isnan(median(N=2))


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        Experiment(trials, 1, 65).simulate(CASES[2].cell)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(5000)
    assert peak(50_000) < 1.05 * peak(5000)
