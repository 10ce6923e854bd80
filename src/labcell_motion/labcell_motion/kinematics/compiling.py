"""What the kernels of kinematics add to the package's way of compiling: their calls take only microseconds."""

import contextlib
import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from numba import njit, types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from labcell_motion.compiling import Function, inner, source_stamp

# Fused multiply-adds, but no licence to assume that NaN and infinity never occur: the input checks need both.
_FAST_MATH = {"contract"}

INTEGER = types.int64
VECTOR, MATRIX, STACK = (types.Array(types.float64, rank, "C", readonly=True) for rank in (1, 2, 3))
VECTOR_OUT, MATRIX_OUT = types.float64[::1], types.float64[:, ::1]


def _digest() -> str:
    """Of every file that shapes a kernel. Imports would not show those that hold only constants."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    compiled = b"".join(text for text in sources if b"numba" in text or b"@kernel" in text)
    return hashlib.sha256(compiled).hexdigest() + source_stamp(inner.__module__)


class _Cache(FunctionCache):
    """numba's cache on disk, with two changes."""

    _stamp = _digest()

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only a kernel's own file, and would keep a stale copy of what it calls in another.
        self._cache_file._source_stamp = self._stamp

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler and scipy.linalg, a third of the start-up, and use neither.
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def kernel(function: Function, *, inline: bool = False) -> Function:
    """For a function that only other kernels call."""
    compiled: Any = inner(function)
    compiled.targetoptions.update(fastmath=_FAST_MATH, forceinline=inline)
    return cast(Function, compiled)


def kernel_inline(function: Function) -> Function:
    """For a small one, whose tuples should stay in the caller's registers."""
    return kernel(function, inline=True)


def kernel_entry(*arguments: Any) -> Callable[[Function], Function]:
    """For a kernel that Python calls. Any other types of argument raise TypeError, and never compile a second copy."""

    def compile_now(function: Function) -> Function:
        compiled = njit(nogil=True, error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True)(function)
        with contextlib.suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
            compiled._cache = _Cache(function)
        compiled.compile(arguments)
        compiled.disable_compile()
        return cast(Function, compiled)

    return compile_now


def _on_stack(*shape: Any) -> Any:
    if not all(isinstance(each, types.IntegerLiteral) for each in shape):
        return None
    sizes, kind = [each.literal_value for each in shape], types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=math.prod(sizes))
        extents = [context.get_constant(types.intp, size) for size in sizes]
        strides = [context.get_constant(types.intp, 8 * math.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
        context.populate_array(array, data=data, shape=extents, strides=strides, itemsize=8, meminfo=None)
        return array._getvalue()

    return kind(*shape), generate


@intrinsic(prefer_literal=True)
def stack_vector(_: Any, length: Any) -> Any:
    """An unset array of a constant length, which lasts until the calling kernel returns."""
    return _on_stack(length)


@intrinsic(prefer_literal=True)
def stack_matrix(_: Any, rows: Any, columns: Any) -> Any:
    return _on_stack(rows, columns)
