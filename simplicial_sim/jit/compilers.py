"""Numba's compiler, with less waiting: a kernel has up to 150 parts, and a newcomer waits for them all."""

import gc
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    """Python's collector rests meanwhile. It would search the compiler's many objects again and again."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class PartCompiler(Compiler):
    """Numba would optimise and assemble a part on its own, and again inside each caller up to the kernel."""

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _PartLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # Callers find the code under its entry point, which must be a built-in function of its own.
        entry_point = object().__sizeof__
        context.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)


class _KernelLibrary(JITCodeLibrary):
    """Its parts are private, so the optimiser may drop the many arguments that each one does not read."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _PartLibrary(JITCodeLibrary):
    """Code that only ever runs inside a kernel, and so is linked, optimised and assembled there alone."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._with_all_that_it_calls

    @cached_property
    def _with_all_that_it_calls(self) -> Any:
        whole = self._final_module.clone()
        # The linker takes only what is called already, so callers come first.
        for library in self._callers_first()[1:]:
            whole.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # another part of the kernel may bring it too
        return whole

    def _callers_first(self) -> list[Any]:
        """It and the libraries that it needs. Those that Numba made hold all that they call."""
        calls: dict[Any, list[Any]] = {}
        waiting = [self]
        for library in waiting:
            if isinstance(library, _PartLibrary) and library not in calls:
                calls[library] = library._linking_libraries
                waiting += library._linking_libraries
        return list(TopologicalSorter(calls).static_order())[::-1]
