"""Building the folder to deposit, and its archive."""

import json
import shutil
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from beamstat import __version__
from beamstat.publish import metadata
from beamstat.publish.contents import CHECKSUMS, DESCRIPTIONS, files_in, sha256
from beamstat.publish.crate import ro_crate
from beamstat.publish.environment import requirements
from beamstat.publish.record import Record
from beamstat.storage.atomic import replacing, replacing_folder, write_text
from beamstat.storage.dates import today
from beamstat.storage.netcdf import FORMAT_VERSION, PAPER_TITLE, set_attributes
from beamstat.storage.results import open_dataset
from beamstat.storage.software import Software, mixtures, software_in
from beamstat.study.grid import Study
from beamstat.tables.summary import escape_markdown

_WRITTEN_LAST = ("README.md", "ro-crate-metadata.json", CHECKSUMS)


def _as_json(content: Any) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _as_yaml(content: Any) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _study_file(study: Study) -> dict[str, Any]:
    # The author's own files may name people or paths, so their values stand in for them.
    # A file's signs and phases could be taken for steering, so those weights stay in the study.
    is_plain = not (study.taper.is_shaped or study.positions)
    keys = study.resolved()
    if study.taper.weights and is_plain:
        keys = keys | {"taper": {"file": "tables/weights.csv"}}
    if study.element.gain_db:
        keys = keys | {"element": {"file": "tables/element.csv"}}
    return keys


def _readme(record: Record, folder: Path, computed_with: Software) -> str:
    dictionary = {}
    for path in sorted(folder.glob("*.nc"), reverse=True):
        with open_dataset(path) as dataset:
            dictionary[path.name] = {
                name: dataset[name] for name in [*dataset.dims, *dataset.data_vars]
            }
    present = {*files_in(folder), *_WRITTEN_LAST}
    environment = Environment(
        loader=PackageLoader("beamstat.publish"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = escape_markdown
    return environment.get_template("README.md.j2").render(
        record=record,
        version=__version__,
        format_version=FORMAT_VERSION,
        mixtures=mixtures(computed_with),
        paper_title=PAPER_TITLE,
        files={name: text for name, text in DESCRIPTIONS.items() if name in present},
        dictionary=dictionary,
    )


def write_bundle(study: Study, results: Iterable[Path], destination: Path, archive: Path) -> None:
    """Build a bundle and its archive from results that lie beside ``destination``."""
    record = Record(study, today())
    with replacing_folder(destination) as folder:
        for result in results:
            copy = folder / result.relative_to(destination.parent)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(result, copy)
            if copy.suffix == ".nc":
                with netCDF4.Dataset(copy, "a") as file:
                    set_attributes(file, metadata.acdd(record))
        computed_with = software_in(folder / "statistics.nc")
        write_text(folder / "study.yaml", _as_yaml(_study_file(study)))
        write_text(folder / "requirements.txt", requirements(computed_with))
        write_text(folder / "CITATION.cff", _as_yaml(metadata.citation(record)))
        write_text(folder / "datacite.json", _as_json(metadata.datacite(record)))
        write_text(folder / "zenodo.json", _as_json(metadata.zenodo(record)))
        write_text(folder / "README.md", _readme(record, folder, computed_with))
        write_text(folder / "ro-crate-metadata.json", _as_json(ro_crate(record, folder)))
        sums = [f"{sha256(path)}  {name}\n" for name, path in files_in(folder).items()]
        write_text(folder / CHECKSUMS, "".join(sums))
        _write_archive(folder, archive)


def _write_archive(folder: Path, path: Path) -> None:
    """Zip a bundle. Unlike tar, zip records no user or group."""
    with (
        replacing(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, file in files_in(folder).items():
            archive.write(file, name)
