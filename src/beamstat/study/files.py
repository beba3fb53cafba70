"""Taking in the files that a study names, so that it holds their values itself."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from beamstat.exceptions import StudyError
from beamstat.reading.keys import (
    Reading,
    difference_keys,
    errors_keys,
    pattern_keys,
    positions_keys,
    weights_keys,
)
from beamstat.reading.masks import read_mask
from beamstat.study.budget import budget_axes
from beamstat.study.element import signal_ghz
from beamstat.study.geometry import DEFAULTS, elements_of
from beamstat.study.grid import Study
from beamstat.study.section import Section, under


def validated(data: object) -> Study:
    """Return the study of some keys, each of which is sound on its own."""
    with under(""):
        return Study.model_validate(data)


def signals_ghz(study: Study) -> list[float]:
    """Return each frequency at which a study's elements radiate."""
    points = study.points("frequency_ghz", "offset_mhz")
    return sorted(filter(None, set(map(signal_ghz, points))))


def _check_shape(study: Study, name: str, shape: tuple[int, int]) -> None:
    """Refuse known errors whose rows and columns are not those of their sources."""
    if study.positions or study.budget[name].group:
        return
    for point in study.points("M", "N", "Ny", "K", "Ky", *budget_axes({name: study.budget[name]})):
        at, keys = DEFAULTS | point, study.contributor_keys(name, point)
        N, Ny, K, Ky = elements_of(at), at["Ny"], keys.get("K", at["K"]), keys.get("Ky", at["Ky"])
        structure = keys.get("structure", "independent")
        shapes = {"independent": (Ny, N), "sectional": (Ny // Ky, N // K)}
        shapes |= dict.fromkeys(("repeated", "mirrored"), (Ky, K))
        rows, columns = shapes.get(structure, shape)
        if shape != (rows, columns) and not min(shape) == min(rows, columns) == 1:
            raise StudyError(
                f"the file has {shape[0]} row(s) of {shape[1]} errors, but the {structure} "
                f"sources stand in {rows} of {columns}",
                "Check the array's size, and that a row runs along x",
                key=f"budget.{name}",
            )


def _mask_keys(path: Path, columns: tuple[str, ...] | None) -> Reading:
    mask = read_mask(path, columns)
    if mask.unit == "db" and mask.level.min() >= 0 < mask.level.max():
        cause = f"{mask.level.max():g} dB is above the beam's peak, which is probably a lost sign"
        remedy = "Make the levels negative; or for a gain or an EIRP, head them dBi or dBm"
        raise StudyError(cause, remedy, file=str(path))
    return Reading(dict(mask.keys), mask.note)


def _without_file(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in ("file", "columns")}


class Files:
    """Reads a study's files, from the folder that their paths are relative to."""

    def __init__(self, study: Study, folder: Path) -> None:
        self._study, self._folder = study, folder
        self._data: dict[str, Any] = {}
        self._notes = {note.partition(": ")[0]: note for note in study.readings}
        self._origins: dict[str, str] = {}
        self._shapes: dict[str, tuple[int, int]] = {}

    def taken_in(self) -> Study:
        """Return the study with its files' contents, and a note on each.

        Each file is read against what those before it have given.
        """
        for read in (self._positions, self._weights, self._others):
            read()
            if self._data:
                self._study = validated(self._data | {"readings": list(self._notes.values())})
                self._data = {}
        return self._study

    @contextmanager
    def naming_file_keys(self) -> Iterator[None]:
        """Let a refusal of values that a file gave name that file's key, which the user wrote."""
        try:
            yield
        except StudyError as error:
            error.key = self._origins.get(error.key, error.key)
            raise

    def check_shapes(self, study: Study) -> None:
        """Refuse known errors whose rows and columns are not those of their sources."""
        for name, shape in self._shapes.items():
            _check_shape(study, name, shape)

    def _path(self, settings: Section, key: str = "file") -> Path:
        return self._folder / Path(getattr(settings, key)).expanduser()

    def _read(
        self, owner: str, settings: Any, reader: Callable[..., Reading], key: str = "file"
    ) -> Reading:
        try:
            reading = reader(self._path(settings, key), columns=settings.columns)
        except StudyError as error:
            if "." in owner:
                error.key = error.key or owner  # which contributor, or which mask
            raise
        self._notes[f"{owner}.{key}"] = f"{owner}.{key}: {reading.note}"
        self._data = self._data or self._study.resolved(complete=False)
        return reading

    def _label_columns(self) -> dict[str, str]:
        """Return the heading for each group that is named or used, and has no labels yet."""
        study, groups = self._study, self._study.groups or {}
        users = [*study.budget.values(), study.time_delay]
        unlisted = {each.group: each.group for each in users if each and each.group}
        return {name: held for name, held in (unlisted | groups).items() if isinstance(held, str)}

    def _read_layout(
        self, owner: str, reader: Callable[..., Reading], headings: dict[str, str]
    ) -> None:
        """Read a file that can give weights, positions, labels and axes."""
        study = self._study
        reader = partial(reader, sweep=study.sweep, groups=list(dict.fromkeys(headings.values())))
        keys = self._read(owner, getattr(study, owner), reader).keys
        for name in keys.get("budget", {}).keys() & study.budget.keys():
            cause = "the weights file's phases take this name"
            raise StudyError(cause, "Choose another", key=f"budget.{name}")
        if owner == "positions" and "taper" in keys and "taper" in study.model_fields_set:
            remedy = "Remove the taper, or put 'skip' for the file's weights in positions.columns"
            raise StudyError("the file of positions gives weights too", remedy, key="taper")
        if "positions" in keys:
            self._origins["positions"] = f"{owner}.file"
        labels = {name: keys["groups"][heading] for name, heading in headings.items()}
        added = {"groups": labels} | {key: keys.get(key, {}) for key in ("sweep", "budget")}
        joined = {key: (self._data.get(key, {}) | new) or None for key, new in added.items()}
        self._data |= keys | joined

    def _positions(self) -> None:
        if not ((settings := self._study.positions) and settings.file):
            return
        reader, headings = partial(positions_keys, unit=settings.unit), self._label_columns()

        def has_column(heading: str) -> bool:
            with warnings.catch_warnings(action="ignore"), suppress(StudyError):
                reader(self._path(settings), self._study.sweep, settings.columns, groups=[heading])
                return True
            return False

        if self._study.taper.file:  # which may have the other labels
            headings = {name: held for name, held in headings.items() if has_column(held)}
        self._read_layout("positions", reader, headings)

    def _against_aperture(self, reader: Callable[..., Reading]) -> Callable[..., Reading]:
        positions = self._study.positions.listed if self._study.positions else None
        return partial(reader, lattice=self._study.lattice, positions=positions)

    def _weights(self) -> None:
        if self._study.taper.file:
            self._read_layout("taper", self._against_aperture(weights_keys), self._label_columns())

    def _others(self) -> None:
        """Read the files that depend on the aperture, and not on one another."""
        self._difference()
        self._element()
        self._known_errors()
        self._masks()

    def _difference(self) -> None:
        if not (settings := self._study.difference):
            return
        keys: dict[str, Any] = {}
        reader = partial(self._against_aperture(difference_keys), sweep=self._study.sweep)
        for key in settings.among(["file", "file_y"]):
            names = {"weights": "weights_y", "phase_deg": "phase_y_deg"} if key == "file_y" else {}
            found = self._read("difference", settings, reader, key).keys
            found = {names.get(name, name): values for name, values in found.items()}
            keys |= found
            self._origins |= {f"difference.{name}": f"difference.{key}" for name in found}
            self._data["difference"] = keys

    def _element(self) -> None:
        study = self._study
        if study.element.file:
            (pick,) = study.element.frequency_ghz or (None,)
            reader = partial(pattern_keys, signal_ghz=signals_ghz(study), pick_ghz=pick)
            table = self._read("element", study.element, reader).keys
            self._data["element"] = table

    def _known_errors(self) -> None:
        for name, settings in self._study.budget.items():
            if settings.file:
                owner = f"budget.{name}"
                errors = self._read(owner, settings, errors_keys)
                self._data["budget"][name] = _without_file(self._data["budget"][name]) | errors.keys
                self._origins |= {f"{owner}.{key}": f"{owner}.file" for key in errors.keys}
                if errors.shape:
                    self._shapes[name] = errors.shape

    def _masks(self) -> None:
        for name, mask in self._study.masks.items():
            if mask.file:
                owner = f"spec.masks.{name}"
                points = self._read(owner, mask, _mask_keys).keys
                self._origins |= {f"{owner}.{key}": f"{owner}.file" for key in points}
                masks = self._data["spec"]["masks"]
                masks[name] = _without_file(masks[name]) | points
