"""Teaches numba the vector type behind `lanes`. It speaks LLVM.

LLVM can find vectors in a loop by itself, but silently gives up at a table look-up or an inner loop. As a type
of their own they are certain, on any processor.

An operation here takes its arguments' types. It gives the type of its result and a function that emits it, or
None if it does not apply.
"""

import math
import operator
from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from itertools import product
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

LANES = 16  # Two AVX-512 registers, so that one is at work while the other waits for a division.
SCRATCH_SIZE, LARGE_SCRATCH_SIZE = 5 * LANES, 32 * LANES

Emit = Callable[..., Any]
Operation = Callable[..., tuple[Any, Emit] | None]

_INT32, _INT64, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_CACHE_LINE_BYTES = 64
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_default(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lanes = ir.VectorType(manager.lookup(vector.element).get_value_type(), LANES)
        super().__init__(manager, vector, lanes)  # type: ignore[no-untyped-call]


_FLOATS, _FLAGS = _Vector(types.float64), _Vector(types.boolean)


def register(function: Callable[..., Any], operation: Operation, *patterns: tuple[Any, ...]) -> None:
    """Compile calls of `function` by `operation`: all of them, or those whose types match one of the patterns."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, _keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            if patterns and not any(isinstance(kind, _Vector) for kind in kinds):
                return None
            found = operation(*kinds)
            return signature(found[0], *kinds) if found else None

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        found = operation(*called.args)
        assert found is not None
        # Or vectors that are set aside on the stack would straddle cache lines, and slow a kernel by half.
        builder.function.attributes.alignstack = _CACHE_LINE_BYTES
        builder.function.attributes.add("nounwind")  # True anyway, and llvmlite drops an alignment that stands alone.
        return found[1](context, builder, *values)

    infer_global(function, types.Function(Typing))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(lower)


def register_replacing(function: Callable[..., Any]) -> None:
    """Compile `function(record, **fields)` as the named tuple with those fields replaced."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            (record,) = kinds
            fields = dict(zip(record.fields, record, strict=True)) | keywords
            result = types.BaseTuple.from_types(list(map(types.unliteral, fields.values())), record.instance_class)
            names = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in ("record", *keywords)]
            return signature(result, record, *keywords.values()).replace(pysig=Signature(names))

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        record, *given = values
        fields = dict(zip(called.args[0].fields, cgutils.unpack_tuple(builder, record), strict=True))
        fields |= zip(list(called.pysig.parameters)[1:], given, strict=True)
        return context.make_tuple(builder, called.return_type, list(fields.values()))

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _widest(*kinds: Any) -> Any:
    return _FLOATS if any(isinstance(kind, _Vector) for kind in kinds) else types.float64


def _convert(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """Cast a number, and copy it to every lane if lanes are wanted."""
    if kind == wanted or not isinstance(wanted, _Vector):
        return context.cast(builder, value, kind, wanted)
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, wanted.element), _INT32(0))
    return builder.shuffle_vector(first, blank, _shuffle([0] * LANES))


def _as_wide_as(value: Any, element: Any) -> Any:
    return ir.VectorType(element, LANES) if isinstance(value.type, ir.VectorType) else element


def _constant(kind: Any, number: float) -> Any:
    return kind([number] * LANES if isinstance(kind, ir.VectorType) else number)


def _shuffle(lanes: Iterable[int]) -> Any:
    order = list(lanes)
    return ir.VectorType(_INT32, len(order))(order)


def _each_lane(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, _INT32(lane)) for lane in range(LANES)]


def _from_lanes(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(_DOUBLE, LANES)(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT32(lane))
    return vector


def _arithmetic(emit: Emit, takes: Any = None, gives: Any = None) -> Operation:
    """An operation whose arguments are all brought to one type first: `takes`, or as many floats as the widest."""

    def operation(*kinds: Any) -> tuple[Any, Emit]:
        wanted = takes or _widest(*kinds)

        def emit_converted(context: Any, builder: Any, *values: Any) -> Any:
            pairs = zip(values, kinds, strict=True)
            return emit(builder, *(_convert(context, builder, value, kind, wanted) for value, kind in pairs))

        return gives or wanted, emit_converted

    return operation


def _intrinsic(name: str) -> Emit:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.v{LANES}f64" if isinstance(kind, ir.VectorType) else f"llvm.{name}.f64"
        declared = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
        )
        return builder.call(declared, values)

    return emit


def _comparison(sign: str) -> Emit:
    return lambda builder, first, second: builder.fcmp_ordered(sign, first, second)


def _extreme(sign: str) -> Emit:
    """As Python's `min` and `max`: the first, unless the second passes it."""
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(sign, second, first), second, first)


def _extend_python() -> None:
    """Python's own operators and functions, wherever one of the arguments has lanes."""
    binary: dict[Any, Operation] = {
        operator.and_: _arithmetic(ir.IRBuilder.and_, takes=_FLAGS),
        operator.or_: _arithmetic(ir.IRBuilder.or_, takes=_FLAGS),
        min: _arithmetic(_extreme("<")),
        max: _arithmetic(_extreme(">")),
    }
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            binary[function] = _arithmetic(getattr(ir.IRBuilder, instruction))
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        binary[getattr(operator, name)] = _arithmetic(_comparison(sign), gives=_FLAGS)
    pairs = [pair for pair in product((_Vector, types.Number, types.Boolean), repeat=2) if _Vector in pair]
    for function, operation in binary.items():
        register(function, operation, *pairs)
    register(abs, _arithmetic(_intrinsic("fabs")), (_Vector,))
    register(math.sqrt, _arithmetic(_intrinsic("sqrt")), (_Vector,))


_extend_python()


def _fieldwise(operation: Operation, tuples: slice) -> Operation:
    """Extend an operation to like tuples, field by field. `tuples` says which of its arguments they may be."""

    def extended(*kinds: Any) -> tuple[Any, Emit] | None:
        model = kinds[tuples][0]
        if not isinstance(model, types.BaseTuple):
            return operation(*kinds)

        def with_fields(arguments: Any, pick: Callable[[Any], Any]) -> list[Any]:
            picked = list(arguments)
            picked[tuples] = map(pick, picked[tuples])
            return picked

        fields: Any = [extended(*with_fields(kinds, operator.itemgetter(place))) for place in range(len(model))]
        result = types.BaseTuple.from_types([kind for kind, _ in fields], getattr(model, "instance_class", None))

        def emit(context: Any, builder: Any, *values: Any) -> Any:
            def field(place: int) -> Any:
                arguments = with_fields(values, lambda whole: builder.extract_value(whole, place))
                return fields[place][1](context, builder, *arguments)

            return context.make_tuple(builder, result, [field(place) for place in range(len(fields))])

        return result, emit

    return extended


def _select(condition: Any, *kinds: Any) -> tuple[Any, Emit]:
    wanted = _widest(condition, *kinds)

    def emit(context: Any, builder: Any, flag: Any, *values: Any) -> Any:
        pairs = zip(values, kinds, strict=True)
        return builder.select(flag, *(_convert(context, builder, value, kind, wanted) for value, kind in pairs))

    return wanted, emit


def _reduced(builder: Any, combine: Emit, vector: Any) -> Any:
    width = LANES
    while width := width // 2:
        rotation = _shuffle((lane + width) % LANES for lane in range(LANES))
        vector = combine(builder, vector, builder.shuffle_vector(vector, vector, rotation))
    return builder.extract_element(vector, _INT32(0))


def _sum(kind: Any) -> tuple[Any, Emit]:
    def emit(_: Any, builder: Any, value: Any) -> Any:
        return _reduced(builder, ir.IRBuilder.fadd, value) if kind == _FLOATS else value

    return types.float64, emit


def any_lane(kind: Any) -> tuple[Any, Emit]:
    def emit(_: Any, builder: Any, flags: Any) -> Any:
        return cgutils.is_true(builder, builder.bitcast(flags, ir.IntType(LANES))) if kind == _FLAGS else flags

    return types.boolean, emit


def count_lanes(kind: Any) -> tuple[Any, Emit]:
    def emit(_: Any, builder: Any, flags: Any) -> Any:
        ones = builder.ctpop(builder.bitcast(flags, ir.IntType(LANES))) if kind == _FLAGS else flags
        return builder.zext(ones, _INT64)

    return types.int64, emit


def first_highest_lane(kind: Any) -> tuple[Any, Emit]:
    def emit(context: Any, builder: Any, scores: Any) -> Any:
        highest = _convert(context, builder, _reduced(builder, _extreme(">"), scores), types.float64, kind)
        flags = builder.bitcast(builder.fcmp_ordered("==", scores, highest), ir.IntType(LANES))
        return builder.and_(builder.zext(builder.cttz(flags, cgutils.false_bit), _INT64), _INT64(LANES - 1))

    return types.int64, emit


def _extract(kind: Any, _lane: Any) -> tuple[Any, Emit]:
    def emit(_: Any, builder: Any, value: Any, lane: Any) -> Any:
        return builder.extract_element(value, lane) if isinstance(kind, _Vector) else value

    return getattr(kind, "element", kind), emit


def _load(kind: Any) -> tuple[Any, Emit]:
    if not isinstance(kind, types.Array):
        return kind, lambda _context, _builder, value: value

    def emit(context: Any, builder: Any, array: Any) -> Any:
        entries = context.make_array(kind)(context, builder, array)
        last = builder.sub(builder.extract_value(entries.shape, 0), _INT64(1))
        loaded = cgutils.alloca_once(builder, context.get_value_type(_FLOATS))

        def read(rows: Iterable[Any]) -> None:
            pointers = [cgutils.get_item_pointer(context, builder, kind, entries, [row]) for row in rows]
            builder.store(_from_lanes(builder, [builder.load(pointer) for pointer in pointers]), loaded)

        rows = [_INT64(lane) for lane in range(LANES)]
        with builder.if_else(builder.icmp_signed(">=", last, rows[-1]), likely=True) as (long_enough, short):
            with long_enough:
                if kind.layout == "C":  # Or LLVM would join the two branches, and read every array lane by lane.
                    builder.store(builder.load(builder.bitcast(entries.data, loaded.type), align=8), loaded)
                else:
                    read(rows)
            with short:
                read(builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows)
        return builder.load(loaded)

    return _FLOATS, emit


def _place_of(context: Any, builder: Any, kind: Any, array: Any, first: list[Any], value_kind: Any) -> Any:
    """A pointer to the floats of a value, which lie along an array's last axis from an entry on."""
    entries = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for corner in (first, [*first[:-1], builder.add(first[-1], _INT64(_floats_in(value_kind) - 1))]):
            cgutils.get_item_pointer(context, builder, kind, entries, corner, boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, kind, entries, first)
    return builder.bitcast(pointer, context.get_value_type(value_kind).as_pointer())


def _floats_in(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(_floats_in(field) for field in cast(Any, kind))
    return {_FLOATS: LANES, types.float64: 1}[kind]


def load_from(kind: Any, _first_kind: Any) -> tuple[Any, Emit] | None:
    def emit(context: Any, builder: Any, array: Any, first: Any) -> Any:
        return builder.load(_place_of(context, builder, kind, array, [first], _FLOATS), align=8)

    return (_FLOATS, emit) if (kind.ndim, kind.layout) == (1, "C") else None


def scratch(size: int) -> tuple[Any, Emit]:
    kind = types.Array(types.float64, 1, "C")

    def emit(context: Any, builder: Any) -> Any:
        space = cgutils.alloca_once(builder, ir.VectorType(_DOUBLE, LANES), size=size // LANES)
        array, data = context.make_array(kind)(context, builder), builder.bitcast(space, _DOUBLE.as_pointer())
        context.populate_array(array, data=data, shape=[_INT64(size)], strides=[_INT64(8)], itemsize=8, meminfo=None)
        return array._getvalue()

    return kind, emit


def store(kind: Any, _row_kind: Any, value_kind: Any) -> tuple[Any, Emit] | None:
    if kind.ndim == 1 and value_kind == _FLOATS and kind.layout != "C":
        return None

    def emit(context: Any, builder: Any, array: Any, row: Any, value: Any) -> Any:
        if kind.ndim == 1:
            builder.store(value, _place_of(context, builder, kind, array, [row], value_kind), align=8)
        else:
            for lane, each in enumerate(_each_lane(builder, _convert(context, builder, value, value_kind, _FLOATS))):
                builder.store(each, _place_of(context, builder, kind, array, [row, _INT64(lane)], types.float64))
        return context.get_dummy_value()

    return types.none, emit


def write_row(kind: Any, _row_kind: Any, record_kind: Any) -> tuple[Any, Emit] | None:
    def emit(context: Any, builder: Any, table: Any, row: Any, record: Any) -> Any:
        builder.store(record, _place_of(context, builder, kind, table, [row, _INT64(0)], record_kind), align=8)
        return context.get_dummy_value()

    return (types.none, emit) if kind.layout == "C" and _floats_in(record_kind) else None


def read_row(kind: Any, _row_kind: Any, record_kind: Any) -> tuple[Any, Emit] | None:
    def emit(context: Any, builder: Any, table: Any, row: Any, _like: Any) -> Any:
        return builder.load(_place_of(context, builder, kind, table, [row, _INT64(0)], record_kind), align=8)

    return (record_kind, emit) if kind.layout == "C" and _floats_in(record_kind) else None


def gather(kind: Any, row_kind: Any) -> tuple[Any, Emit]:
    width = len(kind.dtype.fields)
    result = types.UniTuple(row_kind, width)

    def emit(context: Any, builder: Any, array: Any, row: Any) -> Any:
        table = context.make_array(kind)(context, builder, array)
        last = builder.sub(builder.extract_value(table.shape, 0), _INT64(1))
        # Clipped as floats, all lanes at once, and in an order that turns NaN into 0.
        row = _extreme(">")(builder, _constant(row.type, 0.0), row)
        row = _extreme("<")(builder, _convert(context, builder, last, types.intp, row_kind), row)
        whole = builder.fptosi(row, _as_wide_as(row, _INT32))
        rows = _each_lane(builder, whole) if row_kind == _FLOATS else [whole]
        records = [cgutils.get_item_pointer(context, builder, kind, table, [builder.zext(at, _INT64)]) for at in rows]
        found = [builder.bitcast(record, ir.VectorType(_DOUBLE, width).as_pointer()) for record in records]
        parts = [builder.load(record, align=8) for record in found]
        while len(parts) > 1:  # Laid end to end, and then picked apart by field.
            both = _shuffle(range(2 * parts[0].type.count))
            parts = [builder.shuffle_vector(*pair, both) for pair in zip(parts[::2], parts[1::2], strict=True)]
        if row_kind == _FLOATS:
            picks = [_shuffle(range(field, width * LANES, width)) for field in range(width)]
            fields = [builder.shuffle_vector(parts[0], parts[0], pick) for pick in picks]
        else:
            fields = [builder.extract_element(parts[0], _INT32(field)) for field in range(width)]
        return context.make_tuple(builder, result, fields)

    return result, emit


def _nearest_exponent(builder: Any, value: Any) -> Any:
    whole = _as_wide_as(value, _INT64)
    above_root_half = builder.sub(builder.bitcast(value, whole), _constant(whole, _BITS_OF_ROOT_HALF))
    exponent = builder.ashr(above_root_half, _constant(whole, _MANTISSA_BITS))
    return builder.sitofp(builder.trunc(exponent, _as_wide_as(value, _INT32)), value.type)


def _power_of_two(builder: Any, exponent: Any) -> Any:
    whole = _as_wide_as(exponent, _INT64)
    # Added to 2⁵², a whole number lands in the lowest bits, from where it is shifted into the exponent's.
    shifted = builder.fadd(exponent, _constant(exponent.type, 2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    bits = builder.shl(builder.bitcast(shifted, whole), _constant(whole, _MANTISSA_BITS))
    return builder.bitcast(bits, exponent.type)


select = _fieldwise(_select, tuples=slice(1, None))
add = _fieldwise(_arithmetic(ir.IRBuilder.fadd), tuples=slice(None))
sum_of_lanes = _fieldwise(_sum, tuples=slice(None))
extract = _fieldwise(_extract, tuples=slice(1))
load = _fieldwise(_load, tuples=slice(None))
floor = _arithmetic(_intrinsic("floor"))
multiply_add = _arithmetic(_intrinsic("fmuladd"))
nearest_exponent = _arithmetic(_nearest_exponent)
power_of_two = _arithmetic(_power_of_two)
