"""Compile loops with numba's LLVM, once for each machine, and load them without numba itself.

numba takes a second to load its first function, even from its cache. A loop is named by a hash of
its arithmetic, the emitter's source and the processor, so no edit is missed.
"""

import hashlib
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import llvmlite
from llvmlite import binding as llvm

from kernels.engine.graph import Node, digest, in_order
from kernels.engine.late_imports import IMPORTING, fork_safe
from kernels.engine.loops import disk_cache
from kernels.engine.loops.layout import LONG, Layout

_lock = fork_safe(threading.Lock())
_loaded: dict[str, int] = {}


@cache
def processor() -> tuple[str, str]:
    """Its name and features, which numba's own settings may narrow."""
    name, features = map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))
    if features is None:
        try:
            features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
        if os.environ.get("NUMBA_ENABLE_AVX", "").strip() == "0" and "+avx" in features:
            features = features.replace("+avx", "-avx") + ",-avx"  # last, since +fma implies it
    return name or llvm.get_host_cpu_name(), features


def register_width() -> int:
    """How many float64 values one vector register holds."""
    features = processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def _toolchain() -> str:
    """All that machine code depends on, besides its own arithmetic."""
    return repr((disk_cache.ENGINE, llvmlite.__version__, llvm.get_process_triple(), processor()))


def _machine(optimised: bool = True) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = processor()
    placing = "static" if target.name.startswith("x86") else "default"  # as numba has it
    return target.create_target_machine(name, features, 3 * optimised, placing, jit=True)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), _machine())


def name_for(*content: object) -> str:
    """That of the code which this engine makes of the content, for this processor."""
    return "k" + hashlib.sha256(repr((*content, _toolchain())).encode()).hexdigest()[:24]


def _parsed(text: str, machine: Any) -> Any:
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    return module


def _address(name: str, compiled: Callable[[], bytes]) -> int:
    """Where the function of this name lies in memory. It is `compiled` unless it is cached."""
    with _lock:
        if name not in _loaded:
            if (code := disk_cache.read(name)) is None:
                code = compiled()
                disk_cache.write(name, code)
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded[name] = _engine().get_function_address(name)
        return _loaded[name]


def address_of_text(text: str) -> int:
    """The address of the function NAME, which `text` gives in LLVM's own language."""
    name = name_for(text)

    def compiled() -> bytes:
        machine = _machine()
        return machine.emit_object(_parsed(text.replace("NAME", name), machine))

    return _address(name, compiled)


class Loop(NamedTuple):
    """A serial loop that fills `results`."""

    results: tuple[Node, ...]
    operands: tuple[Node, ...]
    layout: Layout

    def name(self) -> str:
        return name_for(digest(self.results, self.operands), self.layout)

    @property
    def is_long(self) -> bool:
        return len(in_order(self.results, self.operands)) > LONG

    def _module(self, name: str, machine: Any) -> Any:
        with IMPORTING:
            from kernels.engine.loops import emit  # numba takes a while to import

        module = _parsed(str(emit.module(name, *self)), machine)
        if self.is_long or self.layout.wide_masks:  # which the optimiser would narrow again
            return module
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_unrolling = options.slp_vectorization = False
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(module, builder)
        return module

    def assembly(self) -> str:
        with _lock:
            return (machine := _machine()).emit_assembly(self._module("loop", machine))

    def is_compiled(self) -> bool:
        return (name := self.name()) in _loaded or disk_cache.read(name) is not None

    def address(self) -> int:
        """That of its function, which takes the address of a table of its arrays and extents."""
        name = self.name()

        def compiled() -> bytes:
            machine = _machine(optimised=not self.is_long)
            return machine.emit_object(self._module(name, machine))

        return _address(name, compiled)
