"""How kernels are compiled and cached, and their random numbers."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from baselines.engine.lean_numba import ForLinking, QuickCache, without_literals
from eedmodel.algebra.forms import Integers

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _digest(package: str) -> bytes:
    """Of all of a top-level package's source."""
    folders = getattr(sys.modules.get(package), "__path__", ())
    files = sorted(path for folder in folders for path in Path(folder).rglob("[!.]*.py"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).digest()


@cache
def _clear_others(folder: str, key: str) -> None:
    for path in Path(folder).glob("*_source_*.nb[ci]"):
        if key not in path.name:
            with suppress(OSError):
                path.unlink()


def _compile(function: Function, **options: Any) -> Any:
    # Left unset, forceinline is inherited from the first caller, and whole call trees swell to a minute's compiling.
    usual = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "forceinline": False}
    compiled = numba.njit(_nrt=False, **usual | options)(function)
    return compiled if numba.config.DISABLE_JIT else without_literals(compiled)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Reference counting is off: with it, each call would touch every array of the tuples that it is passed.
    """
    # Numba watches a function's own file alone, but compiles its callees and constants into it. It names cached
    # files after the function, so the name gets a digest of every package that a kernel can draw on.
    packages = (module.partition(".")[0] for module in (function.__module__, __name__, "eedmodel"))
    key = "_source_" + hashlib.sha256(b"".join(map(_digest, packages))).hexdigest()[:12]
    function.__qualname__ += key
    compiled = _compile(function)
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
            compiled._cache = QuickCache(function)
            _clear_others(compiled.stats.cache_path, key)
    return compiled


def formula(function: Function) -> Function:
    """Plain arithmetic, for arrays in Python and for single numbers in a kernel."""
    return register_jitable(_nrt=False)(function)


def pinned(compiled: Any) -> Callable[..., Any]:
    """A kernel for a caller whose argument types never change.

    Numba works out the types of a named tuple on every call, which takes longer than pricing a small population.
    """
    entry = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = (
                compiled
                if numba.config.DISABLE_JIT
                else compiled.compile(tuple(map(numba.typeof, arguments)))
            )
        return entry(*arguments)

    return call


def helper(function: Function) -> Function:
    """A function that only kernels call. It is optimised and cached as a part of each of them."""
    return _compile(function, no_cpython_wrapper=True, pipeline_class=ForLinking)


def inlined(function: Function) -> Function:
    """A small helper for inner loops, where passing a tuple of arrays would cost more than the work."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, pipeline_class=ForLinking)


@inlined
def draw(state: Integers, count: int) -> int:
    """A random integer under ``count``, from the linear congruential generator whose state is state[0]."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 33) & 0x7FFFFFFF) * count) >> 31


@inlined
def uniform(state: Integers) -> float:
    """A random number in (0, 1)."""
    return (draw(state, 1 << 30) + 0.5) / (1 << 30)
