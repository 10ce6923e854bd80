"""How the kernels of collision, paths, timing and planning are compiled."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached on disk, and lets other threads run.

    Give it C-contiguous arrays and floats of one type only: each other signature is compiled afresh.
    """
    compiled = _compiled(function, nogil=True, _nrt=True)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled.enable_caching()
        # numba watches only the kernel's own file, and would go on running old copies of what it calls.
        compiled._cache._cache_file._source_stamp = source_stamp(function.__module__)
    return compiled


def inner(function: Function) -> Function:
    """A function that only kernels call. It cannot allocate, and so pays for no reference counts."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def allocating(function: Function) -> Function:
    """A function that only kernels call, and that makes arrays."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=True)


@cache
def source_stamp(module_name: str) -> str:
    """A digest of a module's source, and of each module from which it imports compiled functions."""
    module = sys.modules[module_name]
    used = {each.py_func.__module__ for each in vars(module).values() if is_jitted(each)} - {module_name}
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    digest.update("".join(map(source_stamp, sorted(used))).encode())
    return digest.hexdigest()


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    compiled = njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    template = compiled.get_call_template
    # Otherwise each constant that a caller passes, such as a column's number, gets a copy compiled for it.
    compiled.get_call_template = lambda arguments, keywords: template(tuple(map(types.unliteral, arguments)), keywords)
    return compiled
