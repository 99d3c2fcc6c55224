"""Lazy results keep their own values, or raise."""

import pytest
import xarray as xr

import studies
import sweep
from kernels import InputError
from sweep import Grid, StoreError
from sweep.execution.processes import local_client
from tests.studies.kinds.optimise.girders import CHOOSE, under_a_column
from tests.support import BEAM

FIRST, SECOND = (Grid(**BEAM | {"fc": fc}) for fc in ([30, 40], [50, 60]))


@pytest.mark.parametrize("place", ["{}/s", "memory://{}/s"])
def test_overwritten_results_raise_and_loaded_ones_are_kept(tmp_path, place):
    store = place.format(tmp_path)
    lazy = [sweep.run("sst", FIRST, store=store), sweep.open(store), sweep.open(store, chunks=None)]
    loaded = sweep.open(store).load()
    sweep.run("sst", SECOND, store=store, overwrite=True)
    for results in lazy:
        with pytest.raises(StoreError, match="replaced or removed since"):
            results.V.load()
    xr.testing.assert_equal(loaded, sweep.run("sst", FIRST))


def test_the_same_study_may_be_resumed_or_run_again_under_them(tmp_path):
    first = sweep.run("sst", FIRST, store=tmp_path / "s", chunk_size=1)
    (tmp_path / "s" / "V" / "c.0.1").unlink()
    with pytest.raises(StoreError, match="lost a chunk of V"):
        first.compute()
    watched = sweep.open(tmp_path / "s", partial=True)
    assert watched.V.isnull().sum() == 1
    for overwrite in (False, True):
        sweep.run("sst", FIRST, store=tmp_path / "s", chunk_size=1, overwrite=overwrite)
        for results in (first, watched):
            xr.testing.assert_equal(results.compute(), sweep.run("sst", FIRST))


def test_a_cluster_does_not_answer_with_what_it_kept_of_the_old_store(tmp_path):
    with local_client(1) as client:
        kept = client.persist(sweep.run("sst", FIRST, store=tmp_path / "s").V.data)
        old = client.compute(kept).result()
        lazy = sweep.open(tmp_path / "s")
        new = sweep.run("sst", SECOND, store=tmp_path / "s", overwrite=True)
        assert (client.compute(new.V.data).result() > old).all()
        with pytest.raises(StoreError):
            client.compute(lazy.V.data).result()


def test_a_run_that_is_refused_does_not_erase_the_store_it_was_to_replace(tmp_path):
    study = ("ec2_2004", under_a_column(), CHOOSE, ["cost", "carbon"])
    good = studies.optimise(*study, store=tmp_path / "s").load()
    with pytest.raises(InputError):
        studies.optimise(*study, store=tmp_path / "s", overwrite=True, workers=-1)
    xr.testing.assert_equal(sweep.open(tmp_path / "s"), good)


def test_a_damaged_chunk_is_named_with_its_cure(cli, tmp_path):
    sweep.run("sst", FIRST, store="s")
    chunk = next((tmp_path / "s" / "V").glob("c.*"))
    chunk.write_bytes(chunk.read_bytes()[:-5])
    assert "info --verify" in cli("export", "s", code=2).err
