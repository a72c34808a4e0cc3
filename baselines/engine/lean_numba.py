"""Spare numba the work that kernels do not need, when it compiles them and when it loads them."""

from typing import Any

from numba import _dynfunc, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code, which is then optimised as a whole."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _no_entry_point(library: Any, description: Any, environment: Any) -> Any:
    """Numba finds a callee's code by this object, and never calls it."""
    return _dynfunc.make_function(
        description.lookup_module(), description.qualname, "", 0, environment, (library,)
    )


class ForLinking(Compiler):
    """Numba would optimise each function with all its callees once more, and make machine code of them too."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
        state.targetctx = state.targetctx.subtarget(get_executable=_no_entry_point)
        return super().define_pipelines()


def without_literals(compiled: Any) -> Any:
    """Numba would compile a function anew for each constant that it is passed."""
    usual = compiled.get_call_template
    compiled.get_call_template = lambda given, named: usual(tuple(map(types.unliteral, given)), named)
    return compiled


class QuickCache(FunctionCache):
    """Loads machine code without first importing all that numba can compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
