"""Several loops as one list of tasks, which any number of threads work through without the GIL.

A task is a loop, or a share of one. Each thread takes the next that is free, so none waits for
another to wake. A point's result does not depend on which thread computes it.
"""

import ctypes
import math
import operator
import sys
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.engine.loops import cores, machine_code
from kernels.engine.loops.passes import Walk

Box = tuple[list[int], list[int]]  # its first point, and its length along each axis

SHARE = 2**18  # operations that outweigh handing them to another thread: about 50 µs
SHARES_EACH = 16  # for each thread, so that all finish together
LONG_SHARE = 2**25  # operations, about 10 ms. Longer shares are cut again, up to MOST_SHARES
MOST_SHARES = 4096
TURN = 8  # shares that the caller runs between looks for Ctrl-C
ALIGNED = 64  # a row is cut at multiples of this many points, which no vector exceeds

# A list begins with these five words. Three follow for each task, and then the loops' tables.
NEXT, DONE, COUNT, IS_CANCELLED, GIVE_WAY, HEADER = range(6)

#: work(list, most, awaited) runs up to `most` tasks, and gives 0 if more are left. Otherwise it
#: waits until `awaited` are done, and gives 1.
_WORK = """
define internal void @wait_for(ptr %list, i64 %count) nounwind {
  %done_at = getelementptr i64, ptr %list, i64 1
  %give_way_at = getelementptr i64, ptr %list, i64 4
  br label %look
look:
  %done = load atomic i64, ptr %done_at acquire, align 8
  %is_ready = icmp sge i64 %done, %count
  br i1 %is_ready, label %ready, label %wait
wait:
  %give_way = load ptr, ptr %give_way_at
  call i32 %give_way()
  br label %look
ready:
  ret void
}

define i64 @NAME(ptr %list, i64 %most, i64 %awaited) nounwind {
start:
  %done_at = getelementptr i64, ptr %list, i64 1
  %count_at = getelementptr i64, ptr %list, i64 2
  %cancelled_at = getelementptr i64, ptr %list, i64 3
  %tasks = getelementptr i64, ptr %list, i64 5
  %count = load i64, ptr %count_at
  br label %take
take:
  %left = phi i64 [%most, %start], [%fewer, %finish]
  %i = atomicrmw add ptr %list, i64 1 monotonic
  %is_task = icmp slt i64 %i, %count
  br i1 %is_task, label %prepare, label %none_left
prepare:
  %task_at = getelementptr [3 x i64], ptr %tasks, i64 %i
  %task = load [3 x i64], ptr %task_at
  %follows = extractvalue [3 x i64] %task, 2
  call void @wait_for(ptr %list, i64 %follows)
  %cancelled = load atomic i64, ptr %cancelled_at monotonic, align 8
  %is_wanted = icmp eq i64 %cancelled, 0
  br i1 %is_wanted, label %run, label %finish
run:
  %address = extractvalue [3 x i64] %task, 0
  %loop = inttoptr i64 %address to ptr
  %place = extractvalue [3 x i64] %task, 1
  %table = getelementptr i64, ptr %list, i64 %place
  call void %loop(ptr %table)
  br label %finish
finish:
  atomicrmw add ptr %done_at, i64 1 release
  %fewer = sub i64 %left, 1
  %goes_on = icmp sgt i64 %fewer, 0
  br i1 %goes_on, label %take, label %some_left
some_left:
  ret i64 0
none_left:
  call void @wait_for(ptr %list, i64 %awaited)
  ret i64 1
}
"""

_word_at = ctypes.c_ssize_t.from_address


@cache
def _work() -> Callable[[int, int, int], int]:
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
    return signature(machine_code.address_of_text(_WORK))


@cache
def _give_way() -> int:
    """The address of the system's function that lets another thread have this core."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def address_of(array: NDArray[Any]) -> int:
    """That of its first element, as PyArray_DATA reads it. `array.ctypes` is ten times as slow."""
    return _word_at(id(array) + object.__basicsize__).value


class Place(NamedTuple):
    """Where a loop finds one of its arrays."""

    array: int  # among those that the list is run on
    offset: int = 0  # in bytes


class Placed(NamedTuple):
    """A loop, and where its arrays are."""

    address: int  # of the loop's code
    places: Sequence[Place]
    walk: Walk

    def table(self, start: Sequence[int] = (), lengths: Sequence[int] = ()) -> list[int]:
        """What the loop reads to fill a box of its points, with offsets in place of addresses."""
        offsets = [
            place.offset + sum(map(operator.mul, start, steps))
            for place, steps in zip(self.places, self.walk.strides, strict=True)
        ]
        outer_strides = [step for steps in self.walk.strides for step in steps[:-1]]
        return [*offsets, *(lengths or self.walk.extents), *outer_strides]

    def shares(self, threads: int) -> list[list[int]]:
        """The table of each share, in the order in which they are taken."""
        work = self.walk.operations * math.prod(self.walk.extents)
        for_threads = min(work // SHARE, threads * SHARES_EACH) if threads > 1 else 1
        wanted = max(for_threads, min(work // LONG_SHARE, MOST_SHARES))
        if wanted <= 1:
            return [self.table()]
        tables = [self.table(*box) for box in _even_boxes(self.walk.extents, wanted)]
        # Threads keep far apart, or each would clear the same fresh page of memory.
        apart = -(-len(tables) // threads)
        return [table for first in range(apart) for table in tables[first::apart]]


def boxes(extents: Sequence[int], axis: int, edges: Sequence[int]) -> list[Box]:
    """In C order: one step along each earlier axis, and from edge to edge along this one."""
    return [
        ([*before, start], [*[1] * axis, stop - start, *extents[axis + 1 :]])
        for before in np.ndindex(*extents[:axis])
        for start, stop in pairwise(edges)
    ]


def _even_boxes(extents: Sequence[int], wanted: int) -> list[Box]:
    """About so many, of about one size."""
    row = len(extents) - 1
    axis = next((i for i in range(row) if math.prod(extents[: i + 1]) >= wanted), row)
    unit = ALIGNED if axis == row else 1
    units = max(extents[axis] // unit, 1)
    parts = min(-(-wanted // math.prod(extents[:axis])), units)
    starts = [i * units // parts * unit for i in range(parts)]
    return boxes(extents, axis, [*starts, extents[axis]])


class TaskList:
    """Passes that run one after another, each shared among `threads` if it is long enough."""

    def __init__(self, passes: Sequence[Placed], threads: int) -> None:
        shares = [each.shares(threads) for each in passes]
        self.count = sum(map(len, shares))
        self.helpers = min(threads, max(map(len, shares), default=1)) - 1
        self.turn = len(passes) + TURN
        tasks: list[int] = []
        tables: list[int] = []
        addresses: list[int] = []  # the words that hold an array's address
        arrays: list[int] = []
        for each, its_shares in zip(passes, shares, strict=True):
            follows = len(tasks) // 3
            for table in its_shares:
                place = HEADER + 3 * self.count + len(tables)
                tasks += (each.address, place, follows)
                tables += table
                addresses += range(place, place + len(each.places))
                arrays += (x.array for x in each.places)
        self.words = np.array([0, 0, self.count, 0, _give_way(), *tasks, *tables], np.int64)
        self.addresses = np.array(addresses, np.intp)
        self.arrays = np.array(arrays, np.intp)

    def run(self, arrays: list[NDArray[Any]]) -> None:
        """Once it has returned or raised, no thread writes to the arrays."""
        words = self.words.copy()
        words[self.addresses] += np.array([*map(address_of, arrays)])[self.arrays]
        work = _work()
        address = address_of(words)
        count = self.count
        # A helper may outlast this call, if it wakes late or Ctrl-C is pressed twice.
        in_use = [*arrays]

        def help_out(_kept: object = (words, in_use)) -> None:
            work(address, count + 1, 0)

        try:
            cores.ask(self.helpers, help_out)
            while not work(address, self.turn, count):
                pass
        except BaseException:
            words[IS_CANCELLED] = 1
            work(address, count + 1, count)
            raise
        in_use.clear()
