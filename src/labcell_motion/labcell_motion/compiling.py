"""How the package's hot loops are compiled by numba, and kept on disk."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached on disk, and lets other threads run.

    Give it C-contiguous arrays and floats of one type only: each other signature is compiled afresh.
    """
    compiled = _compiled(function, nogil=True, _nrt=True)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled._cache = _Cache(function)
    return compiled


def typed_kernel(*arguments: Any) -> Callable[[Function], Function]:
    """A `kernel` that is compiled at once, for these types of argument. Any others raise TypeError."""

    def compile_now(function: Function) -> Function:
        compiled: Any = kernel(function)
        compiled.compile(arguments)
        compiled.disable_compile()
        return compiled

    return compile_now


def inner(function: Function) -> Function:
    """A function that only kernels call. It cannot allocate, and so pays for no reference counts."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A small `inner` function, whose tuples should stay in its caller's registers."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def allocating(function: Function) -> Function:
    """A function that only kernels call, and that makes arrays."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=True)


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    # Fused multiply-adds, but no licence to assume that NaN and infinity never occur: the input checks need both.
    compiled = njit(error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, **options)(function)
    template = compiled.get_call_template
    # Otherwise each constant that a caller passes, such as a column's number, gets a copy compiled for it.
    compiled.get_call_template = lambda arguments, keywords: template(tuple(map(types.unliteral, arguments)), keywords)
    return compiled


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only a kernel's own file, and would go on running old copies of what it calls in others.
        package = sys.modules[function.__module__.partition(".")[0]]
        self._cache_file._source_stamp = _digest(Path(str(package.__file__)).parent)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler and scipy.linalg, a third of the start-up, and use neither.
        rtsys.initialize(context)
        return self._load_overload(signature, context) or _explain_the_wait()


@cache
def _digest(folder: Path) -> str:
    """Of every file there that shapes a kernel."""
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"numba" in text or b".compiling " in text)).hexdigest()


@cache
def _explain_the_wait() -> None:
    print("Compiling the motion kernels. This is done once, and takes about a minute.", file=sys.stderr)
