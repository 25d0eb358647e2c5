"""Keeps numba from compiling the same code again and again.

numba optimises each function together with all that it calls, and turns that into machine code. So a function ten
calls deep goes through LLVM ten times, and nine of the results are never run.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, cast

from numba import typeof
from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic


class _ForLinking(JITCodeLibrary):
    _finalized: bool

    @property
    def codegen(self) -> Any:
        """With no machine code, there is nowhere to put the function's Python environment."""
        return SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()  # type: ignore[no-untyped-call]
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class LinkedOnly(Compiler):
    """A pipeline for functions that only compiled ones call. They go through LLVM once, as part of a kernel."""

    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *rest: Any) -> None:
        library = _ForLinking(target_context.codegen(), "inner")  # type: ignore[no-untyped-call]
        super().__init__(typing_context, target_context, library, *rest)  # type: ignore[no-untyped-call]


def ignore_constants(dispatcher: Any) -> None:
    """Or each constant that a function is called with would get a version of its own."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, keywords: template_for(tuple(map(types.unliteral, kinds)), keywords)


def address_of(kernel: Any, *examples: Any) -> int:
    """Of a kernel's machine code in this process, for arguments of these types."""
    kernel.compile(kinds := tuple(map(typeof, examples)))
    compiled = kernel.overloads[kinds]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller_of(kernel: Any, example_result: Any) -> Callable[[int, tuple[Any, ...]], Any]:
    """For kernels to call another by its address, with the arguments as a tuple.

    They need no copy of it, and another process can compile it meanwhile.
    """
    result = typeof(example_result)

    def call(_typing_context: Any, address_kind: Any, kinds: Any) -> Any:
        taken = tuple(map(types.unliteral, kinds))
        assert all(known == result(*taken) for known in kernel.nopython_signatures), "it takes other types"

        def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            shape = context.call_conv.get_function_type(result, taken)
            code, arguments = builder.inttoptr(values[0], shape.as_pointer()), cgutils.unpack_tuple(builder, values[1])
            status, returned = context.call_conv.call_function(builder, code, result, taken, arguments)
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            return returned

        return result(address_kind, kinds), emit

    return cast(Callable[[int, tuple[Any, ...]], Any], intrinsic(call))
