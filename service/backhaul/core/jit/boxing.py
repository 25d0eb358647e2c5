"""Hands a kernel's named tuples to Python. numba looks up and calls each one's class, which outlasts a decision."""

from typing import Any

from llvmlite import ir
from numba.core import boxing, cgutils, pythonapi, types


def box_our_records_quickly() -> None:
    """Those of other packages in this process are left to numba."""
    for family in (types.NamedTuple, types.NamedUniTuple):
        pythonapi._boxers.functions[family] = _boxed


def _boxed(kind: Any, value: Any, box: Any) -> Any:
    if not kind.instance_class.__module__.startswith("backhaul."):
        return boxing.box_namedtuple(kind, value, box)
    builder, api = box.builder, box.pyapi
    known_class = cgutils.add_global_variable(builder.module, api.pyobj, "record_class")
    known_class.linkage, known_class.initializer = "internal", api.pyobj(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known_class))):
        builder.store(api.unserialize(api.serialize_object(kind.instance_class)), known_class)

    # As tuple.__new__ does it.
    allocate = api._get_function(ir.FunctionType(api.pyobj, [api.pyobj, api.py_ssize_t]), "PyType_GenericAlloc")
    record = builder.call(allocate, [builder.load(known_class), api.py_ssize_t(len(kind))])
    for place, field in enumerate(kind):
        api.tuple_setitem(record, place, box.box(field, builder.extract_value(value, place)))
    return record
