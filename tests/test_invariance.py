"""What must not matter: each test states one problem in two ways, and compares all results."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import beamstat
from beamstat.terminal import study_of
from judging import axes_of
from random_studies import random_study

TRIALS = 120
SEEDS = st.integers(0, 2**32)
FEW = settings(max_examples=5, phases=[Phase.generate])  # a smaller seed is no simpler


def problem(seed, *, panel=None, lattices=("rectangular", "triangular")):
    """A small array with uneven weights, every kind of contributor, and limits that bind."""
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    panel = one_of(False, True) if panel is None else panel
    N, Ny = (one_of(4, 8), one_of(4, 6)) if panel else (one_of(8, 12, 16), 1)
    sweep = {"N": N, "Ny": Ny, "K": 2, "Ky": 1 + panel, "spacing": one_of(0.4, 0.5, 0.55)}
    sweep |= {"scan_deg": one_of(0, 14, 30, -41), "scan_phi_deg": 0}
    if panel:
        sweep |= {"spacing_y": one_of(0.45, 0.5), "scan_phi_deg": one_of(0, 45, 90, 117.3, 180)}
    shared = one_of("sectional", "repeated", "mirrored", "row", "column")
    budget = {
        "shifter": {"bits": 4},
        "chip": {"structure": shared, "sigma_deg": 6, "amplitude_rms_db": 0.5},
        "dead": {"failure_rate": 0.01},
        "warp": {"structure": "correlated", "radius": 1.5, "sigma_deg": 4},
        "cables": {
            "phase_deg": rng.normal(0, 6, N * Ny).round(3).tolist(),
            "amplitude_db": rng.normal(0, 0.4, N * Ny).round(3).tolist(),
        },
        **one_of({}, {"steps": {"rounding_bits": 4}}, {"delays": {"steering": "sectional"}}),
    }
    return {
        "sweep": sweep,
        "lattice": one_of(*lattices),
        "taper": {"weights": rng.uniform(0.6, 1, (Ny, N)).round(3).tolist()},
        "element": one_of("isotropic", "cosine", "3gpp"),
        "budget": budget,
        "spec": {"peak_sidelobe_db": -10, "directivity_loss_db": 0.5, "pointing_error_deg": 1.5},
        "simulation": {"trials": TRIALS, "seed": seed},
        "patterns": False,
    }


def changed(study, section, **keys):
    return study | {section: study[section] | keys}


def results(study):
    return numbers_of(beamstat.evaluate(study))


def numbers_of(result):
    """Every number of a study's one design, by name."""
    numbers = {name: values.item(0) for name, values in result.statistics.data_vars.items()}
    ranking = result.budget.set_index("contributor").select_dtypes(float)
    for column in ranking.loc[:, "scatter_share":]:
        numbers |= {f"{column} of {name}": value for name, value in ranking[column].items()}
    return pd.Series(numbers).sort_index()


def assert_same(found, expected, but="^$"):
    """Theory to rounding. Simulation to that of single precision, which may tip one unit."""
    assert list(found.index) == list(expected.index)
    for name in expected.index[~expected.index.str.contains(but)]:
        close = {"rtol": 1e-6, "atol": 1e-9}
        if name.startswith("yield"):
            close = {"rtol": 0, "atol": 1.3 / TRIALS}
        elif name.startswith("peak_sidelobe"):
            close = {"rtol": 0, "atol": 0.02}
        elif not name.endswith("_analytic"):
            close = {"rtol": 1e-3, "atol": 1e-4 if "_deg" in name else 1e-6}
        np.testing.assert_allclose(found[name], expected[name], err_msg=name, **close)


@FEW
@given(SEEDS, st.sampled_from([(-1, 180), (-1, -180), (1, -360)]))
def test_the_spelling_of_a_direction(seed, spelling):
    study, (sign, turn) = problem(seed), spelling
    theta, phi = (study["sweep"][name] for name in ("scan_deg", "scan_phi_deg"))
    respelled = changed(study, "sweep", scan_deg=sign * theta, scan_phi_deg=phi + turn)
    assert_same(results(respelled), results(study))


@FEW
@given(SEEDS, st.floats(-180, 180))
def test_the_plane_of_scan_at_broadside(seed, phi):
    study = changed(problem(seed, panel=True), "sweep", scan_deg=0)
    # A beamwidth is taken in the plane of scan, which does turn.
    assert_same(results(changed(study, "sweep", scan_phi_deg=phi)), results(study), "^beamwidth")


@FEW
@given(SEEDS)
def test_a_beam_that_is_listed_twice(seed):
    study = problem(seed)
    phi = study["sweep"]["scan_phi_deg"]
    twice = changed(study, "sweep", scan_phi_deg=[phi, phi - 360])
    both = beamstat.evaluate(changed(twice, "spec", over="scan_phi_deg"))
    assert both.unit_yields["yield"].item() == results(study)["yield"]


@FEW
@given(SEEDS, st.floats(-360, 360), st.floats(-10, 10))
def test_a_phase_and_a_gain_that_a_list_has_in_common(seed, phase, gain):
    study = problem(seed)
    lists = {key: np.array(values) for key, values in study["budget"]["cables"].items()}
    cables = {"phase_deg": lists["phase_deg"] + phase, "amplitude_db": lists["amplitude_db"] + gain}
    found, expected = results(changed(study, "budget", cables=cables)), results(study)
    # Powers are over the error-free peak, so they alone follow the gain.
    found[found.index.str.contains("^peak_power|^parasitic_lobe")] /= 10 ** (gain / 10)
    assert_same(found, expected)


@FEW
@given(SEEDS, st.sampled_from([1e-30, 1e-3, 7, 1e30]))
def test_the_scale_of_the_weights(seed, scale):
    study = problem(seed)
    scaled = changed(study, "taper", weights=scale * np.array(study["taper"]["weights"]))
    assert_same(results(scaled), results(study))


@FEW
@given(SEEDS)
def test_the_order_of_the_contributors(seed):
    study = changed(problem(seed), "spec", **{"yield": 0.5})
    pairs = list(study["budget"].items())
    shuffled = study | {"budget": dict(pairs[::-1] if seed % 2 else pairs[2:] + pairs[:2])}
    first, second = map(beamstat.evaluate, (study, shuffled))
    pd.testing.assert_series_equal(numbers_of(first), numbers_of(second), rtol=1e-12)
    pd.testing.assert_frame_equal(first.answers, second.answers, rtol=1e-12)


def pairs_of(keys, prefix=""):
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from pairs_of(value, f"{prefix}{key}.")
        else:
            yield f"{prefix.removeprefix('sweep.')}{key}={json.dumps(value)}"


@FEW
@given(SEEDS)
def test_the_way_in(tmp_path_factory, seed):
    study = problem(seed)
    path = tmp_path_factory.mktemp("ways") / "study.yaml"
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    expected = results(study)
    for way in (path, study_of([str(path)]), study_of(list(pairs_of(study)))):
        pd.testing.assert_series_equal(results(way), expected, check_exact=True)
    keys = {key: study[key] for key in ("lattice", "taper", "element", "budget")} | study["sweep"]
    predicted = beamstat.predict(angles=False, **keys)
    simulated = beamstat.simulate(angles=False, spec=study["spec"], **study["simulation"], **keys)
    for name, values in (*predicted.data_vars.items(), *simulated.data_vars.items()):
        np.testing.assert_equal(values.item(), expected[name], name)


def moved(study, move, **sweep):
    """Return a study with its weights and its known errors moved over the aperture."""
    shape = np.shape(study["taper"]["weights"])
    lists = study["budget"]["cables"].items()
    cables = {key: move(np.reshape(values, shape)).ravel() for key, values in lists}
    study = changed(study, "taper", weights=move(np.array(study["taper"]["weights"])))
    return changed(changed(study, "budget", cables=cables), "sweep", **sweep)


def assert_same_problem(turned, study, swapped=False):
    """Random errors fall on other elements, so only their theory repeats; known ones all do."""

    def known(keys):
        names = keys["budget"].keys() & {"cables", "steps", "delays"}
        return keys | {"budget": {name: keys["budget"][name] for name in sorted(names)}}

    def as_before(numbers):
        along_v = numbers.index[numbers.index.str.contains("_v_")] if swapped else []
        pairs = {name: name.replace("_v_", "_") for name in along_v}
        return numbers.rename(pairs | {u: v for v, u in pairs.items()}).sort_index()

    # At broadside along an axis, the lobe that is reported is by convention on its positive side.
    sided = "^parasitic_lobe"
    assert_same(as_before(results(known(turned))), results(known(study)), sided)
    found, expected = as_before(results(turned)), results(study)
    assert_same(found, expected, f"{sided}|_simulated|_stderr|^yield|_db_p|_rms$")
    assert found["yield_low"] - 0.05 < expected["yield_high"]
    assert expected["yield_low"] - 0.05 < found["yield_high"]


@FEW
@given(SEEDS)
def test_a_mirror_image(seed):
    # A triangular lattice shifts its odd rows toward +x, so it is not its own mirror image.
    study = problem(seed, lattices=["rectangular"])
    mirrored = moved(study, np.fliplr, scan_phi_deg=180 - study["sweep"]["scan_phi_deg"])
    assert_same_problem(mirrored, study)


@FEW
@given(SEEDS)
def test_a_quarter_turn(seed):
    study = problem(seed, panel=True, lattices=["rectangular"])
    # The 3GPP element is not round, and mirrored errors take their signs along x.
    study["element"] = study["element"].replace("3gpp", "cosine")
    chip, sweep = study["budget"]["chip"], study["sweep"]
    chip["structure"] = chip["structure"].replace("mirrored", "repeated")
    sides = {"N": "Ny", "K": "Ky", "spacing": "spacing_y"}
    exchanged = {a: sweep[b] for pair in sides.items() for a, b in (pair, pair[::-1])}
    turned = moved(
        study, lambda rows: rows.T[:, ::-1], scan_phi_deg=sweep["scan_phi_deg"] + 90, **exchanged
    )
    structure = {"row": "column", "column": "row"}.get(chip["structure"], chip["structure"])
    turned = changed(turned, "budget", chip=chip | {"structure": structure})
    assert_same_problem(turned, study, swapped=True)


def hardware(seed):
    """A panel of free positions with complex weights, known errors, and every requirement."""
    rng, count = np.random.default_rng(seed), 24
    places = 0.33 * np.sqrt(np.arange(count) + 0.5) * np.exp(2.39996j * np.arange(count))
    spec = random_study(seed)["spec"] | {"boresight_error_deg": 1, "difference_sidelobe_db": -9}
    spec["masks"] = {
        "round": {"points_db": [[20, -5], [40, -5], [40, -15], [90, -20]]},
        "planes": {"planes_deg": [0, 60], "segments_dbi": [[10, 180, 20, -15]]},
        "licence": "fcc-25.209-ku",
    }
    spec["sectors"] = {
        f"sky_{kind}": {"theta_deg": [25, 32], "phi_deg": [10, 30], f"{kind}_dbi": 0}
        for kind in ("max", "mean", "min")
    }
    sweep = {"frequency_ghz": 10, "offset_mhz": 200, "element_power_dbm": 0, "skew_deg": 20}
    return {
        "sweep": sweep | {"scan_deg": 30, "scan_phi_deg": 25},
        "positions": {"x_wavelengths": places.real, "y_wavelengths": places.imag},
        "taper": {"weights": rng.uniform(0.5, 1, count), "phase_deg": rng.normal(0, 10, count)},
        "groups": {"board": np.array(list("ABC"))[rng.permutation(count) % 3]},
        "nulls": [{"theta_deg": 35, "phi_deg": 200}],
        "element": "cosine",
        "difference": "split",
        "time_delay": {"group": "board"},
        "budget": {"cables": {"phase_deg": rng.normal(0, 8, count)}, "steps": {"rounding_bits": 4}},
        "spec": spec,
        "patterns": False,
    }


def assert_same_hardware(one, other):
    """The one unit that known errors make, and the theory once random ones are added."""
    random = {
        "mount": {"group": "board", "tilt_rms_deg": 1, "position_rms_mm": 0.5, "failed": 1},
        "warp": {"structure": "correlated", "radius": 1, "height_rms_mm": 0.8},
    }

    def numbers(study):
        unit = beamstat.sample(study, 1).drop_dims("element")
        theory = beamstat.predict(
            angles=21, map=False, **axes_of(changed(study, "budget", **random))
        )
        return unit, theory[
            ["directivity_dbi_analytic", "power_analytic", "field_variance_analytic"]
        ]

    for found, expected, close in zip(numbers(one), numbers(other), (5e-3, 1e-9), strict=True):
        for name in expected:
            np.testing.assert_allclose(
                found[name].squeeze(), expected[name].squeeze(), atol=close, err_msg=name
            )


@pytest.mark.parametrize("seed", range(2))
def test_the_origin_of_positions(seed):
    study = hardware(seed)
    x, y = study["positions"].values()
    assert_same_hardware(
        changed(study, "positions", x_wavelengths=x + 1e3, y_wavelengths=y - 7.3), study
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_positions(seed):
    def shuffled(keys, order):
        if isinstance(keys, dict):
            return {key: shuffled(value, order) for key, value in keys.items()}
        return keys[order] if isinstance(keys, np.ndarray) else keys

    study = hardware(seed)
    assert_same_hardware(shuffled(study, np.random.default_rng(seed).permutation(24)), study)


@pytest.mark.parametrize("seed", range(2))
def test_a_quarter_turn_with_its_masks_and_sectors(seed):
    study = hardware(seed)
    x, y = study["positions"].values()
    sectors = {
        name: keys | {"phi_deg": [100, 120]} for name, keys in study["spec"]["sectors"].items()
    }
    turned = changed(study, "positions", x_wavelengths=-y, y_wavelengths=x)
    turned = changed(changed(turned, "sweep", scan_phi_deg=115), "spec", sectors=sectors)
    assert_same_hardware(turned | {"nulls": [{"theta_deg": 35, "phi_deg": 290}]}, study)


def test_a_skew_is_a_turn_of_the_planes():
    study = changed(hardware(0), "spec", masks={"planes": hardware(0)["spec"]["masks"]["planes"]})
    planes = study["spec"]["masks"]["planes"] | {"planes_deg": [200, 80]}
    assert_same_hardware(
        changed(changed(study, "sweep", skew_deg=0), "spec", masks={"planes": planes}), study
    )
