import csv
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import windows

import beamstat
import plain
import sky
from beamstat.model.structures import STRUCTURES
from beamstat.model.tapers import ChebyshevTaper, TaylorTaper
from beamstat.theory import exact
from judging import line, ramp

STATISTICS = [
    "peak_power",
    "directivity_loss",
    "parasitic_lobe",
    "beam_broadening",
    "pointing_variance",
]
REFERENCE = list(
    csv.DictReader((Path(__file__).parent / "reference_values.csv").read_text().split())
)


@pytest.mark.parametrize("row", REFERENCE)
def test_matches_a_full_covariance_calculation(row):
    axes = {name: row[name] for name in list(row)[:8]}
    result = beamstat.predict(**axes, angles=21).squeeze()
    for name in STATISTICS:
        assert result[f"{name}_analytic"] == pytest.approx(float(row[name]), rel=1e-8, abs=0)
    expected = float(row["power_at_sin_theta_0.3"])
    assert result["power_analytic"].sel(sin_theta=0.3) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(
    ("N", "K", "P", "delta", "array"),
    [
        (2, 1, 3, 50, {}),
        (4, 2, 1, 360, {}),
        (4, 2, 2, 100, {"spacing": 0.7, "scan_deg": 20, **ramp(4)}),
        (6, 3, 1, 80, {"spacing": 0.35, "edge_drop": 0.8}),
        (8, 2, 1, 45, {"spacing": 1.3, "scan_deg": -35, "taper": "stepped", "edge_drop": 0.5}),
    ],
)
def test_matches_enumeration_of_every_outcome(structure, N, K, P, delta, array):
    case = line(structure, N, K, P=P, delta_deg=delta, **array)
    weights, chance = sky.every_outcome(case.array)
    expected = plain.mean_statistics(case.array, weights, chance)
    found = exact.statistics(case.cell)
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=1e-9, abs=1e-13, nan_ok=True), name
    fields, patterns = (
        plain.field(case.array, weights, np.linspace(-1, 1, 41)),
        exact.patterns(case.cell, 41),
    )
    np.testing.assert_allclose(patterns["power_analytic"], np.mean(abs(fields) ** 2, 0), atol=1e-13)
    np.testing.assert_allclose(patterns["field_variance_analytic"], fields.var(0), atol=1e-13)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_failures_match_enumeration(structure):
    case = line(
        structure,
        4,
        2,
        P=1,
        delta_deg=70,
        amplitude_rms_db=0,
        failure_rate=0.1,
        spacing=0.6,
        **ramp(4),
    )
    expected = plain.mean_statistics(case.array, *sky.every_outcome(case.array))
    assert {name: exact.statistics(case.cell)[name] for name in expected} == pytest.approx(
        expected, rel=1e-9
    )


def fifty_digit_statistics(case):
    """From the covariance of every pair of elements, where nothing that cancels is lost."""
    array, N, errors = case.array, case.array.N, case.array.budget["phase"]
    P, (source, sign) = errors["P"], array.sharing(errors)
    shared = np.outer(sign, sign) * (source == source[:, None])
    a = [mp.mpf(value) for value in array.amplitudes]

    def h(delta):
        if np.isinf(P):
            return mp.sinc(delta / 2)
        return mp.fsum(mp.cos(x * delta / (2 * P)) for x in range(-P, P + 1)) / (2 * P + 1)

    delta = mp.radians(errors["delta_deg"])
    pair = {0: h(delta) ** 2, 1: 1, -1: h(2 * delta)}

    def mean(kernel, moments):
        return mp.fsum(
            a[m] * a[n] * moments[shared[m, n]] * kernel(m - n) for m in range(N) for n in range(N)
        )

    def power(sine, moments):
        return mean(lambda lag: mp.cos(2 * mp.pi * array.spacing * lag * sine), moments)

    def directivity(moments):
        return power(0, moments) / mean(
            lambda lag: mp.sincpi(2 * mp.mpf(array.spacing) * lag), moments
        )

    def half_width(moments):
        start = 0.5 / (N * array.spacing)
        return mp.findroot(
            lambda s: power(s, moments) - power(0, moments) / 2, (start, 1.01 * start)
        )

    ideal, scatter = dict.fromkeys(pair, 1), {key: value - pair[0] for key, value in pair.items()}
    return {
        "directivity_loss": 1 - directivity(pair) / directivity(ideal),
        "beam_broadening": 2 * (half_width(pair) - half_width(ideal)),
        "parasitic_lobe": power(1 / (array.K * mp.mpf(array.spacing)), scatter),
        "variance_at_beam": power(0, scatter),
    }


@pytest.mark.parametrize("structure", list(STRUCTURES)[:4])
@pytest.mark.parametrize("P", [2, np.inf])
def test_keeps_its_digits_at_a_thousandth_of_a_degree(structure, P):
    case = line(structure, 12, 3, P=P, delta_deg=0.001, spacing=0.7, edge_drop=0.6)
    found = exact.statistics(case.cell)
    found["variance_at_beam"] = exact.patterns(case.cell, 41)["field_variance_analytic"][20]
    with mp.workdps(50):
        for name, value in fifty_digit_statistics(case).items():
            assert found[name] == pytest.approx(float(value), rel=1e-9, abs=0), name


@pytest.mark.parametrize("function", [beamstat.predict, beamstat.simulate])
def test_no_error_gives_zeros(function):
    result = function(
        structure=list(STRUCTURES), M=[1, 3], K=4, P=[1, "inf"], delta_deg=0, angles=33
    )
    source = "analytic" if function is beamstat.predict else "simulated"
    assert (result[f"peak_power_{source}"] == 1).all()
    for name in [*STATISTICS[1:], "field_variance"]:
        assert (result[f"{name}_{source}"] == 0).all(), name


def test_what_is_out_of_view_is_missing():
    result = beamstat.predict(M=4, K=[1, 2], delta_deg=30, scan_deg=[0, 85], angles=False)
    assert result["parasitic_lobe_analytic"].sel(K=1, scan_deg=0).isnull().all()
    assert result["parasitic_lobe_analytic"].sel(K=2).notnull().all()
    assert result["beam_broadening_analytic"].sel(scan_deg=85).isnull().all()


def test_loss_from_phase_bits_matches_the_published_table():
    result = beamstat.predict(structure="I", N=4096, K=8, bits=[1, 2, 3, 4, 5], angles=False)
    loss_db = -10 * np.log10(1 - result["directivity_loss_analytic"].to_numpy().ravel())
    rounded = [round(value, digits) for value, digits in zip(loss_db, (2, 2, 2, 3, 3), strict=True)]
    assert rounded == [3.92, 0.91, 0.22, 0.056, 0.014]


def test_taylor_window_matches_the_published_values():
    amplitudes = TaylorTaper(sidelobe_db=-30).amplitudes(5, 1)
    np.testing.assert_allclose(amplitudes, [0.5181, 1.2029, 1.5581, 1.2029, 0.5181], atol=5e-5)


@given(
    structure=st.sampled_from(list(STRUCTURES)),
    M=st.integers(1, 6),
    K=st.integers(1, 6),
    delta=st.floats(0, 360),
    drop=st.floats(0, 1),
    scan=st.floats(-80, 80),
)
def test_symmetry_and_conservation_of_power(structure, M, K, delta, drop, scan):
    def mean_power(scan_deg):
        case = line(structure, 2 * M * K, K, delta_deg=delta, scan_deg=scan_deg, edge_drop=drop)
        return exact.patterns(case.cell, 257)["power_analytic"], case.array.amplitudes

    power, amplitudes = mean_power(scan)
    np.testing.assert_allclose(power, mean_power(-scan)[0][::-1], atol=1e-12)
    # At half-wave spacing the view is one whole period, and phase errors move no power out.
    assert power[:-1].mean() == pytest.approx(amplitudes @ amplitudes)


@given(N=st.integers(2, 70) | st.just(4096), level=st.floats(10, 120), nbar=st.integers(1, 100))
def test_taylor_s_taper_is_scipy_s_window(N, level, nbar):
    expected = windows.taylor(N, nbar, level, norm=False)
    found = TaylorTaper(sidelobe_db=-level, nbar=nbar).amplitudes(N, 1)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * abs(expected).max())


def precise_chebyshev(N, level):
    """Dolph's weights from 40-digit samples of T(x), and how far doubles can be from them.

    T is steep near x = ±1, where T′ = (N − 1)², so the rounding of x decides. The vector
    functions of some processors are 4 units in the last place off, and x takes two of them.
    """
    rounding, orders = 8 * np.finfo(float).eps, np.arange(N)

    def T(x):
        return mp.cos((N - 1) * mp.acos(x)).real

    with mp.workdps(40):
        x0 = mp.cosh(mp.acosh(mp.mpf(10) ** (mp.mpf(level) / 20)) / (N - 1))
        points = [x0 * mp.cospi(mp.mpf(k) / N) for k in range(N)]
        samples = np.array([T(x) for x in points])
        moved = np.array([T(x + rounding * x0) for x in points]) - samples
    samples = samples.astype(float)
    # The argument of the last cosine is rounded too. It is at most πN, or 15 for a cosh.
    errors = abs(moved.astype(float)) + rounding * (np.pi * N + 15 * abs(samples))
    weights = np.fft.fft(samples * np.exp(1j * np.pi * (orders * (N - 1) % (2 * N)) / N)).real
    return weights / weights.max(), 2 * errors.sum() / weights.max()  # the divisor errs as well


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize(
    ("N", "level"),
    [*((N, level) for N in (2, 3, 8, 33, 70) for level in (10, 39.5, 120)), (4096, 39.5)],
)
def test_chebyshev_s_taper_is_the_precise_sum_as_scipy_s_window_is(N, level):
    expected, bound = precise_chebyshev(N, level)
    assert bound < (1e-10 if N < 100 else 1e-7)
    found = ChebyshevTaper(sidelobe_db=-level).amplitudes(N, 1)
    np.testing.assert_allclose(found, expected, rtol=0, atol=bound)
    np.testing.assert_allclose(windows.chebwin(N, level), expected, rtol=0, atol=bound)
