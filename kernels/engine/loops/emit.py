"""Write a graph as machine instructions, in LLVM's own language.

The loops use explicit vector types, which LLVM maps to AVX-512, AVX2 or NEON. Nothing is left
to the auto-vectoriser, and no fast-math flag is set.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from numba.core import cgutils
from numba.core.cgutils import ir

from kernels.engine.graph import Node, in_order
from kernels.engine.loops.layout import LONG, Layout
from kernels.engine.operations import OPERATIONS, LookupTable

F64 = ir.DoubleType()
I64 = ir.IntType(64)
I32 = ir.IntType(32)
I8 = ir.IntType(8)
I1 = ir.IntType(1)
_BLOCK = 200  # operations


class Lanes:
    """Arithmetic on `width` points at once.

    A condition is a *mask*. AVX-512 has registers for masks of one bit a point. Elsewhere they are
    `wide`, like the numbers that they choose between, or LLVM would pack and unpack each one.
    """

    def __init__(self, builder: Any, width: int, wide: bool = False) -> None:
        self.builder = builder
        self.width = width
        self.wide = wide
        self.mask = I64 if wide else I1
        self.code = I64 if wide else I8  # the type of a small whole number, such as a status

    def of(self, element: Any) -> Any:
        return ir.VectorType(element, self.width)

    def constant(self, element: Any, value: float) -> Any:
        return ir.Constant(self.of(element), [value] * self.width)

    def splat(self, scalar: Any) -> Any:
        empty = ir.Constant(self.of(scalar.type), ir.Undefined)
        first = self.builder.insert_element(empty, scalar, I32(0))
        return self.builder.shuffle_vector(first, empty, self.constant(I32, 0))

    def sqrt(self, x: Any) -> Any:
        signature = ir.FunctionType(x.type, [x.type])
        name = f"llvm.sqrt.v{self.width}f64"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, [x])

    def number(self, value: float) -> Any:
        return self.constant(F64, value)

    def whole(self, value: int) -> Any:
        return self.constant(I64, value)

    def bits(self, x: Any) -> Any:
        return self.builder.bitcast(x, self.of(I64))

    def small_as_number(self, whole: Any) -> Any:
        """Through 32 bits, which every processor converts in vectors."""
        return self.builder.sitofp(self.builder.trunc(whole, self.of(I32)), self.of(F64))

    def as_mask(self, bits: Any) -> Any:
        return self.builder.sext(bits, self.of(self.mask))

    def _as_bits(self, mask: Any) -> Any:
        if not self.wide:
            return mask
        if getattr(mask, "opname", "") == "sext":
            return mask.operands[0]
        return self.builder.icmp_signed("<", mask, self.whole(0))

    def choose(self, mask: Any, x: Any, y: Any) -> Any:
        return self.builder.select(self._as_bits(mask), x, y)

    def opposite(self, mask: Any) -> Any:
        return self.builder.xor(mask, self.constant(self.mask, -1))

    def _gather(self, table: LookupTable, place: Any) -> Any:
        """The table's entries, which are constants of the loop. No place can read outside them."""
        b = self.builder
        name = f"table_{table.name}"
        last = self.number(len(table) - 1)
        if (entries := b.module.globals.get(name)) is None:
            entries = cgutils.global_constant(b.module, name, cgutils.make_bytearray(table.data))
            entries.align = 8
        place = OPERATIONS["max"].llvm(self, place, self.number(0))  # which is 0 for NaN
        indices = b.fptosi(OPERATIONS["min"].llvm(self, place, last), self.of(I32))
        first = b.bitcast(entries, F64.as_pointer())
        found = self.number(0)
        for lane in map(I32, range(self.width)):
            entry = b.load(b.gep(first, [b.extract_element(indices, lane)]))
            found = b.insert_element(found, entry, lane)
        return found

    def _start_a_block(self) -> None:
        """LLVM's time for one block grows as the square of its length."""
        block = self.builder.append_basic_block()
        self.builder.branch(block)
        self.builder.position_at_end(block)

    def compute(self, nodes: Sequence[Node], values: dict[Node, Any]) -> None:
        """Add these nodes, which are in order, to the `values` that they follow from."""
        is_long = len(nodes) > LONG
        if not is_long:
            # By depth, so that independent chains interleave and hide each other's latency.
            nodes = sorted(nodes, key=lambda node: node.depth)
        for count, node in enumerate(nodes, 1):
            if is_long and count % _BLOCK == 0:
                self._start_a_block()
            if node.op == "const" and node.is_bool:
                values[node] = self.constant(self.mask, -int(node.value))
            elif node.op == "const":
                values[node] = self.number(node.value.item())
            elif node.op == "lookup":
                values[node] = self._gather(node.value, values[node.args[0]])
            else:
                values[node] = OPERATIONS[node.op].llvm(self, *(values[arg] for arg in node.args))

    def as_code(self, result: Node, nodes: Sequence[Node], values: Mapping[Node, Any]) -> Any:
        """A small whole number. Choices and sums of constants are quicker made in integers."""
        b = self.builder
        codes: dict[Node, Any] = {}
        for node in nodes:
            if node.op == "const" and not node.is_bool and node.value in range(256):
                codes[node] = self.constant(self.code, int(node.value))
            elif node.op == "where" and all(x in codes for x in node.args[1:]):
                codes[node] = self.choose(values[node.args[0]], *(codes[x] for x in node.args[1:]))
            elif node.op == "add" and all(x in codes for x in node.args):
                codes[node] = b.add(*(codes[x] for x in node.args))
        if result in codes:
            return codes[result]
        return b.fptosi(values[result], self.of(I32))

    def _pointer(self, row: Any, index: Any, element: Any, target: Any) -> Any:
        start = self.builder.gep(self.builder.inttoptr(row, element.as_pointer()), [index])
        return self.builder.bitcast(start, target.as_pointer())

    def load(self, node: Node, row: Any, index: Any = None) -> Any:
        """The lanes from `index` on, or with no index the row's one value in every lane."""
        b = self.builder
        element = I8 if node.is_bool else F64
        if index is None:
            value = self.splat(b.load(self._pointer(row, I64(0), element, element), align=1))
        else:
            value = b.load(self._pointer(row, index, element, self.of(element)), align=1)
        if not node.is_bool:
            return value
        if self.wide:
            return b.sub(self.whole(0), b.zext(value, self.of(I64)))
        return b.icmp_unsigned("!=", value, self.constant(I8, 0))

    def store(self, value: Any, dtype: str, row: Any, index: Any) -> None:
        b = self.builder
        if dtype == "bool":
            value = b.zext(self._as_bits(value), self.of(I8))
        elif dtype == "uint8":
            value = b.trunc(value, self.of(I8))
        b.store(value, self._pointer(row, index, value.type.element, value.type), align=1)


def module(name: str, results: Sequence[Node], operands: Sequence[Node], layout: Layout) -> Any:
    """One function, which fills `results`. No row is under a vector long.

    It takes a table of each array's address, then the extents, then each array's outer strides.
    """
    signature = ir.FunctionType(ir.VoidType(), [I64.as_pointer()])
    function = ir.Function(ir.Module(), signature, name)
    function.attributes.add("nounwind")
    function.attributes.alignstack = 64  # or each vector that is set aside spans two cache lines
    builder = ir.IRBuilder(function.append_basic_block())
    _nest_of_loops(builder, function.args[0], results, operands, layout)
    builder.ret_void()
    return function.module


def _nest_of_loops(
    builder: Any, table: Any, results: Sequence[Node], operands: Sequence[Node], layout: Layout
) -> None:
    b = builder
    lanes = Lanes(builder, layout.width, layout.wide_masks)
    n_arrays = len(operands) + len(results)
    n_entries = (n_arrays + 1) * (layout.outer + 1)
    entries = iter([b.load(b.gep(table, [I64(i)])) for i in range(n_entries)])
    addresses = [next(entries) for _ in range(n_arrays)]
    *outer, length = (next(entries) for _ in range(layout.outer + 1))
    strides = [[next(entries) for _ in outer] for _ in addresses]
    last = b.sub(length, I64(layout.width))

    nodes = in_order(results, operands)
    varying = {node for node, varies in zip(operands, layout.along_row, strict=True) if varies}
    for node in nodes:
        if not varying.isdisjoint(node.args):
            varying.add(node)

    with ExitStack() as loops:
        rows = addresses
        for axis, extent in enumerate(outer):
            index = loops.enter_context(cgutils.for_range(b, extent)).index
            rows = [
                b.add(x, b.mul(index, steps[axis])) for x, steps in zip(rows, strides, strict=True)
            ]
        sources = list(zip(operands, rows, strict=False))
        values = {node: lanes.load(node, row) for node, row in sources if node not in varying}
        lanes.compute([node for node in nodes if node not in varying], values)
        with cgutils.for_range_slice(b, I64(0), length, I64(layout.width)) as (start, _):
            # The last pass steps back to end with the row, so no scalar remainder is needed.
            i = b.select(b.icmp_signed("<", start, last), start, last)
            values |= {node: lanes.load(node, row, i) for node, row in sources if node in varying}
            lanes.compute([node for node in nodes if node in varying], values)
            targets = zip(results, layout.dtypes, rows[len(operands) :], strict=True)
            for node, dtype, row in targets:
                answer = lanes.as_code(node, nodes, values) if dtype == "uint8" else values[node]
                lanes.store(answer, dtype, row, i)


def one_point(builder: Any, result: Node, operands: Mapping[Node, Any]) -> Any:
    """Emit `result` for scalar operands, as the body of a ufunc."""
    lanes = Lanes(builder, 1)
    values = {node: lanes.splat(x) for node, x in operands.items()}
    lanes.compute(in_order([result], operands), values)
    answer = builder.extract_element(values[result], I32(0))
    _clear_float_flags(builder, answer)
    return answer


def _clear_float_flags(b: Any, answer: Any) -> None:
    """Stop NumPy warning about the side of a `where` that was computed and not taken."""
    test, clear = (
        cgutils.get_or_insert_function(b.module, ir.FunctionType(I32, [I32]), name)
        for name in ("fetestexcept", "feclearexcept")
    )
    # An empty instruction that needs the answer keeps the arithmetic ahead of the calls.
    b.asm(ir.FunctionType(ir.VoidType(), [I64]), "", "r,~{memory}", [b.bitcast(answer, I64)], True)
    raised = b.call(test, [I32(0x3F)])  # the flags' bits differ by platform, within these
    with b.if_then(b.icmp_unsigned("!=", b.and_(raised, I32(0x1F)), I32(0))):
        b.call(clear, [raised])
