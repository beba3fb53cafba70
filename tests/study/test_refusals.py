"""Masks, beams and apertures: each refusal has its line, key and cause, and its remedy works."""

import pytest

from beamstat import StudyError
from beamstat.study.cautions import cautions
from beamstat.study.loading import load_study

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")

LINE = "sweep: {N: 16, sigma_deg: 2}; "
PANEL = "sweep: {N: 4, Ny: 2, sigma_deg: 2}; "
BAND = "sweep: {N: 16, frequency_ghz: 10, offset_mhz: [-100, 100]}; "
ERRORS = "sweep: {sigma_deg: 2}; "
FREE = "positions: {x_wavelengths: [0, 0.53, 1.2, 1.71], y_wavelengths: [0, 0.7, 0.11, 0.93]}; "
BOARDS = "groups: {board: [A, A, B, B]}; "
MASK = LINE + "spec:;   masks:;     own: "
SECTOR = LINE + "spec:;   sectors:;     Jam 1: "
POINTS = "[[12, -24], [30, -28]]"
HALVES = str([1] * 8 + [-1] * 8)
FILES = {
    "lost_sign.csv": "angle,level_db\n12,24\n30,28\n",
    "gains.csv": "angle,level_dbi\n12,24\n30,28\n",
    "long.csv": "angle,level_db\n" + "".join(f"{n / 20},-20\n" for n in range(1001)),
    "halves.csv": "1\n1\n-1\n-1\n",
    "errors.csv": "phase_deg\n1\n2\n",
    "layout.csv": "x_mm,y_mm\n0,0\n100,30\n30,120\n",
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Loads a study in which "; " parts the lines."""
    folder = tmp_path_factory.mktemp("studies")
    for name, text in FILES.items():
        (folder / name).write_text(text)

    def read(text):
        (folder / "s.yaml").write_text(text.replace("; ", "\n"), encoding="utf-8")
        return load_study(folder / "s.yaml")

    return read


def as_written(text):
    """In a case, «wrong|mended» marks the fault, and what its remedy makes of it."""
    parts = text.replace("»", "«").split("«")
    for side in (0, 1):
        yield "".join(part.split("|")[side] if at % 2 else part for at, part in enumerate(parts))


def names(count, keys):
    return "".join(f";     n{n}: {keys}" for n in range(count))


REFUSALS = {
    "4: spec.masks.own.points_db: the angles fall, from 30° to 12°": (
        MASK + "{points_db: [[«30|12», -20], [«12|30», -24]]}"
    ),
    "own.points_db: 28 dB is above the beam's peak, which is probably a lost sign": (
        MASK + "{points_db«|i»: [[12, 24], [30, 28]]}"
    ),
    "own.points_db: -12° is negative": MASK + "{points_db: [[«-|»12, -24], [30, -28]]}",
    "200 is past the limit. Use a number from 0 to 180": (
        MASK + "{points_db: [[12, -24], [«200|180», -28]]}"
    ),
    "entry 2 is not a list of 2 numbers": MASK + "{points_db: [[12, -24], [30«|, -28»]]}",
    "own: the levels have no unit": MASK + "«|{points_db: »" + POINTS + "«|}»",
    "own.points: the levels have no unit": MASK + "{points«|_db»: " + POINTS + "}",
    "lg α has no value at 0°": MASK + "{segments_dbi: [[«0|1», 48, 32, -25]]}",
    "'1,5' has a decimal comma": MASK + "{segments_dbi: [[1«,|.»5, 7, 29]]}",
    "own.standard: 'FCC 25.209 Ku' is not known. Did you mean 'fcc-25.209-ku'": (
        MASK + "«FCC 25.209 Ku|fcc-25.209-ku»"
    ),
    "input_density_dbw is missing": MASK + "{standard: fcc-25.218-ku«|, input_density_dbw: -24»}",
    "own.planes_deg: a standard has its own planes": (
        MASK + "{standard: fcc-25.209-ku«, planes_deg: 30|»}"
    ),
    "4: spec.masks.own: a level in dBm needs the power": (
        MASK.replace("16", "16«|, element_power_dbm: 8»") + "{points_dbm: " + POINTS + "}"
    ),
    "own: the mask has no direction in view": (
        MASK.replace("16", "16, scan_deg: [-60, 0, 60]")
        + "{points_db: [[«100|10», -9], [120, -9]]}"
    ),
    "spec.masks.points_db: the mask has no name": (
        LINE + "spec: {masks: «|{own: »{points_db: " + POINTS + "}«|}»}"
    ),
    "lost_sign.csv: spec.masks.own: 28 dB is above": MASK + "{file: «lost_sign|gains».csv}",
    "4: spec.masks.own.file: 1,001 points or segments are past": MASK + "{file: «long|gains».csv}",
    "20: spec.masks.n16: 17 masks are past the limit of 16": (
        LINE + "spec:;   masks:" + names(16, "fcc-25.209-ku") + "«;     n16: fcc-25.209-ku|»"
    ),
    "36: spec.sectors.n32: 33 sectors are past the limit of 32": (
        LINE + "spec:;   sectors:" + names(32, "{theta_deg: 9, max_db: -3}") + "«;     n32: {}|»"
    ),
    "4: spec.sectors.Jam 1.theta_deg: the angles fall": (
        SECTOR + "{theta_deg: [«21, 19|19, 21»], max_db: -4}"
    ),
    "1.max_db: 45 dB is above the beam's peak": SECTOR + "{theta_deg: 20, max_db: «|-»45}",
    "1.theta_deg: the sector has no direction in view": (
        SECTOR + "{theta_deg: «100|80», max_db: -45}"
    ),
    "a sector has one limit, and this has 2": SECTOR + "{theta_deg: 20, max_db: -4«, min_db: -9|»}",
    "1.phi_deg: a line's sectors lie in its cut": (
        SECTOR + "{theta_deg: 20, «phi_deg: 90, |»max_db: -4}"
    ),
    "the name 'a_b' clashes with the mask 'a-b'": (
        LINE + "spec: {masks: {a-b: fcc-25.209-ku}, sectors: {«a_b|c»: {theta_deg: 9, max_db: -3}}}"
    ),
    "spec.masks.low: the name 'low' clashes": LINE + "spec: {masks: {low«|er»: fcc-25.209-ku}}",
    "spec.masks.N: the name clashes with an axis": LINE + "spec: {masks: {«N|a»: fcc-25.209-ku}}",
    "'=SUM(1)' cannot name a mask": LINE + "spec: {masks: {«=|»SUM(1): fcc-25.209-ku}}",
    "spec.rms_sidelobe_db: the main lobe fills the view": (
        "sweep: {N: «2|8», sigma_deg: 2}; spec: {rms_sidelobe_db: -30}"
    ),
    "spec.boresight_error_deg: only a monopulse": (
        LINE + "spec: {boresight_error_deg: 1}; «|difference: split»"
    ),
    "spec.null_depth_db: null_depth_db is that of a monopulse": (
        LINE + "nulls: 20; "
        "spec: {«null_depth_db: -40|sectors: {null: {theta_deg: 20, max_db: -40}}»}"
    ),
    "2: eirp_dbm: unknown key. Move it under 'spec'": (
        LINE.replace("16", "16, element_power_dbm: 8") + "«|spec: {»eirp_dbm: 30«|}»"
    ),
    "sweep.outline: unknown key. Move it to the top level": (
        "sweep: {N: 8, Ny: 8, sigma_deg: 2«, |}; »outline: circle«}|»"
    ),
    "sweep.time_delay_K: unknown key. Write it as 'time_delay: {K: 4}'": (
        "sweep: {N: 8, sigma_deg: 2«, time_delay_K: 4}|}; time_delay: {K: 4}»"
    ),
    "sweep.failed: unknown key. Move it into a contributor": (
        "sweep: {N: 8«, failed: 1}|}; budget: {dead: {failed: 1}}»"
    ),
    "taper.weights: no weight is positive, as if they were in dB": (
        ERRORS + "taper: [«-6, 0, 0, -6|0.5, 1, 1, 0.5»]"
    ),
    "2: taper: the weights have a null toward the beam. For a monopulse, give them under": (
        LINE + "«taper|difference»: " + HALVES
    ),
    "taper.phase_deg: phase_deg has the shape (2,)": (
        ERRORS + "taper: {weights: [1, 1, 1], phase_deg: [0, 9«|, 0»]}"
    ),
    "4: nulls.2.theta_deg: 200 is past the limit": (
        LINE + "nulls:;   - theta_deg: 20;   - theta_deg: «200|-20»;   - theta_deg: 30"
    ),
    "nulls.theta_deg: a null is one direction": (
        LINE + "nulls: «{theta_deg: [20, 30]}|[{theta_deg: 20}, {theta_deg: 30}]»"
    ),
    "2: nulls: the nulls would take the main lobe away with scan = 20°": (
        "sweep: {N: 16, sigma_deg: 2, scan_deg: [0, 10, 20, 60]}; nulls: «21|28»"
    ),
    "4 nulls are more than 4 elements can hold": (
        "sweep: {N: 4, sigma_deg: 2}; nulls: [«-60, -40, 40, |»60]"
    ),
    "65 nulls are past the limit of 64": LINE + "nulls: [«" + "30, " * 64 + "|»30]",
    "a Bayliss difference needs its sidelobe_db": (
        LINE + "difference: «bayliss|{kind: bayliss, sidelobe_db: -30}»"
    ),
    "2: difference.file: there are 4 weights, but 16 elements": (
        LINE.replace("16", "«16|4»") + "difference: {file: halves.csv}"
    ),
    "the difference channel along x has no null": (
        LINE + "difference: «" + str([1] * 16) + "|" + HALVES + "»"
    ),
    "needs its channel along y too": (
        PANEL + "difference: {weights: [1, 1, -1, -1]«|, weights_y: [1, -1]»}"
    ),
    "difference.weights_y: a line has no channel along y": (
        LINE + "difference: {weights: " + HALVES + "«, weights_y: [1, -1]|»}"
    ),
    "2: time_delay.K: 0 is below the least value": BAND + "time_delay: {K: «0|1»}",
    "time_delay.K: N = 16 is not a multiple of K = 3, so the block": (
        BAND + "time_delay: {K: [2, «3|4»]}"
    ),
    "'4' does not say which elements share a delay": BAND + "time_delay: «4|{K: 4}»",
    "sweep.offset_mhz: an offset needs a frequency": (
        "sweep: {N: 16, offset_mhz: 100«|, frequency_ghz: 10»}"
    ),
    "the offset is over 90% of frequency_ghz": (
        "sweep: {N: 16, frequency_ghz: 10, offset_mhz: «10100|100»}"
    ),
    "2: positions: with lengths in wavelengths, one unit would change its size": (
        "sweep: {bits: 4, frequency_ghz: [9, 10], offset_mhz: 0}; "
        "positions: {x_«wavelengths|m»: [0, 0.5]}; spec: {gain_dbi: 1, over: frequency_ghz}"
    ),
    "budget.a.height_rms_wavelengths: with lengths in wavelengths": (
        "sweep: {N: 4, frequency_ghz: [9, 10], spacing_mm: 15}; "
        "budget: {a: {height_rms_«wavelengths|mm»: 0.1}}; spec: {gain_dbi: 1, over: frequency_ghz}"
    ),
    "budget.squint: the name 'squint' clashes": BAND + "budget: {«squint|skew»: {sigma_deg: 1}}",
    "2: positions: two elements are in one place: numbers 1 and 2": (
        ERRORS + "positions: {x_wavelengths: [0, 1, 1«.000000001|.5»]}"
    ),
    "positions.x: the positions have no unit": ERRORS + "positions: {x«|_wavelengths»: [0, 1]}",
    "2: positions: millimetres and metres need a frequency": (
        "sweep: {sigma_deg: 2«|, frequency_ghz: 1»}; positions: {x_m: [0, 0.2]}"
    ),
    "2: positions.file: millimetres and metres need a frequency": (
        "sweep: {sigma_deg: 2«|, frequency_ghz: 1»}; positions: {file: layout.csv}"
    ),
    "the array is only 0.001 wavelengths across": (
        "sweep: {sigma_deg: 2, frequency_ghz: 10}; positions: {x_«mm|m»: [0, 0.015, 0.031]}"
    ),
    "wavelengths across are past the limit of 160 for arrays off a lattice": (
        "sweep: {sigma_deg: 2, frequency_ghz: 10}; "
        "positions: {x_«m|mm»: [0, 15, 31], y_«m|mm»: [0, 4, 30]}"
    ),
    "4,097 elements are past the limit of 4,096 for arrays off a lattice": (
        ERRORS + "positions: {x_wavelengths: [«-1, |»"
        + ", ".join(f"{(n / 410) ** 1.5:.5f}" for n in range(4096)) + "]}"
    ),
    "add a contributor with 'height_rms_wavelengths: 0.471'": (
        ERRORS + "positions: {x_wavelengths: [0, 1, 2]«, z_wavelengths: [0, 1, 0]|»}; "
        "«|budget: {z: {height_rms_wavelengths: 0.471}}»"
    ),
    "2: taper: the taylor taper needs a lattice": (
        FREE + "taper: «|circular_»taylor; sweep: {sigma_deg: 2, sidelobe_db: -20}"
    ),
    "sweep.edge_drop: edge_drop needs a lattice": FREE + "sweep: {bits: 4«, edge_drop: 0.5|»}",
    "sweep.spacing: spacing describes a lattice": FREE + "sweep: {bits: 4«, spacing: 0.5|»}",
    "2: budget.a: the row structure needs a lattice": (
        FREE + "budget: {a: {«structure: row|group: board», sigma_deg: 1}}; " + BOARDS
    ),
    "give 'group' beside steering": (
        FREE + BOARDS + "budget: {a: {steering: sectional«|, group: board»}}"
    ),
    "blocks of K × Ky need a lattice": FREE + BOARDS + ERRORS + "time_delay: {«K: 2|group: board»}",
    "2: groups.b: there are 3 labels, but 4 elements": (
        FREE + "groups: {b: [A, A, B«|, B»]}; " + ERRORS
    ),
    "the label null needs quotes": FREE + "groups: {b: [A, A, B, «null|'null'»]}; " + ERRORS,
    "there are 4 rows of 2 labels, but 2 rows of 4 elements": (
        PANEL + "groups: {b: «[[A, A], [B, B], [C, C], [D, D]]|[[A, B, C, D], [A, B, C, D]]»}"
    ),
    "3: budget.a.group: there is no group 'boards'. Did you mean 'board'": (
        FREE + BOARDS + "budget: {a: {group: board«s|», sigma_deg: 1}}"
    ),
    "2: budget.a.file: there are 2 values, but the independent structure has 4 sources": (
        FREE + "budget: {a: {file: errors.csv«|, group: board»}}; " + BOARDS
    ),
    "3: budget.a.failed: 2 failed of the 2 sources that are present leave none. Use at most 1": (
        FREE + BOARDS + "budget: {a: {group: board, failed: [0, «2|1»]}}"
    ),
    "12 failed of the 12 sources that are present": (
        "sweep: {N: 4, Ny: 4}; outline: circle; budget: {a: {failed: «12|11»}}"
    ),
    "2: budget.a.tilt_rms_deg: each source is a single element": (
        PANEL + "budget: {a: {tilt_rms_deg: 1«|, structure: sectional, K: 4, Ky: 2»}}"
    ),
    "2: budget.a.height_rms_mm: millimetres and metres need a frequency": (
        "sweep: {N: 8«|, frequency_ghz: 10»}; budget: {a: {height_rms_mm: 0.1}}"
    ),
    "budget.a: elements move by up to 3 wavelengths rms": (
        LINE + "budget: {a: {height_rms_wavelengths: «3|0.03»}}"
    ),
    "6,400 elements are past the limit of 4,096 for arrays with mechanical errors": (
        "sweep: {N: 80, Ny: «80|8»}; budget: {a: {height_rms_wavelengths: 0.01}}"
    ),
    "2: budget.a.K: 2.5 is not a whole number": (
        LINE + "budget: {a: {structure: sectional, K: 2«.5|», bits: 4}}"
    ),
}  # fmt: skip


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_place_and_cause_and_its_remedy_works(load, message):
    wrong, mended = as_written(REFUSALS[message])
    with pytest.raises(StudyError) as refusal:
        load(wrong)
    assert message in str(refusal.value)
    assert load(mended).cells


SPOILED = str([round(1.5 * (n - 15.5) ** 2, 1) for n in range(32)])
CAUTIONS = {
    "the beam's own ripple counts as a sidelobe": (
        ERRORS + "taper: {weights: " + str([1] * 32) + "«, phase_deg: " + SPOILED + "|»}"
    ),
    # 20 lg(sin 120° / 4 sin 30°)
    "the weights' pattern is 7.3 dB under its top": (
        ERRORS + "taper: {weights: [1, 1, 1, 1], phase_deg: [«0, -60, -120, -180|9, 0, 0, 9»]}"
    ),
    # 20 lg(sin 20° / 4 sin 5°)
    "the weights' pattern is 0.17 dB under its top": (
        ERRORS + "taper: {weights: [1, 1, 1, 1]«, phase_deg: [0, -10, -20, -30]|»}"
    ),
    "allows 24 dB over the beam's peak": MASK + "{points_db: [[12, «|-»24], [30, -28]]}",
    "is written [from, to, a, -25]": MASK + "{segments_dbi: [[2,48,32,«|-»25],[48,180,-10]]}",
    "holds in a plane across the line": MASK.replace("16", "16«|, Ny: 16»") + "fcc-25.209-ku",
    "no mask has planes": (
        MASK.replace("16", "8, Ny: 8, skew_deg: 30")
        + "{points_db: " + POINTS + "«|, planes_deg: 0»}"
    ),
    "takes no account of loss_db": (
        "sweep: {N: 8, bits: 4, loss_db: 2}; spec: {«directivity|gain»_dbi: 5}"
    ),
    "offset_mhz is not in GHz": "sweep: {N: 8, frequency_ghz: 10, offset_mhz: «0.4|400»}",
    "only on a disc": (
        "sweep: {N: 8, Ny: 8, bits: 4, sidelobe_db: -25}; "
        "taper: circular_taylor; «|outline: circle»"
    ),
    "add a contributor with 'height_rms_mm: 0.5'": (
        "sweep: {bits: 4, frequency_ghz: 10}; positions: {x_m: [0, 0.015]«, z_m: [0, 0.001]|»}; "
        "«|budget: {z: {height_rms_mm: 0.5}}»"
    ),
    "no bandwidth is checked": (
        "sweep: {N: 8, bits: 4«|, frequency_ghz: 10, offset_mhz: 100»}; time_delay: {K: 2}"
    ),
    "time_delay has no Ky": BAND.replace("16", "4, Ny: 4") + "time_delay: {K: 2«|, Ky: 2»}",
    "have a mean gain of 20.0 dB": (
        "sweep: {N: 2, element_power_dbm: 0}; spec: {eirp_dbm: 3}; "
        "budget: {a: {amplitude_db: [«19, 21|-1, 1»]}}"
    ),
}  # fmt: skip


@pytest.mark.parametrize("message", CAUTIONS)
def test_a_doubtful_study_is_warned_of_until_it_is_mended(load, message):
    doubtful, mended = as_written(CAUTIONS[message])
    assert message in " ".join(cautions(load(doubtful)))
    assert not cautions(load(mended))
