"""What ``beamstat check`` says of a study's array, beam, budget and spec."""

from collections.abc import Iterator

import numpy as np

from beamstat.requirements.requirement import Requirement
from beamstat.study.geometry import remaining
from beamstat.study.grid import Study

_MOST_SHOWN = 5


def _some(values: list[str]) -> str:
    more = f" and {len(values) - _MOST_SHOWN:,} more" if len(values) > _MOST_SHOWN else ""
    return ", ".join(values[:_MOST_SHOWN]) + more


def _array(study: Study) -> str:
    if not study.positions:
        return remaining(study) if study.outline == "circle" else ""
    listed = study.positions.listed
    sides = np.ptp(listed.plane, axis=0)[: 2 if study.has_panels else 1]
    return (
        f"{listed.x.size:,} listed positions, {' by '.join(f'{side:.5g}' for side in sides)} "
        f"{listed.unit} across, {'on' if study.array(study.last_point).has_sites else 'off'} a grid"
    )


def _taper(study: Study) -> str:
    if not study.taper.weights:
        return ""
    weights = study.taper.matrix / abs(study.taper.matrix).max()
    phases = " with phases" if any(study.taper.listed.phase_deg) else ""
    return (
        f"{weights.size:,} weights{phases}, ending at {weights.flat[0]:.3g} and "
        f"{weights.flat[-1]:.3g} of the peak; "
        f"scan_deg {_some([f'{scan:g}' for scan in study.values('scan_deg')])}"
    )


def _beam(study: Study) -> Iterator[str]:
    if study.nulls:
        places = [
            f"{each.theta_deg:g}°" + (f" at φ = {each.phi_deg:g}°" if each.phi_deg else "")
            for each in study.nulls
        ]
        yield f"nulls toward θ = {_some(places)}"
    if study.difference:
        kind = {"weights": "given", "bayliss": "Bayliss", "split": "split"}[study.difference.kind]
        yield f"{kind} difference along {'x and y' if study.has_panels else 'x'}"
    if study.time_delay and study.time_delay.group:
        yield f"a time delay for each label of “{study.time_delay.group}”"
    elif study.time_delay:
        sides = (study.time_delay.given.get(key, 1) for key in ("K", "Ky"))
        along_x, along_y = (" or ".join(map(str, np.ravel(side))) for side in sides)
        yield f"time delay in blocks of {along_x}" + (f" by {along_y}" if study.has_panels else "")
    elif study.has_squint:
        yield "steered by phase shifters alone"


def _limit(study: Study, requirement: Requirement) -> str:
    if mask := study.masks.get(requirement.name):
        return f"the mask “{requirement.name}”" + (f" ({mask.standard})" if mask.standard else "")
    sense = "at least" if requirement.is_least else "at most"
    unit = "°" if requirement.unit == "deg" else f" {requirement.unit}"
    return f"{requirement.label} {sense} {requirement.limit:g}{unit}"


def _spec(study: Study) -> Iterator[str]:
    yield from (_limit(study, each) for each in study.requirements)
    if study.over:
        yield f"at every {' and '.join(study.over)}"
    if study.yield_target:
        yield f"in {100 * study.yield_target:g}% of units"


def overview(study: Study) -> dict[str, str]:
    """Return a line under each heading that bears on a study."""
    groups = (f"{name} has {len(set(labels)):,} labels" for name, labels in study.labels.items())
    lines = {
        "Array": _array(study),
        "Groups": ", ".join(groups),
        "Taper": _taper(study),
        "Beam": "; ".join(_beam(study)),
        "Budget": ", ".join(study.contributors) if study.has_ranking else "",
        "Spec": "; ".join(_spec(study)),
    }
    return {heading: text for heading, text in lines.items() if text}
