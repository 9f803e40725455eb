"""Compiling a kernel with Numba, whatever the state of its cache on the disk."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from inspect import getsource
from typing import Any, get_type_hints

from numba import njit, types
from numba.core import event
from numba.core.errors import NumbaError

from pulses.simulation.native import pattern, simd
from pulses.simulation.native.failure import KernelError

# The kernels allocate nothing. Without Numba's reference counts and C wrappers they compile in half the time.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}

inlined: Any = njit(forceinline=True, **(_OPTIONS | {"no_cpython_wrapper": True}))  # for a kernel's parts

_lock = threading.Lock()
_built: dict[Callable, Any] = {}


def build(function: Any, name: str) -> Any:
    """`function`, compiled for the types that it is annotated with. Only the first call takes time."""
    if function not in _built:
        with _lock, _interrupts_between_passes():
            if function not in _built:
                try:
                    _built[function] = _load_or_compile(function, name)
                except Exception as error:
                    raise KernelError(error) from error
    return _built[function]


def _load_or_compile(function: Any, name: str) -> Any:
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for argument, hint in hints.items() if argument != "return")
    # Numba's cache watches only the function's own file, so the other sources go into the name that it files under.
    sources = sha256((getsource(simd) + getsource(pattern) + repr(_OPTIONS)).encode()).hexdigest()
    function.__qualname__ = f"{function.__name__}_{sources[:8]}"
    jit = njit(nogil=True, **_OPTIONS)
    notice = f"compiling the native engine's {name}"
    try:
        kernel = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba found no folder that it can write to
        return _compile(
            jit(function), signature, f"{notice}; to keep it, set NUMBA_CACHE_DIR to a writable folder"
        )
    try:
        return _compile(kernel, signature, f"{notice}, once")
    except NumbaError:
        raise
    except Exception:  # what a damaged file raises depends on where it ends
        if kernel.signatures:  # it is compiled, and only saving it failed
            return kernel
    with suppress(OSError):
        kernel.recompile()  # with nothing compiled yet, this only empties the cache
        return _compile(kernel, signature, f"{notice} again, since its cache was damaged")
    return _compile(jit(function), signature, f"{notice}, since its cache is damaged and cannot be replaced")


def _numba_type(hint: Any) -> Any:
    """A scalar, an array annotated with its element type and dimensions, or a named tuple of those."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        element, dimensions = hint.__metadata__
        return types.Array(getattr(types, element), dimensions, "C")
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


def _compile(kernel: Any, signature: tuple, notice: str) -> Any:
    """Numba tells its listeners of a compilation only if the cache had nothing."""

    def announce(compilation: Any) -> None:
        if compilation.data["dispatcher"] is kernel and sys.stderr:
            with suppress(OSError, ValueError):
                print(f"pulses: {notice}", file=sys.stderr, flush=True)

    with event.install_listener("numba:compile", _OnStart(announce)):
        kernel.compile(signature)
    kernel.disable_compile()
    return kernel


class _OnStart(event.Listener):
    def __init__(self, action: Callable[[Any], None]) -> None:
        self.action = action

    def on_start(self, event: Any) -> None:
        self.action(event)

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def _interrupts_between_passes() -> Iterator[None]:
    """Hold Ctrl-C back until the compiler's next pass. Raised in one of LLVM's callbacks, it would be lost."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    held: list[tuple] = []

    def deliver(_: Any = None) -> None:
        if held and threading.current_thread() is threading.main_thread():
            handler(*held.pop())

    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        with event.install_listener("numba:run_pass", _OnStart(deliver)):
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()
