"""Each short rule of the paper beside the exact model, on fixed test cases."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from beamstat.model.aperture import Aperture, Lattice, U
from beamstat.model.array import Array
from beamstat.model.beam import Beam
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.laws import GaussianPhase, UniformPhase
from beamstat.model.structures import Sharing
from beamstat.model.tapers import UNIFORM, LinearTaper, SlopedTaper, SteppedTaper
from beamstat.paper import rules
from beamstat.theory import exact
from beamstat.theory.pointing import peak_levers, variance_of

Row = dict[str, Any]

_D = 0.5
_SMALL = UniformPhase(3.0)
_V = _SMALL.variance
_PSI_PER_SINE = 2 * math.pi


def _case(
    structure: str, M: int, K: int, taper: SlopedTaper = UNIFORM, phase: UniformPhase = _SMALL
) -> Cell:
    return Cell(
        Array(Aperture(Lattice(2 * M * K, K, _D)), Beam(taper=taper)),
        (RandomErrors("phase", Sharing(structure, K), (phase,)),),
    )


def _row(
    rule: str,
    quantity: str,
    cell: Cell,
    *,
    published: float,
    truth: float,
    corrected: float | None = None,
) -> Row:
    line, taper, (errors,) = cell.array.aperture.lattice, cell.array.beam.taper, cell.random
    assert line
    assert isinstance(taper, SlopedTaper)
    # Gaussian errors are listed as the uniform ones of the same variance.
    phase = errors.phase if isinstance(errors.phase, UniformPhase) else _SMALL
    return {
        "rule": rule,
        "quantity": quantity,
        "structure": errors.sharing.structure,
        "M": line.N // (2 * line.K),
        "K": line.K,
        **vars(phase),
        "taper": taper.kind,
        "edge_drop": taper.edge_drop,
        "spacing": line.spacing,
        "published": float(published),
        "corrected": float(published if corrected is None else corrected),
        "exact": float(truth),
    }


def _variance(cell: Cell, psi: float) -> float:
    return exact.mean_pattern(cell).variance_at(np.array([psi / _PSI_PER_SINE, 0]))


def _nominal(cell: Cell, psi: float) -> float:
    return float(abs(cell.array.field(np.array(psi / _PSI_PER_SINE), np.array(0)))) ** 2


def _power(cell: Cell, psi: float) -> float:
    return exact.mean_pattern(cell).coherent * _nominal(cell, psi) + _variance(cell, psi)


def _pointing(cell: Cell) -> float:
    return variance_of(cell, peak_levers(cell.without_random)[U]) * _PSI_PER_SINE**2


def _broadening(cell: Cell) -> float:
    return exact.statistics(cell)["beam_broadening"] * _PSI_PER_SINE


def _pattern_rows() -> Iterator[Row]:
    M, K = 4, 8
    psi = rules.parasitic_lobe_direction(1, K, _D)
    for phase in (_SMALL, UniformPhase(90.0)):
        cell = _case("mirrored", M, K, phase=phase)
        published = float(rules.mean_power_mirrored(psi, M, K, _D, phase.variance))
        quantity = "mean power at the first parasitic lobe"
        yield _row("8a", quantity, cell, published=published, truth=_power(cell, psi))
    cell = _case("mirrored", M, K)
    for j in (1, K // 2, K):
        yield _row(
            "10",
            f"level of parasitic lobe j = {j}",
            cell,
            published=rules.parasitic_lobe(M, K, _V),
            corrected=rules.parasitic_lobe_corrected(M, K, _V, j),
            truth=_variance(cell, j * psi),
        )


def _directivity_rows() -> Iterator[Row]:
    M, K = 4, 8
    for phase in (_SMALL, UniformPhase(90.0, 1)):
        s1 = rules.sigma1_squared(phase.P, phase.delta_deg)
        s2 = rules.sigma2_squared(phase.P, phase.delta_deg)
        for rule, structure, loss in (
            ("13", "independent", rules.directivity_loss_independent(2 * M * K, s1)),
            ("13a", "mirrored", rules.directivity_loss_mirrored(M, K, s1, s2)),
        ):
            cell = _case(structure, M, K, phase=phase)
            truth = exact.statistics(cell)["directivity_loss"]
            yield _row(rule, "directivity loss", cell, published=loss, truth=truth)


def _pointing_rows() -> Iterator[Row]:
    for u in (0.0, 0.5, 1.0):
        linear, stepped = LinearTaper(u), SteppedTaper(u)
        for rule, cell, published in (
            (
                "17",
                _case("independent", 4, 32, linear),
                rules.pointing_variance_independent(256, _D, _V, u),
            ),
            (
                "17a",
                _case("mirrored", 1, 128, linear),
                rules.pointing_variance_two_sections(256, _D, _V, u),
            ),
            (
                "17b",
                _case("mirrored", 128, 32, stepped),
                rules.pointing_variance_stepped(128, 32, _D, _V, u),
            ),
        ):
            yield _row(
                rule,
                "variance of psi at the peak",
                cell,
                published=published,
                truth=_pointing(cell),
            )
    for M in (1, 2, 4, 8, 32):
        cell = _case("mirrored", M, 16)
        yield _row(
            "text",
            "pointing variance, mirrored over independent",
            cell,
            published=rules.pointing_ratio(M),
            corrected=rules.pointing_ratio_corrected(M),
            truth=_pointing(cell) / _pointing(_case("independent", M, 16)),
        )


def _normalised_pattern_rows() -> Iterator[Row]:
    M, K = 4, 16
    psi = math.pi / (2 * M * K * _D)
    for structure in ("independent", "mirrored"):
        cell = _case(structure, M, K)
        a, nominal = cell.array.weights, _nominal(cell, psi)
        published = corrected = rules.normalised_power_independent(psi, a, _D, _V)
        if structure == "mirrored":
            published = rules.normalised_power_mirrored(psi, a, K, _D, _V)
            corrected = rules.normalised_power_mirrored_corrected(psi, a, K, _D, _V)
        yield _row(
            "19",
            "rise of the normalised pattern halfway to the first null",
            cell,
            published=float(published) - nominal,
            corrected=float(corrected) - nominal,
            truth=_power(cell, psi) / _power(cell, 0) - nominal,
        )


def _broadening_rows() -> Iterator[Row]:
    K = 16
    for M in (1, 8):
        cell = _case("independent", M, K)
        published = rules.broadening_independent(2 * M * K, _D, _V)
        yield _row("20", "broadening in psi", cell, published=published, truth=_broadening(cell))
    for M in (1, 2, 4, 8, 32):
        cell = _case("mirrored", M, K)
        yield _row(
            "20a",
            "broadening in psi",
            cell,
            published=rules.broadening_mirrored(M, K, _D, _V),
            corrected=rules.broadening_mirrored_corrected(M, K, _D, _V),
            truth=_broadening(cell),
        )
    radius, array = 1.0, Array(Aperture(Lattice(1024, K, _D)))
    c, length = 2 * radius / (array.size * _D), array.size * _D
    smooth = Sharing("correlated", radius=radius)
    cell = Cell(array, (RandomErrors("phase", smooth, (GaussianPhase(math.degrees(_V**0.5)),)),))
    yield _row(
        "21",
        "broadening in theta, for Gaussian errors of radius 1",
        cell,
        published=rules.broadening_continuous_aperture(c, _V, length),
        corrected=rules.broadening_continuous_aperture_corrected(c, _V, length),
        truth=_broadening(cell) / _PSI_PER_SINE,
    )
    cell = _case("independent", 8, K)
    yield _row(
        "22",
        "broadening in theta",
        cell,
        published=rules.broadening_angle(cell.array.size, _D, _V),
        corrected=rules.broadening_angle_corrected(cell.array.size, _D, _V),
        truth=_broadening(cell) / _PSI_PER_SINE,
    )


def rows() -> list[Row]:
    """Return a row for each rule and case; ``corrected`` repeats a rule that is right."""
    return [
        *_pattern_rows(),
        *_directivity_rows(),
        *_pointing_rows(),
        *_normalised_pattern_rows(),
        *_broadening_rows(),
    ]
