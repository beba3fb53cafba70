"""The assumptions that can decide a verdict, and so stand beside it wherever they apply.

Each is a function of the study and its cells: it gives a sentence, or None if it does not apply.
"""

import pandas as pd

from beamstat.design.sizes import eirp_from_gain_errors_db
from beamstat.study.axes import GAIN_AXES, SPACING_AXES
from beamstat.study.grid import Study
from beamstat.tables.advice import RISE_TO_MENTION_DB
from beamstat.tables.units import number

_PULL_TO_MENTION = 0.1  # of the pointing limit


def _steered_anew(study: Study, cells: pd.DataFrame) -> str | None:
    # One unit at several spacings is one unit at several frequencies.
    band = {"frequency_ghz", *(name for name in study.over if name in SPACING_AXES)}
    several = any(len(study.sweep.get(name, ())) > 1 for name in band)
    is_scanned = any(study.values("scan_deg"))  # broadside has no squint
    if not (several and is_scanned) or study.has_squint:
        return None
    return (
        "The beam is steered anew at each frequency, as for a narrow signal that is retuned. "
        "A signal that fills the band at once squints, and with a delay for each tile it raises "
        "lobes; neither is counted here. To count them, give the signal's band as offset_mhz."
    )


def _element_pull(study: Study, cells: pd.DataFrame) -> str | None:
    if (limit := study.limits.get("pointing_error_deg")) is None:
        return None
    if "beam_peak_error_deg" in study.limits or study.element.built().is_flat:
        return None
    worst = cells.loc[cells["beam_peak_error_deg_nominal"].idxmax()]
    if (pull := worst["beam_peak_error_deg_nominal"]) <= _PULL_TO_MENTION * limit:
        return None
    beam = [name for name in ("scan_deg", "scan_phi_deg") if len(study.values(name)) > 1]
    place = f" at {study.describe({name: worst[name] for name in beam})}" if beam else ""
    reach = "up to " if cells["beam_peak_error_deg_nominal"].nunique() > 1 else ""
    return (
        "The pointing limit is on the array factor. Even without errors, the element pulls the "
        f"beam's peak {reach}{number(pull, 2)}° off the steered direction{place}, and that is not "
        f"counted against the {number(limit, 6)}°. The limit beam_peak_error_deg counts it."
    )


def _backward_radiation(study: Study, cells: pd.DataFrame) -> str | None:
    if not (study.has_panels and study.element.kind == "isotropic"):
        return None
    too_low = any(each.needs_loss and not each.is_floor for each in study.requirements)
    risk = " Its levels in dBi or dBm are as much too low, and may pass where a real panel fails."
    return (
        "A panel of isotropic elements radiates backward too, so its directivity is 3 dB below "
        f"that of a real one over a ground plane.{risk if too_low else ''} The element “cosine” "
        "radiates forward only."
    )


def _unshared_gains(study: Study, cells: pd.DataFrame) -> str | None:
    given = [name for name in GAIN_AXES if any(study.values(name))]
    shared = set(study.sweep.get("structure", ())) - {"independent"}
    if not (study.spec and given and shared):
        return None
    return (
        "The sweep's structure shares the phase error alone: each element has its own draw of "
        f"{' and '.join(given)}. To share that, give it to a contributor with a structure."
    )


def _eirp_from_gain_errors(study: Study, cells: pd.DataFrame) -> str | None:
    rise = sum(eirp_from_gain_errors_db(study, study.last_point).values())
    if rise <= RISE_TO_MENTION_DB:
        return None
    return (
        f"Gain errors with a mean of 0 dB raise the mean field, here by up to {number(rise, 2)} "
        "dB. That counts toward the EIRP, so smaller errors can fail where these pass. Amplifiers "
        "near saturation give no such rise; for those, add it to the limit."
    )


def _standards(study: Study, cells: pd.DataFrame) -> str | None:
    sources = [
        f"“{name}” is {standard.source}, from {standard.edition}."
        for name, mask in study.masks.items()
        if (standard := mask.published)
    ]
    if not sources:
        return None
    arc = (
        "at the skew angle to the plane of scan"
        if any(study.values("skew_deg"))
        else "in the plane of scan"
    )
    return (
        f"{' '.join(sources)} Only the co-polar pattern is checked, and only in front of the "
        f"array. The geostationary arc is taken to lie {arc}."
    )


_CAVEATS = (
    _standards,
    _steered_anew,
    _element_pull,
    _backward_radiation,
    _unshared_gains,
    _eirp_from_gain_errors,
)


def caveats(study: Study, cells: pd.DataFrame) -> list[str]:
    """Return a sentence or two for each assumption that applies to a study."""
    return [text for caveat in _CAVEATS if (text := caveat(study, cells))]
