"""Tell the caller how far a run has got, by their own function or by a bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kernels import InputError

#: Called with the chunks that are finished, and their total.
Progress = Callable[[int, int], None]


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress | None]:
    """The function to report to. True draws a bar, on a terminal or in a notebook."""
    if progress is not True:
        if progress and not callable(progress):
            raise InputError(
                f"progress = {progress!r} must be True, False or a function of (finished, total)."
            )
        yield progress or None
        return
    from tqdm import tqdm  # its text bar needs no widgets, so it shows in any notebook

    with tqdm(unit=" chunks") as bar:

        def show(finished: int, total: int) -> None:
            bar.total = total
            bar.update(finished - bar.n)

        yield show


def counter(progress: Progress | None, finished: int, total: int) -> Callable[..., None]:
    """Report the start, and give the function to call as each chunk ends."""

    def count(*_: object) -> None:
        nonlocal finished
        finished += 1
        if progress:
            progress(finished, total)

    if progress:
        progress(finished, total)
    return count
