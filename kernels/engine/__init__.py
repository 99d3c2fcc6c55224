"""Turns a scalar formula into vector loops: trace it, stage it over the axes, emit the code."""

from kernels.engine.graph import Node, leaf, opaque
from kernels.engine.loops import disk_cache as disk_cache  # which notes the source as it is now
from kernels.engine.program import Program

__all__ = ["Node", "Program", "leaf", "opaque"]
