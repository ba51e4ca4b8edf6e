"""How a kernel is compiled: to machine code for Python to call, and only to LLVM code for other kernels.

Left alone, Numba gives every function two wrappers, optimises it together with all that it calls, and makes
machine code of the whole. A kernel five calls deep is thus built six times, and again for each constant that
it is passed. Here only an entry, a kernel that Python calls, is built in full, with its callees inside it.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler, event, registry, types

from cta_dist.kernels.cache import KernelCache, source_stamp

STAGE = "cta-dist:compiling"  # the event before each stage of compiling; a listener may raise to end it
_MANGLED = "_ZN"  # how the name of a compiled Python function begins, unlike those of Numba's runtime


class Kernel(registry.CPUDispatcher):
    """A function that is compiled when Python first calls it, unless the cache has it."""

    def __init__(self, function: Callable[..., Any], local_types: Any, options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, _EntryCompiler)
        self._cache = KernelCache(function, recipe=repr((source_stamp(__name__), options)))

    @property
    def _numba_type_(self) -> Any:
        """Compiled code sees a twin of this kernel, so Python never reaches code that has no wrapper."""
        return types.Dispatcher(self._callee)

    @cached_property
    def _callee(self) -> "_Callee":
        return _Callee(self.py_func, self.locals, self.targetoptions, _CalleeCompiler)


class _Callee(registry.CPUDispatcher):
    """A kernel as other kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        keywords = {name: _widened(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(_widened, args)), keywords)

    def add_overload(self, cres: Any) -> None:
        """Numba finds a callee by its entry point. This one has none, so its description stands in."""
        self.overloads[cres.signature.args] = cres._replace(entry_point=cres.fndesc)
        self.targetctx.insert_user_function(cres.fndesc, cres.fndesc, [cres.library])


def _widened(kind: Any) -> Any:
    """Constants and signed integers of any width share one signature. Numba does its sums in 64 bits."""
    kind = types.unliteral(kind)
    return types.int64 if kind in types.signed_domain else kind


class _EntryCompiler(compiler.Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        event.start_event(STAGE)
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _CalleeCompiler(compiler.Compiler):
    """Numba compiles its own helpers, such as `min`, anew for each set of flags that their callers start
    with. So a callee starts with those of an entry, and takes on its own only once Numba has noted them.
    """

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        event.start_event(STAGE)
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self._is_inlined = self.state.flags.forceinline
        self.state.flags.forceinline = False
        return super().compile_extra(func)

    def define_pipelines(self) -> Any:
        self.state.flags.forceinline = self._is_inlined
        self.state.flags.no_cpython_wrapper = True
        self.state.flags.no_compile = True
        return super().define_pipelines()


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Once the callees are private, LLVM may drop the many fields of their tuples that go unused."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_MANGLED):
                function.linkage = Linkage.internal
        event.start_event(STAGE)
        super()._optimize_final_module()
        event.start_event(STAGE)


class _CalleeLibrary(codegen.JITCodeLibrary):
    """Its own function is simplified as it is added. The rest is left to the entries that link it in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
