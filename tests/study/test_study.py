import json

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import beamstat
from beamstat import StudyError
from beamstat.cli import main
from beamstat.model.structures import STRUCTURES
from beamstat.study.cautions import cautions
from beamstat.study.loading import load_study, study_from
from beamstat.study.reference import generated_files
from running import ROOT

CLEAN = """\
name: typed
sweep:
  structure: [independent, mirrored]
  M: [1, 4]
  K: [4]
  P: [2, inf]
  delta_deg: [10, 20, 30]
taper: stepped
simulation: {trials: 100000}
"""


def resolved(tmp_path, content):
    path = tmp_path / "étude 1" / "my study.yaml"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_study(path).resolved()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("# réseau\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        "---\n" + CLEAN + "\t\n",
        json.dumps(yaml.safe_load(CLEAN), indent="\t"),
        *(CLEAN.replace("100000", trials) for trials in ("1e5", "100_000", "1.0E+5", "'100000'")),
        *(CLEAN.replace("inf", word) for word in (".inf", "∞", "Infinity", ".Inf")),
        CLEAN.replace("[4]", "4.0"),
        CLEAN.replace("[1, 4]", "[4,1,4]"),
        CLEAN.replace("[1, 4]", "[1, &four 4]").replace("[4]", "*four"),
        CLEAN.replace("[10, 20, 30]", "{start: 30, stop: 10, num: 3}"),
        CLEAN.replace("independent, mirrored", "II, i"),
        CLEAN.replace("mirrored", "Mirrored").replace("stepped", "{kind: STEPPED}"),
    ],
)
def test_a_file_as_people_type_it_gives_the_clean_study(tmp_path, content):
    assert resolved(tmp_path, content) == resolved(tmp_path, CLEAN)


def test_floating_point_dust_is_removed(tmp_path):
    study = resolved(tmp_path, CLEAN.replace("[10, 20, 30]", "{start: 0, stop: 0.4, num: 5}"))
    assert study["sweep"]["delta_deg"] == [0, 0.1, 0.2, 0.3, 0.4]


ALIASES = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("simulation", "simulaton", "line 9: simulaton: unknown key. Did you mean 'simulation'?"),
        ("trials", "trails", "line 9: simulation.trails: unknown key. Did you mean 'trials'?"),
        ("delta_deg", "delta", "line 7: sweep.delta: the key lacks its unit. Write 'delta_deg'"),
        ("taper: stepped", "gamma: 0", "line 8: gamma: unknown key. Move it under 'sweep'"),
        ("mirrored]", "mirored]", "line 3: sweep.structure: 'mirored' is not known. Did you mean"),
        ("name: typed", "trials: 5", "line 1: trials: unknown key. Move it under 'simulation'"),
        ("name: typed", "spec: {peak_sidelobe_db: -9, yield: 99}", "Write a share, as 0.99"),
        ("stepped", "w.csv", "Name a file as {file: weights.csv}"),
        ("[4]", "[]", "line 5: sweep.K: the axis is empty"),
        ("[1, 4]", "0", "line 4: sweep.M: 0 is below the least value"),
        ("[4]", "4.5", "line 5: sweep.K: 4.5 is not a whole number"),
        ("[4]", "true", "line 5: sweep.K: 'true' is not a number"),
        ("10, 20", "-10, 20", "line 7: sweep.delta_deg: -10 is negative"),
        ("10, 20", ".nan, 20", "'.nan' is not a number"),
        ("  K:", "  M: 2\n  K:", "line 5: sweep.M: duplicate key, first given on line 4. Keep one"),
        ("  K:", "\tK:", "line 5: the line is indented with a tab. Indent with spaces"),
        ("[10, 20, 30]", "22,5", "line 7: sweep.delta_deg: '22,5' has a decimal comma"),
        ("[10, 20, 30]", "[22,5, 30]", "line 7: sweep.delta_deg: '22,5' has a decimal comma"),
        ("[10, 20, 30]", "[0,05]", "'0,05' has a decimal comma"),
        ("[10, 20, 30]", "10, 20, 30", "the list '10, 20, 30' has no brackets"),
        ("[10, 20, 30]", "10\n  edge_drop: [0,5]", "If 0,5 has a decimal comma, write 0.5"),
        ("100000", "100.000", "the point in '100.000' may mark decimals or thousands"),
        ("100000", "100,000", "line 9: simulation.trials: '100,000' has a decimal comma or a"),
        ("  K: [4]\n", "", "K is missing"),
        ("  K:", "  N: 8\n  K:", "both M and N are given"),
        ("  K:", "  gamma: 0\n  edge_drop: 0\n  K:", "both gamma and edge_drop are given"),
        (
            "  K:",
            "  gamma: 0.3\n  K:",
            "M = 4, K = 4, spacing = 0.5 λ. The largest gamma it allows is 0.25",
        ),
        ("  K:", "  edge_drop: 1\n  K:", "leaves no amplitude"),
        ("delta_deg", "sigma_deg", "line 6: sweep.P: P goes only with delta_deg"),
        ("stepped", "taylor", "sidelobe_db is missing"),
        ("stepped", "{kind: linear, nbar: 5}", "line 8: taper.nbar: only the taylor taper"),
        ("M: [1, 4]", "N: 10", "N = 10 is not a multiple of K = 4"),
        ("M: [1, 4]", "N: 12", "the mirrored structure needs them in pairs"),
        ("name: typed", "split_by: [gamma]", "line 1: split_by: 'gamma' is not an axis"),
        ("name: typed", "patterns: {angles: 1}", "line 1: patterns.angles: 1 is below"),
        ("name: typed", "patterns: 5", "line 1: patterns: '5' stands where keys are expected"),
        ("name: typed", "spec: {yield: 0.9}", "spec: the spec sets no limit"),
        (
            "name: typed",
            "dataset: {creators: [{orcid: x}]}",
            "dataset.creators.name: it is missing",
        ),
        (
            "name: typed",
            "dataset: {creators: {name: A, orcid: 0000-0000-0000-0000}}",
            "check digit",
        ),
        *(
            ("typed", f'"{name}"', "cannot name a folder")
            for name in ("../up", "/tmp", "a;b", "$(x)", "{M}", "-f", "..")
        ),
        ("[1, 4]", "1e9", "sweep.M: 1000000000 is past the limit"),
        ("[1, 4]", "30000", "240,000 elements are past the limit"),
        ("[2, inf]", "1e999", "sweep.P: 1e+300 is past the limit"),
        ("100000", "1e10", "simulation.trials: 10000000000 is past the limit"),
        ("[10, 20, 30]", "{start: 0, stop: 1, num: 1e12}", "num: 1e+12 is past the limit"),
        ("[10, 20, 30]", "{start: 0, stop: 1, num: 1e5}\n  scan_deg: [0, 1]", "cells are past"),
        (
            "[10, 20, 30]",
            "{start: 0, stop: 1, num: 1e4}\npatterns: {angles: 1e6}",
            "bytes of output",
        ),
        ("[10, 20, 30]", "{start: 0, stop: 1, num: 2e4}\nsplit_by: delta_deg", "jobs are past"),
        pytest.param("name: typed", ALIASES, "with its aliases expanded", id="aliases"),
        pytest.param("typed", "[" * 20 + "]" * 20, "levels", id="nesting"),
        pytest.param(
            "name: typed", "#" * 2_000_001, "past the limit of 2,000,000 bytes", id="size"
        ),
        pytest.param(CLEAN, "", "the file is empty", id="empty"),
    ],
)
def test_a_bad_study_is_refused_with_its_place_cause_and_remedy(
    tmp_path, capsys, old, new, message
):
    path = tmp_path / "bad.yaml"
    path.write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(SystemExit) as ending:
        main(["run", str(path), "--out", str(tmp_path / "out")])
    assert ending.value.code == 2
    error = capsys.readouterr().err
    assert error.startswith(f"beamstat: {path}")
    assert message in error
    assert not (tmp_path / "out").exists()


def test_the_largest_gamma_that_a_refusal_names_is_accepted():
    axes = {"M": 3, "K": 7, "spacing": 0.7, "delta_deg": 5, "angles": False}
    with pytest.raises(StudyError) as refusal:
        beamstat.predict(gamma=1, **axes)
    largest = refusal.value.remedy.split("allows is ")[1].split(";")[0]
    by_gamma, by_drop = (
        beamstat.predict(gamma=largest, **axes),
        beamstat.predict(edge_drop=1, **axes),
    )
    np.testing.assert_allclose(by_gamma.to_dataarray(), by_drop.to_dataarray(), rtol=1e-9)


def test_init_writes_a_valid_study_and_overwrites_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path / "new")]) == 0
    assert main(["check", str(tmp_path / "new" / "study.yaml")]) == 0
    assert load_study(tmp_path / "new" / "study.yaml").name == "new"
    assert "Cases:  12 " in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(["init", str(tmp_path / "new")])


def test_check_warns_of_too_few_trials(tmp_path, capsys):
    spec = "spec: {peak_sidelobe_db: -9, yield: 99.999%}"
    (tmp_path / "s.yaml").write_text(CLEAN + spec)
    main(["check", str(tmp_path / "s.yaml")])
    assert "at least 368,887 are needed" in capsys.readouterr().err


@pytest.mark.parametrize(("scan", "warned"), [(20, False), (30, True)])
def test_check_warns_of_grating_lobes(tmp_path, capsys, scan, warned):
    (tmp_path / "s.yaml").write_text(
        f"sweep: {{M: 2, K: 4, bits: 4, spacing: 0.7, scan_deg: -{scan}}}"
    )
    main(["check", str(tmp_path / "s.yaml")])
    assert ("grating lobe" in capsys.readouterr().err) == warned


def test_the_flank_of_a_grating_lobe_is_warned_of_with_its_level():
    axes = {"N": 64, "K": 4, "bits": 6, "sidelobe_db": 30, "scan_deg": 40}
    (caution,) = cautions(study_from({"sweep": axes | {"spacing": 0.6}, "taper": "taylor"}))
    assert "rises to -8.7 dB" in caution
    assert "below 0.5944 λ" in caution  # the first null is 1.51 lobes from the peak
    assert not cautions(study_from({"sweep": axes | {"spacing": 0.594}, "taper": "taylor"}))


def test_labelled_arrays_serve_as_axes_and_weights():
    first = beamstat.predict(M=1, K=2, delta_deg=[10, 20], angles=False)
    axes = {"structure": first.structure, "M": first.M[0], "K": 2, "delta_deg": first.delta_deg}
    again = beamstat.predict(**axes, taper={"weights": pd.Series([1, 1, 1, 1])}, angles=False)
    np.testing.assert_allclose(again["peak_power_analytic"], first["peak_power_analytic"])


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.name
)
def test_shipped_studies_fit_the_schema_and_survive_resolving(path):
    schema = json.loads((ROOT / "workflow/schemas/study.schema.json").read_text(encoding="utf-8"))
    study = load_study(path).resolved()
    jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    jsonschema.validate(study, schema)
    assert study_from(study).resolved() == study


def test_generated_files_are_current():
    for path, text in generated_files().items():
        assert (ROOT / path).read_text(encoding="utf-8") == text, "run `make generated`"


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["start", "stop", "num", "kind", "weights", "angles", "name", 1]), inner
        )
    ),
    max_leaves=5,
)
KEYS = "name sweep taper simulation patterns split_by spec dataset paper_figures M K P bits gamma"


@settings(max_examples=400)
@given(key=st.sampled_from(KEYS.split()), value=JUNK)
def test_any_value_is_refused_clearly_or_survives_resolving(key, value):
    data = yaml.safe_load(CLEAN)
    (data["sweep"] if key in KEYS.split()[-5:] else data)[key] = value
    try:
        study = study_from(data).resolved()
    except StudyError as error:
        refusal = error
    else:
        assert study_from(json.loads(json.dumps(study))).resolved() == study
        return
    assert refusal.key
    assert refusal.remedy != "Mend it"


@pytest.mark.slow
@settings(max_examples=250)
@given(
    axes=st.fixed_dictionaries(
        {
            "structure": st.sampled_from(list(STRUCTURES)),
            "M": st.integers(1, 5),
            "K": st.integers(1, 5),
        },
        optional={
            "spacing": st.floats(0.01, 4),
            "scan_deg": st.floats(-90, 90),
            "amplitude_rms_db": st.floats(0, 10),
            "failure_rate": st.floats(0, 0.99),
        },
    ),
    errors=st.fixed_dictionaries(
        {"delta_deg": st.floats(0, 360), "P": st.sampled_from([1, 3, "inf"])}
    )
    | st.fixed_dictionaries({"sigma_deg": st.floats(0, 360)})
    | st.fixed_dictionaries({"bits": st.integers(0, 32)}),
    taper=st.fixed_dictionaries(
        {"taper": st.sampled_from(["linear", "stepped"]), "edge_drop": st.floats(0, 1)}
    )
    | st.fixed_dictionaries(
        {"taper": st.sampled_from(["taylor", "chebyshev"]), "sidelobe_db": st.floats(10, 120)}
    ),
)
def test_any_study_is_refused_or_gives_finite_consistent_results(axes, errors, taper):
    from judging import both, verdicts

    try:
        result = both(600, 33, **axes, **errors, **taper)
    except StudyError as error:
        assert "amplitude" in error.cause  # noqa: PT017
        return
    assert not np.isinf(result.drop_dims("sin_theta").to_dataarray()).any()
    for name in ("peak_power", "power", "field_variance"):
        for source in ("analytic", "simulated", "stderr"):
            assert (result[f"{name}_{source}"] >= -1e-9).all()
    assert result["directivity_loss_analytic"] <= 1 + 1e-9
    assert not result["peak_sidelobe_db_p50"] > result["peak_sidelobe_db_p99"]
    assert verdicts(result)["disagrees"].sum() == 0
