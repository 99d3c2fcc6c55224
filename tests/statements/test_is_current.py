"""What is shown is current: whatever happens between two calls, the second is fresh or an error."""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest
import xarray as xr
from hypothesis import given, note

import studies
import sweep
from kernels import InputError
from sweep import StoreError
from tests.support import examples, seeds

RANDOM = 'random.fc = { dist = "lognormal", bias = 1.15, cov = 0.12 }'
LOAD = "beam.V_u = 600\nbeam.phi = 0.75"
WIDTHS = list(range(50, 900, 5))
#: For each kind, further keys of [study], and the rest of its file.
KINDS = {
    "sweep": ("", "beam.b = 300"),
    "sensitivity": (', method = "local"', "beam.b = 300"),
    "reliability": (', method = "form"', f"beam.b = 300\nbeam.dead = 700\n{RANDOM}"),
    "design": ("", f'{LOAD}\nsolve = {{ input = "b", low = 50, high = 900 }}'),
    "optimise": ("", f'{LOAD}\nchoose.b = {WIDTHS}\noptimise.minimise = ["b", "-V"]'),
}
STUDY = """
study = {{ kind = "{kind}", models = ["mine"], include = ["mine.py"], beams = "beams.csv"{keys} }}
grid.fc = [{fc}, 50]
beam.a_d = 1
beam.rho = 0.05
{rest}
"""
MODEL = """
import kernels
{helper}

@kernels.model
def mine(fc, b, d):
    return strength(fc) * b * d / 1000
"""
FROM_ANOTHER_FOLDER = "import sys\nsys.path.append(r'{}')\nfrom concrete_rule import strength"
HELPER = "def strength(fc):\n    return 0.{k} * fc**0.5\n"


def write(path, text):
    """An edit keeps the file's time, as one within the same second does."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


def write_study(folder, kind, k, fc, d, is_in_one_file=False):
    keys, rest = KINDS[kind]
    helper = HELPER.format(k=k)
    write(folder / "study.toml", STUDY.format(kind=kind, keys=keys, fc=fc, rest=rest))
    write(folder / "beams.csv", f"specimen,d (mm)\nA,{d}\nB,800\n")
    write(folder / "rules" / "concrete_rule.py", helper)
    imported = FROM_ANOTHER_FOLDER.format(folder / "rules")
    write(folder / "mine.py", MODEL.format(helper=helper if is_in_one_file else imported))


def from_scratch(kind, state):
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), kind, **state, is_in_one_file=True)
        return studies.run_study(Path(folder, "study.toml"))


def interrupt(finished, total):
    if finished:
        raise KeyboardInterrupt


def assert_is_right_or_refused(read, right):
    with suppress(StoreError):
        xr.testing.assert_equal(read().compute(), right)


def test_every_kind_of_study_is_covered():
    assert set(KINDS) == set(studies.KINDS)


@pytest.mark.filterwarnings("ignore:mine.py names a folder of this machine")
@pytest.mark.parametrize("kind", KINDS)
@examples(2)
@given(seeds)
def test_whatever_happens_between_two_runs(kind, seed):
    rng = Random(seed)
    state = {"k": 7, "fc": 30, "d": 900}
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        patch.setattr(sys, "dont_write_bytecode", False)
        folder = Path(name)
        store = folder / "out" / "results.zarr"

        def run(**options):
            options |= {"figures": "none", "chunk_size": rng.choice([1, 2]), "workers": 1}
            return studies.run_study(folder / "study.toml", folder / "out", **options)

        write_study(folder, kind, **state)
        right = from_scratch(kind, state)
        held = [(run(), right)]
        for edited in rng.sample(list(state), len(state)):
            state[edited] += 1
            accident = rng.choice(["none", "interrupted", "removed", "lost a chunk"])
            note((edited, accident))
            write_study(folder, kind, **state)
            before, right = right, from_scratch(kind, state)
            assert not right.equals(before)
            if accident == "interrupted":
                with pytest.raises(KeyboardInterrupt):
                    run(overwrite=True, progress=interrupt)
                assert not (folder / "out" / "report.html").exists()
                assert_is_right_or_refused(lambda: sweep.open(store), right)
            elif accident == "removed":
                shutil.rmtree(store)
            elif accident == "lost a chunk":
                next((store / "status").glob("c.*")).unlink()
            for results, its_values in held:
                assert_is_right_or_refused(results.copy, its_values)
            with suppress(InputError):
                xr.testing.assert_equal(run().compute(), right)
            xr.testing.assert_equal(run(overwrite=True).compute(), right)
            for results, its_values in held:
                assert_is_right_or_refused(results.copy, its_values)
            held += [(run(), right), (sweep.open(store, chunks=None), right)]
