"""Spare numba the work that our kernels do not need, which is half of its time.

These classes override private methods. If a release of numba renames one, it does that work again.
"""

import gc
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _KernelLibrary(JITCodeLibrary):
    """numba optimises three times, to prune the counting of references. Kernels count none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager()
        passes, *builder = made if isinstance(made, tuple) else [made]  # as before numba 0.62
        passes.run(self._final_module, *builder)


class _PartLibrary(JITCodeLibrary):
    """A part is always inlined, so it is optimised and made into machine code only in kernels."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "available_externally"


class KernelCompiler(Compiler):
    library: type[JITCodeLibrary] = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        """The compiler makes millions of objects, which the garbage collector would go over."""
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class PartCompiler(KernelCompiler):
    library = _PartLibrary


class Part(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant argument. LLVM folds those anyway."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)
