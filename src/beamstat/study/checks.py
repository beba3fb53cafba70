"""Checks that concern several keys at once."""

import itertools
from collections.abc import Mapping

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.model.quantities import SQUINT
from beamstat.model.tapers import SLOPED_TAPERS, WINDOW_TAPERS
from beamstat.study.aperture_checks import (
    check_groups,
    check_positions,
    check_sources,
)
from beamstat.study.array_checks import check_arrays
from beamstat.study.axes import (
    AXES,
    CONTRIBUTOR_AXES,
    DELAY_AXES,
    ERROR_SIZE_AXES,
    GAIN_AXES,
    SIZE_AXES,
    SLOPE_AXES,
)
from beamstat.study.beam_checks import check_beams
from beamstat.study.budget import ContributorSettings, budget_axes
from beamstat.study.cost import check_cost
from beamstat.study.doubt import check_doubt
from beamstat.study.grid import Study
from beamstat.study.size import check_size


def _at_most_one(study: Study, axes: tuple[str, ...], *, required: bool = False) -> None:
    given = [name for name in axes if name in study.sweep]
    if len(given) > 1:
        cause = f"both {given[0]} and {given[1]} are given"
        raise StudyError(cause, "Keep one of them", key=f"sweep.{given[1]}")
    if required and not given:
        remedy = "Add it under 'sweep'"
        if axes == ERROR_SIZE_AXES:
            remedy += ", or give a 'budget'"
        raise StudyError(f"{' or '.join(axes)} is missing", remedy, key="sweep")


def _check_shared_gains(study: Study) -> None:
    """Refuse a structure that is plainly meant for gain errors, which it would not share."""
    shared = [name for name in study.sweep.get("structure", ()) if name != "independent"]
    gains = [name for name in GAIN_AXES if name in study.sweep]
    if shared and gains and not study.error_axis:
        keys = {"structure": shared[0]} | {name: study.sweep[name][-1] for name in gains}
        pairs = " ".join(f"budget.tile.{key}={value}" for key, value in keys.items())
        raise StudyError(
            f"structure goes only with a phase error in 'sweep', and would not share {gains[0]}",
            f"Move them to a contributor under 'budget'; for eval, write {pairs}",
            key="sweep.structure",
        )


def _keys_in(budget: Mapping[str, ContributorSettings], unit: str) -> list[str]:
    """Return the paths of the contributors' keys that have a unit."""
    return [
        f"budget.{name}.{key}"
        for name, settings in budget.items()
        for key in settings.among(CONTRIBUTOR_AXES)
        if CONTRIBUTOR_AXES[key].unit == unit
    ]


def _needing_frequency(study: Study) -> list[str]:
    """Return the paths of the keys, besides the spacings, that mean nothing without a frequency."""
    keys = ["positions"] if study.positions and study.positions.listed.unit == "mm" else []
    keys += _keys_in(study.budget, "mm")
    if study.has_squint:
        keys.append("sweep.offset_mhz")
    return keys


def _check_frequency(study: Study) -> None:
    frequencies = study.sweep.get("frequency_ghz", ())
    if not frequencies and (needing := _needing_frequency(study)):
        key = needing[0]
        what = "an offset needs" if key.startswith("sweep") else "millimetres and metres need"
        raise StudyError(f"{what} a frequency", "Add frequency_ghz under 'sweep'", key=key)
    if study.has_squint and max(map(abs, study.sweep["offset_mhz"])) > 900 * frequencies[0]:
        cause = f"the offset is over 90% of frequency_ghz = {frequencies[0]:g}"
        raise StudyError(cause, "Give it in MHz, from that frequency", key="sweep.offset_mhz")
    if "frequency_ghz" not in study.over or len(frequencies) < 2:
        return
    mechanical = {name: each for name, each in study.budget.items() if each.mechanical_keys}
    in_wavelengths = _keys_in(mechanical, "λ")
    if study.positions and study.positions.listed.unit != "mm":
        in_wavelengths.append("positions")
    if not study.positions and "spacing_mm" not in study.sweep:
        in_wavelengths.append("sweep.frequency_ghz")
    if in_wavelengths:
        cause = "with lengths in wavelengths, one unit would change its size with the frequency"
        raise StudyError(cause, "Give them in mm, as in spacing_mm", key=in_wavelengths[0])


def _check_axes(study: Study) -> None:
    kind, sweep = study.taper.kind, study.sweep
    if not sweep and "sweep" not in study.model_fields_set:
        raise StudyError("it is missing", "Add it", key="sweep")
    _check_shared_gains(study)
    _check_frequency(study)
    check_positions(study)
    _at_most_one(study, SIZE_AXES, required=True)
    _at_most_one(study, ("K",), required="M" in sweep or kind == "stepped")
    _at_most_one(study, ERROR_SIZE_AXES, required=not study.has_ranking)
    _at_most_one(study, SLOPE_AXES)
    _at_most_one(study, ("sidelobe_db",), required=kind in WINDOW_TAPERS)
    for pair in itertools.product(("spacing", "spacing_y"), ("spacing_mm", "spacing_y_mm")):
        _at_most_one(study, pair)
    _check_relevance(study)


def _check_relevance(study: Study) -> None:
    """Refuse an axis that would have no effect, and the name of one that is not swept."""
    kind, sweep = study.taper.kind, study.sweep
    needs = {
        "P": (study.error_axis == "delta_deg", "delta_deg"),
        "structure": (
            study.error_axis is not None,
            "a phase error in 'sweep'; a contributor has its own",
        ),
        "sidelobe_db": (
            kind in WINDOW_TAPERS,
            "the taylor and chebyshev tapers, and circular_taylor",
        ),
        **dict.fromkeys(SLOPE_AXES, (kind in SLOPED_TAPERS, "the linear and stepped tapers")),
        "spacing_mm": ("frequency_ghz" in sweep, "frequency_ghz, which turns mm into wavelengths"),
        "spacing_y_mm": ("spacing_mm" in sweep, "spacing_mm and frequency_ghz"),
        "frequency_ghz": (
            "spacing_mm" in sweep or _needing_frequency(study) or study.element.frequency_ghz,
            "spacing_mm, other lengths in mm, or offset_mhz",
        ),
    }
    for name, (applies, owner) in needs.items():
        if name in sweep and not applies:
            remedy = "Remove it, or change the study to match"
            raise StudyError(f"{name} goes only with {owner}", remedy, key=f"sweep.{name}")
    for key, names in (("split_by", study.split_by or ()), ("spec.over", study.over)):
        for name in names:
            if name not in sweep:
                remedy = "Add it to 'sweep'" if name in AXES else suggestion(name, sweep)
                raise StudyError(f"'{name}' is not an axis of this sweep", remedy, key=key)


def _check_budget(study: Study) -> None:
    for name in study.budget.keys() & study.contributors[len(study.budget) :]:
        other = "the contributor that the axes of 'sweep' make"
        cause = f"the name {quoted(name)} clashes with {other}"
        remedy = "Rename it" if name == SQUINT else "Rename it, or move those axes into it"
        raise StudyError(cause, remedy, key=f"budget.{name}")
    if study.time_delay or study.has_squint:
        for axis in map(budget_axes(study.budget).get, DELAY_AXES):
            if axis:
                cause = "its axis clashes with that of the key time_delay"
                raise StudyError(cause, "Rename it", key=f"budget.{axis.owner}")
    for key in ("rounding_bits", "steering"):
        names = [name for name, each in study.budget.items() if key in each.given]
        if len(names) > 1:
            cause = f"{quoted(names[0])} has {key} already, and the phases are set only once"
            raise StudyError(cause, "Keep one of the two", key=f"budget.{names[1]}.{key}")


def check(study: Study) -> None:
    """Refuse a study in which any cell cannot be computed."""
    _check_axes(study)
    _check_budget(study)
    check_size(study)
    check_arrays(study)
    check_groups(study)
    check_beams(study)
    check_sources(study)
    check_cost(study)
    check_doubt(study)
