"""Functions that kernels call, compiled only as a part of those kernels.

numba would optimise each one and make machine code of it, with all that it calls, and do so again in every caller.
That doubles the time to compile. Its `overload` would also repeat the work for each set of options among the callers.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import llvmlite.binding
import numba
from numba.core.codegen import CodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": the solver must be able to see a value that is not finite.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}

_linked: WeakKeyDictionary[Any, set["_Unlinked"]] = WeakKeyDictionary()  # into each kernel's library


def subkernel(function: Function) -> Function:
    """Python may call it too, if it uses no intrinsic, and then runs it as it stands."""
    define(function, function)
    return function


def define(name: Callable[..., Any], function: Callable[..., Any], applies: Callable[..., bool] | None = None) -> None:
    """Within kernels, let a call of `name` run the function, for those types of arguments to which it applies.

    Its module and `__qualname__` name it to the linker, so no other function may have the same.
    """
    versions: dict[tuple[Any, ...], Any] = {}

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        version = versions[signature.args]
        version.library.link_into(context.active_code_library)
        return context.call_internal(builder, version.fndesc, signature, values)

    def signature_for(*given: Any) -> Any:
        kinds = tuple(numba.types.unliteral(kind) for kind in given)
        if applies and not applies(*kinds):
            return None
        if kinds not in versions:
            versions[kinds] = _translated(function, kinds)
            lower_builtin(name, *kinds)(lower)
        return versions[kinds].signature

    signature_for.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(name)(lambda _: signature_for)


def _translated(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Into LLVM's language, and no further."""
    flags: Any = Flags()
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"nopython": True, "no_cpython_wrapper": True})
    flags.no_compile = True
    library = _Unlinked(cpu_target.target_context.codegen(), function.__qualname__)
    return compile_extra(
        cpu_target.typing_context, cpu_target.target_context, function, kinds, None, flags, {}, library
    )


class _Unlinked(CodeLibrary):
    """Keeps a subkernel's code, and a list of what that calls, for the kernels to link."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._code: list[Any] = []
        self._calls: dict[Any, None] = {}  # in order, so that every compilation gives the same code

    def link_into(self, library: Any) -> None:
        if isinstance(library, _Unlinked):
            library.add_linking_library(self)
        elif self not in (linked := _linked.setdefault(library, set())):
            linked.add(self)
            for called in self._calls:
                if isinstance(called, _Unlinked):
                    called.link_into(library)
                else:
                    library.add_linking_library(called)
            for module in self._code:
                library.add_llvm_module(module.clone())
                for function in module.functions:
                    if not function.is_declaration and function.linkage == llvmlite.binding.Linkage.external:
                        library.get_function(function.name).linkage = "linkonce_odr"  # dropped once it is inlined

    def add_linking_library(self, library: Any) -> None:
        self._calls[library] = None

    def add_ir_module(self, ir_module: Any) -> None:
        module = llvmlite.binding.parse_assembly(str(ir_module))
        for variable in module.global_variables:
            if variable.linkage == llvmlite.binding.Linkage.common:
                variable.linkage = "linkonce_odr"  # dropped if unused, and so neither saved nor loaded
        self._code.append(module)

    def finalize(self) -> None:
        raise TypeError(f"The subkernel {self.name} runs only within a kernel.")

    def get_function(self, name: str) -> Any:
        return self._code[0].get_function(name)

    def get_llvm_str(self) -> str:
        return "\n".join(map(str, self._code))

    def get_asm_str(self) -> str:
        raise TypeError(f"The subkernel {self.name} has no machine code of its own.")
