"""Write a graph as machine instructions, in LLVM's own language.

The loops use explicit vector types, which LLVM maps to AVX-512, AVX2 or NEON. Nothing is left
to the auto-vectoriser, and no fast-math flag is set.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from numba.core import cgutils
from numba.core.cgutils import ir

from kernels.engine.graph import Node, in_order
from kernels.engine.loops.layout import LONG, Layout
from kernels.engine.operations import OPERATIONS, LookupTable

F64, I64, I32, I8, I1 = ir.DoubleType(), *map(ir.IntType, (64, 32, 8, 1))
_BLOCK = 200  # operations


class Lanes:
    """Arithmetic on `width` points at once."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width

    def of(self, element: Any) -> Any:
        return ir.VectorType(element, self.width)

    def constant(self, element: Any, value: float) -> Any:
        return ir.Constant(self.of(element), [value] * self.width)

    def splat(self, scalar: Any) -> Any:
        empty = ir.Constant(self.of(scalar.type), ir.Undefined)
        first = self.builder.insert_element(empty, scalar, I32(0))
        return self.builder.shuffle_vector(first, empty, self.constant(I32, 0))

    def sqrt(self, x: Any) -> Any:
        signature, name = ir.FunctionType(x.type, [x.type]), f"llvm.sqrt.v{self.width}f64"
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

    def opposite(self, condition: Any) -> Any:
        return self.builder.xor(condition, self.constant(I1, 1))

    def _gather(self, table: LookupTable, place: Any) -> Any:
        """The table's entries, which are constants of the loop. No place can read outside them."""
        b, name, last = self.builder, f"table_{table.name}", self.number(len(table) - 1)
        if (entries := b.module.globals.get(name)) is None:
            entries = cgutils.global_constant(b.module, name, cgutils.make_bytearray(table.data))
            entries.align = 8
        place = OPERATIONS["max"].llvm(self, place, self.number(0))  # which is 0 for NaN
        indices = b.fptosi(OPERATIONS["min"].llvm(self, place, last), self.of(I32))
        first, found = b.bitcast(entries, F64.as_pointer()), self.number(0)
        for lane in map(I32, range(self.width)):
            entry = b.load(b.gep(first, [b.extract_element(indices, lane)]))
            found = b.insert_element(found, entry, lane)
        return found

    def _start_a_block(self) -> None:
        """LLVM's time for one block grows as the square of its length."""
        block = self.builder.append_basic_block()
        self.builder.branch(block)
        self.builder.position_at_end(block)

    def compute(self, roots: Sequence[Node], operands: Mapping[Node, Any]) -> list[Any]:
        values = dict(operands)
        nodes = in_order(roots, operands)
        is_long = len(nodes) > LONG
        if not is_long:
            # By depth, so that independent chains interleave and hide each other's latency.
            nodes.sort(key=lambda node: node.depth)
        for count, node in enumerate(nodes, 1):
            if is_long and count % _BLOCK == 0:
                self._start_a_block()
            if node.op == "const":
                values[node] = self.constant(I1 if node.is_bool else F64, node.value.item())
            elif node.op == "lookup":
                values[node] = self._gather(node.value, values[node.args[0]])
            else:
                values[node] = OPERATIONS[node.op].llvm(self, *(values[arg] for arg in node.args))
        return [values[root] for root in roots]

    def _pointer(self, row: Any, index: Any, element: Any, target: Any) -> Any:
        start = self.builder.gep(self.builder.inttoptr(row, element.as_pointer()), [index])
        return self.builder.bitcast(start, target.as_pointer())

    def load(self, node: Node, row: Any, index: Any = None) -> Any:
        """The lanes from `index` on, or with no index the row's one value in every lane."""
        b, element = self.builder, I8 if node.is_bool else F64
        if index is None:
            value = self.splat(b.load(self._pointer(row, I64(0), element, element), align=1))
        else:
            value = b.load(self._pointer(row, index, element, self.of(element)), align=1)
        return b.icmp_unsigned("!=", value, self.constant(I8, 0)) if node.is_bool else value

    def store(self, value: Any, dtype: str, row: Any, index: Any) -> None:
        b = self.builder
        if dtype == "bool":
            value = b.zext(value, self.of(I8))
        elif dtype == "uint8":
            value = b.trunc(b.fptosi(value, self.of(I32)), self.of(I8))
        b.store(value, self._pointer(row, index, value.type.element, value.type), align=1)


def module(name: str, results: Sequence[Node], operands: Sequence[Node], layout: Layout) -> Any:
    """One function, which fills `results`. No row is under a vector long.

    It takes a table of each array's address, then the extents, then each array's outer strides.
    """
    signature = ir.FunctionType(ir.VoidType(), [I64.as_pointer()])
    function = ir.Function(ir.Module(), signature, name)
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    _nest_of_loops(builder, function.args[0], results, operands, layout)
    builder.ret_void()
    return function.module


def _nest_of_loops(
    builder: Any, table: Any, results: Sequence[Node], operands: Sequence[Node], layout: Layout
) -> None:
    b, lanes = builder, Lanes(builder, layout.width)
    n_arrays = len(operands) + len(results)
    n_entries = (n_arrays + 1) * (layout.outer + 1)
    entries = iter([b.load(b.gep(table, [I64(i)])) for i in range(n_entries)])
    addresses = [next(entries) for _ in range(n_arrays)]
    *outer, length = (next(entries) for _ in range(layout.outer + 1))
    strides = [[next(entries) for _ in outer] for _ in addresses]
    last = b.sub(length, I64(layout.width))

    with cgutils.loop_nest(b, outer, I64) as indices:
        rows = []
        for address, steps in zip(addresses, strides, strict=True):
            for index, step in zip(indices, steps, strict=True):
                address = b.add(address, b.mul(index, step))
            rows.append(address)
        sources = list(zip(operands, rows, layout.along_row, strict=False))
        values = {node: lanes.load(node, row) for node, row, varies in sources if not varies}
        with cgutils.for_range_slice(b, I64(0), length, I64(layout.width)) as (start, _):
            # The last pass steps back to end with the row, so no scalar remainder is needed.
            i = b.select(b.icmp_signed("<", start, last), start, last)
            values |= {node: lanes.load(node, row, i) for node, row, varies in sources if varies}
            answers = lanes.compute(results, values)
            for answer, dtype, row in zip(
                answers, layout.dtypes, rows[len(operands) :], strict=True
            ):
                lanes.store(answer, dtype, row, i)


def one_point(builder: Any, result: Node, operands: Mapping[Node, Any]) -> Any:
    """Emit `result` for scalar operands, as the body of a ufunc."""
    lanes = Lanes(builder, 1)
    (answer,) = lanes.compute([result], {node: lanes.splat(x) for node, x in operands.items()})
    answer = builder.extract_element(answer, I32(0))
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
