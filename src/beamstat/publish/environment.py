"""The versions of the installed software, with nothing of where it is installed."""

import platform
from importlib.metadata import PackageNotFoundError, distribution

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from beamstat import __version__


def _dependencies() -> dict[str, str]:
    versions, seen, pending = {}, set(), [("beamstat", "")]
    while pending:
        name, extra = wanted = pending.pop()
        if wanted in seen:
            continue
        seen.add(wanted)
        try:
            installed = distribution(name)
        except PackageNotFoundError:  # conda names a few packages otherwise
            continue
        versions[name] = installed.version
        for requirement in map(Requirement, installed.requires or []):
            if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
                needed = canonicalize_name(requirement.name)
                pending += [(needed, option) for option in ("", *requirement.extras)]
    return {name: version for name, version in versions.items() if name != "beamstat"}


def requirements() -> str:
    """Return a pip requirements file that pins all of beamstat's dependencies."""
    header = f"# For beamstat {__version__} on Python {platform.python_version()}.\n"
    return header + "".join(
        f"{name}=={version}\n" for name, version in sorted(_dependencies().items())
    )
