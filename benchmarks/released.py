"""Release 0.1.0, run from the git history in a process of its own, to be timed beside today's."""

import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

COMMIT, RELEASED = "fb66397", "0.1.0"

_SERVER = """
import pickle, shutil, sys, kernels, sweep
scope = dict(kernels=kernels, sweep=sweep, shutil=shutil)
while sys.stdin.buffer.peek(1):
    code, names = pickle.load(sys.stdin.buffer)
    scope.update(names)
    exec(code, scope)
    print(flush=True)
"""

#: Runs a statement, after binding some names that it keeps.
Runner = Callable[..., None]


@contextmanager
def released() -> Iterator[Runner | None]:
    """A way to run statements under the release, or None if its commit is not at hand."""
    archive = subprocess.run(
        ["git", "archive", COMMIT], cwd=Path(__file__).parent.parent, capture_output=True
    )
    if archive.returncode:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", _SERVER], cwd=folder, **pipes) as server:

            def run(code: str, **names: Any) -> None:
                pickle.dump((code, names), server.stdin)
                server.stdin.flush()
                if not server.stdout.readline():
                    raise RuntimeError(f"Release {RELEASED} failed on: {code}")

            yield run
