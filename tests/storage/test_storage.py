import resource
import shutil
import tracemalloc
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import beamstat
from beamstat.pipeline import work
from beamstat.storage.identity import Shard
from beamstat.storage.merging import gather, write_datasets
from beamstat.storage.parts import tallies_by_cell, write_tallies
from beamstat.storage.shards import fault_of, write_shard
from beamstat.storage.slabs import Work, slabs
from beamstat.storage.variables import Variable
from beamstat.study.loading import study_from

FORMAT_1 = Path(__file__).parents[1] / "format_1"


def test_a_dataset_of_format_1_opens_whole():
    with beamstat.open_results(FORMAT_1) as results:
        assert dict(results.sizes) == {
            "structure": 2,
            "M": 1,
            "K": 1,
            "P": 1,
            "delta_deg": 1,
            "sin_theta": 21,
        }
        assert len(results.load().data_vars) == 34
        cell = results.sel(structure="mirrored", M=1, K=4, P=1, delta_deg=60)
    assert cell["directivity_loss_analytic"] == pytest.approx(0.169658199)
    assert cell["power_analytic"].sel(sin_theta=0.3) == pytest.approx(0.0400657608)
    assert cell["power_simulated"].sel(sin_theta=0.3) == pytest.approx(0.04, rel=0.1)


def test_a_newer_format_is_refused_by_name(tmp_path):
    shutil.copy(FORMAT_1 / "statistics.nc", tmp_path)
    with netCDF4.Dataset(tmp_path / "statistics.nc", "a") as file:
        file.format_version = 7
    with pytest.raises(beamstat.ResultsError, match="format_version 7"):
        beamstat.open_results(tmp_path)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=4).map(tuple), st.integers(1, 2_000_000))
def test_slabs_cover_each_cell_once_within_their_size(shape, angles):
    visits = np.zeros(shape)
    for slab in slabs(SimpleNamespace(shape=shape, angles=angles, map_points=None)):
        visits[slab] += 1
        assert visits[slab].size == 1 or visits[slab].size * angles <= 1 << 20
    assert (visits == 1).all()


def test_shards_of_many_slabs_merge_into_the_right_places(tmp_path, monkeypatch):
    monkeypatch.setattr("beamstat.storage.slabs._CELLS_PER_SLAB", 2)
    sweep, sizes = (
        {"M": [1, 2], "Ny": [1, 2], "K": 2, "delta_deg": [10, 20, 30]},
        {"angles": 9, "map": 5},
    )
    study = study_from(
        {"sweep": sweep, "split_by": "Ny", "patterns": sizes, "simulation": {"trials": 50}}
    )
    shards = {"analytic": [], "simulation": []}
    for stage, placed in shards.items():
        for point in study.shard_points():
            placed.append((point, Shard(tmp_path / f"{stage}{point['Ny']}.nc", "mark")))
            write_shard(placed[-1][1], work.WORK[stage](study.narrowed(point)))
    write_datasets(
        study,
        shards,
        {name: tmp_path / f"{name}.nc" for name in ("statistics", "patterns", "maps")},
    )
    expected = beamstat.simulate(**sweep, **sizes, trials=50).assign(
        beamstat.predict(**sweep, **sizes).data_vars
    )
    with beamstat.open_results(tmp_path) as results:
        xr.testing.assert_equal(results, expected)


@pytest.fixture
def few_open_files():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    in_use = len(list(Path("/dev/fd").iterdir()))
    resource.setrlimit(resource.RLIMIT_NOFILE, (in_use + 20, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("held", [20_000, 850_000])
def test_parts_are_folded_with_few_files_and_little_memory(
    tmp_path, monkeypatch, few_open_files, held
):
    monkeypatch.setattr("beamstat.storage.parts._VALUES_HELD", held)
    sizes = [10_000, 7, 1500, 10_000, 10_000, 10_000, 10_000]
    parts = [Shard(tmp_path / f"{number}.nc", "mark") for number in range(40)]
    for number, part in enumerate(parts):
        write_tallies(part, (number + cell + np.arange(size) for cell, size in enumerate(sizes)))
    tracemalloc.start()
    sums = [sum(tallies) for tallies in tallies_by_cell(parts)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    for cell, (size, total) in enumerate(zip(sizes, sums, strict=True)):
        np.testing.assert_array_equal(total, sum(range(40)) + 40 * (cell + np.arange(size)))
    assert peak < 2 * 8 * held + 1e6


def test_more_shards_merge_than_files_may_be_open(tmp_path, few_open_files):
    sweep = {"structure": "I", "M": 1, "K": 2, "delta_deg": list(range(40))}
    study = study_from({"sweep": sweep, "split_by": "delta_deg", "patterns": False})
    variables = {"size": Variable("the error's size")}
    shards = [
        (point, Shard(tmp_path / f"{point['delta_deg']}.nc", "mark"))
        for point in study.shard_points()
    ]
    for point, shard in shards:
        result = {"size": point["delta_deg"]}
        write_shard(shard, Work(study.narrowed(point), variables, lambda _, result=result: result))
    merged = np.empty(study.shape)
    gather(study, shards, {"size": merged})
    assert merged.ravel().tolist() == sweep["delta_deg"]


def test_a_shard_is_not_called_damaged_for_want_of_files(tmp_path, few_open_files):
    shard = Shard(tmp_path / "sound.nc", "mark")
    write_tallies(shard, [np.ones(3)])
    with ExitStack() as held:
        with suppress(OSError):
            while True:
                held.enter_context(shard.path.open())
        with pytest.raises(OSError, match="Too many open files"):
            fault_of(shard)
