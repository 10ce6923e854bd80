"""How this folder's kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
# numba looks only at a kernel's own file, and so would keep a stale copy of what it calls in another.
# This digest of every file that shapes a kernel goes into the names of the cache's files.
DIGEST = f"{zlib.crc32(b''.join(text for text in _SOURCES if b'@kernel' in text or b'np.dtype(' in text)):08x}"
# Fused multiply-adds, but no licence to assume that NaN and infinity never occur: the input checks need both.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

VECTOR, MATRIX, STACK = types.float64[::1], types.float64[:, ::1], types.float64[:, :, ::1]
INTEGER = types.int64


def kernel(function: _Function) -> _Function:
    """For a function that only other kernels call."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel_inline(function: _Function) -> _Function:
    """For a small one, whose tuples should stay in the caller's registers."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel_entry(*arguments: Any) -> Callable[[_Function], _Function]:
    """For a kernel that Python calls. Any other types of argument raise TypeError, and never compile a second copy."""

    def compile_now(function: _Function) -> _Function:
        function.__qualname__ += f"_{DIGEST}"
        try:
            return cast(_Function, numba.njit(arguments, cache=True, **_OPTIONS)(function))
        except RuntimeError:  # no folder can be written, so each process compiles for itself
            return cast(_Function, numba.njit(arguments, **_OPTIONS)(function))

    return compile_now


@intrinsic(prefer_literal=True)
def stack_floats(_: Any, count: Any) -> Any:
    """A pointer to a constant number of floats on the calling kernel's stack, for `numba.carray`."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), size=count.literal_value)

    return types.CPointer(types.float64)(count), generate


def remove_stale_kernels() -> None:
    """Delete what earlier versions of the sources left in the cache."""
    for path in Path(__file__).with_name("__pycache__").glob("*.nb[ic]"):
        if DIGEST not in path.name:
            path.unlink(missing_ok=True)
