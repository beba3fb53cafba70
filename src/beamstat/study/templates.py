"""A study as a job gets it: plain data, with blanks for the axes that the job's wildcards fill."""

from collections.abc import Mapping, Sequence
from typing import Any

from beamstat.study.geometry import Point
from beamstat.study.grid import Study

_NAMED = ("masks", "sectors")
_SHARED_BY_CELLS = ("lattice", "outline", "positions", "groups", "taper", "nulls", "difference")


def _blank(axis: str) -> str:
    return f"={axis}"


def _in_order(named: Mapping[str, Any]) -> list[list[Any]]:
    """Shards number the contributors and requirements, so their order must be part of any hash."""
    return [list(pair) for pair in named.items()]


def cell_template(study: Study, open_axes: Sequence[str]) -> dict[str, Any]:
    """Return the keys that fix the cells, with blanks for the values of some axes."""
    resolved = study.resolved()
    blanked = study.narrowed({name: _blank(name) for name in open_axes}).resolved(complete=False)
    fixed = {key: resolved.get(key) for key in (*_SHARED_BY_CELLS, "element", "patterns")}
    return fixed | {
        "sweep": blanked["sweep"],
        "time_delay": blanked.get("time_delay"),
        "budget": _in_order(blanked.get("budget", {})),
    }


def spec_template(study: Study) -> dict[str, Any] | None:
    """Return the spec, as it stands in a template."""
    if not study.spec:
        return None
    spec = study.spec.model_dump(mode="json", by_alias=True, exclude_none=True)
    named = {kind: _in_order(spec[kind]) for kind in _NAMED if kind in spec}
    return spec | named | {"over": list(study.over) or None}


def from_template(template: Mapping[str, Any], point: Point) -> Study:
    """Return the study that has the values of ``point`` in the blanks of a template."""
    blanks = {_blank(name): value for name, value in point.items()}

    def filled(keys: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: [blanks[value[0]]] if isinstance(value, list) and value[0] in blanks else value
            for key, value in keys.items()
        }

    budget = {name: filled(keys) for name, keys in template["budget"]}
    keys = {key: filled(template[key]) for key in ("sweep", "time_delay") if template[key]}
    if spec := template.get("spec"):
        keys["spec"] = spec | {kind: dict(spec[kind]) for kind in _NAMED if kind in spec}
    return Study.model_validate({**template, **keys, "budget": budget})
