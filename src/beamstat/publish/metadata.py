"""A record as DataCite, Zenodo, Citation File Format and ACDD metadata."""

import html
import re
from typing import Any

from datacite import schema45

from beamstat.publish.record import Record, is_person, orcid_url, person_names
from beamstat.study.dataset import Creator

_UNAVAILABLE = "(:unav)"  # DataCite's own code for a required value that is not known
# CFF 1.2.0 accepts only the SPDX identifiers of 2021. These are among them; others go by address.
_CFF_LICENCES = re.compile(
    r"CC-BY(-NC)?(-SA|-ND)?-[34]\.0|(CC0|ODbL|ODC-By|PDDL)-1\.0|MIT|Apache-2\.0|BSD-[23]-Clause"
)


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def _datacite_creator(creator: Creator) -> dict[str, Any]:
    family, given = person_names(creator) or (None, None)
    identifier = {
        "nameIdentifier": orcid_url(creator),
        "nameIdentifierScheme": "ORCID",
        "schemeUri": "https://orcid.org",
    }
    return _present(
        name=creator.name,
        nameType="Personal" if is_person(creator) else "Organizational",
        familyName=family,
        givenName=given,
        nameIdentifiers=creator.orcid and [identifier],
        affiliation=creator.affiliation and [{"name": creator.affiliation}],
    )


def datacite(record: Record) -> dict[str, Any]:
    """Return DataCite 4.5 metadata, checked against its schema."""
    dataset = record.study.dataset
    rights = {
        "rights": record.licence,
        "rightsUri": record.licence_url,
        "rightsIdentifier": record.licence,
        "rightsIdentifierScheme": "SPDX",
    }
    metadata = _present(
        doi=dataset.doi,
        creators=[_datacite_creator(creator) for creator in record.creators],
        titles=[{"title": record.title}],
        publisher={"name": dataset.publisher or _UNAVAILABLE},
        publicationYear=str(record.day.year),
        types={"resourceTypeGeneral": "Dataset", "resourceType": "Simulation results"},
        subjects=[{"subject": keyword} for keyword in record.keywords],
        dates=[{"date": record.day.isoformat(), "dateType": "Created"}],
        formats=["application/x-netcdf", "text/csv"],
        version=dataset.version,
        rightsList=[rights],
        descriptions=[{"description": record.description, "descriptionType": "Abstract"}],
        schemaVersion="http://datacite.org/schema/kernel-4",
    )
    schema45.validator.validate(metadata)
    return metadata


def zenodo(record: Record) -> dict[str, Any]:
    """Return the body of a request to Zenodo's deposit API."""
    creators = [
        _present(name=creator.name, orcid=creator.orcid, affiliation=creator.affiliation)
        for creator in record.creators
    ]
    metadata = _present(
        upload_type="dataset",
        title=record.title,
        creators=creators,
        description=html.escape(record.description),  # Zenodo reads it as HTML
        publication_date=record.day.isoformat(),
        access_right="open",
        license=record.licence.lower(),
        keywords=record.keywords,
        version=record.study.dataset.version,
        doi=record.study.dataset.doi,
    )
    return {"metadata": metadata}


def _cff_author(creator: Creator) -> dict[str, Any]:
    contact = _present(orcid=orcid_url(creator), email=creator.email)
    if names := person_names(creator):
        family, given = names
        person = {"family-names": family, "given-names": given}
        return person | _present(affiliation=creator.affiliation) | contact
    return {"name": creator.name} | contact


def citation(record: Record) -> dict[str, Any]:
    """Return the content of ``CITATION.cff``."""
    dataset = record.study.dataset
    listed = _CFF_LICENCES.fullmatch(record.licence)
    return {
        "cff-version": "1.2.0",
        "message": "If you use this dataset, please cite it as below.",
        "type": "dataset",
        "title": record.title,
        "authors": [_cff_author(creator) for creator in record.creators],
        "abstract": record.description,
        "keywords": record.keywords,
        **({"license": record.licence} if listed else {"license-url": record.licence_url}),
        "date-released": record.day.isoformat(),
    } | _present(version=dataset.version, doi=dataset.doi)


def acdd(record: Record) -> dict[str, str]:
    """Return the netCDF attributes for discovery that the study can support."""
    dataset, creators = record.study.dataset, record.creators
    institutions = "; ".join(dict.fromkeys(c.affiliation for c in creators if c.affiliation))
    return _present(
        Conventions="CF-1.11, ACDD-1.3",
        title=record.title,
        summary=record.description,
        keywords=", ".join(record.keywords),
        license=record.licence,
        creator_name="; ".join(creator.name for creator in creators),
        creator_url=orcid_url(creators[0]),
        creator_email=creators[0].email,
        institution=institutions,
        publisher_name=dataset.publisher,
        id=dataset.doi,
        naming_authority=dataset.doi and "org.doi",
        product_version=dataset.version,
        date_issued=record.day.isoformat(),
        date_metadata_modified=record.day.isoformat(),
        project=record.study.name,
        processing_level="Model output, not measurement",
        comment="The study attribute holds all that is needed to compute this dataset again.",
    )
