"""Checks of plain values, made once where an object is built."""

import math
import numbers
import reprlib
import secrets
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from pulses import limits
from pulses.errors import InputError

T = TypeVar("T")

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60
shown = _SHORT.repr


def number(value: Any, name: str) -> float:
    """`value` as a finite float."""
    if type(value) is float and math.isfinite(value):  # the usual case, without the slow tests below
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a real number, but is {shown(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, but is {result}")
    return result


def positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """`value` as a finite float above zero."""
    result = number(value, name)
    if result < 0 or (result == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' if or_zero else ''}positive, but is {result:g}")
    return result


def integer(value: Any, name: str, least: int | None = 0, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`. A float counts if it is exactly whole, as 64e6 is."""
    if type(value) is not int and not _is_whole(value):
        raise InputError(f"{name} must be a whole number, but is {shown(value)}")
    result = int(value)
    if least is not None and result < least:
        raise InputError(f"{name} must be at least {least}, but is {shown(result)}")
    if most is not None and result > most:
        raise InputError(f"{name} must be at most {most}, but is {shown(result)}")
    return result


def _is_whole(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return float(value).is_integer() and abs(float(value)) <= 2**53  # beyond that, digits are lost
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def seed(value: Any, name: str = "the seed") -> int:
    """`value` as a seed. None draws a fresh one, as in NumPy, so the caller must go on with the result."""
    return secrets.randbits(53) if value is None else integer(value, name)


def dimension(value: Any, name: str = "the number of levels n") -> int:
    """`value` as a number of levels."""
    return integer(value, name, 2, limits.LEVELS)


def flag(value: Any, name: str) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, but is {shown(value)}")
    return bool(value)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """`value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {shown(value)}: choose from {', '.join(options)}")
    return value


def text(value: Any, name: str) -> str:
    """`value`, which must be a string."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, but is {shown(value)}")
    return value


def items(value: Any, name: str) -> tuple[Any, ...]:
    """`value`, a list or the like, as a tuple."""
    if type(value) in (tuple, list):
        return tuple(value)
    if isinstance(value, set | frozenset):
        raise InputError(f"{name} must be a list, since a set has no order, but is {shown(value)}")
    scalar = isinstance(value, np.ndarray) and value.ndim == 0
    if scalar or isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, but is {shown(value)}")
    return tuple(value)


def instances(value: Any, name: str, *kinds: type[T]) -> tuple[T, ...]:
    """`value`, a list of objects of the given classes, as a tuple."""
    result = items(value, name)
    for item in result:
        if not isinstance(item, kinds):
            wanted = " or ".join(kind.__name__ for kind in kinds)
            raise InputError(f"each of {name} must be a {wanted}, but one is {shown(item)}")
    return result


def level_pair(value: Any, name: str) -> tuple[int, int]:
    """`value` as two different level numbers."""
    levels = [integer(level, f"a level of {name}") for level in items(value, f"the levels of {name}")]
    if len(levels) != 2 or levels[0] == levels[1]:
        raise InputError(f"{name} needs two different levels, but has {shown(levels)}")
    return levels[0], levels[1]


def array(value: Any, name: str, ndim: int, *, real: bool = False) -> np.ndarray:
    """`value` as a finite, read-only array of its own with `ndim` axes."""
    try:
        result = np.array(value)
        if result.dtype.kind not in "biufcO":
            raise TypeError
        result = result.astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must hold numbers only, in rows of one length: got {shown(value)}"
        ) from None
    if result.ndim != ndim:
        kind = "a list of numbers" if ndim == 1 else "a table of rows and columns"
        raise InputError(f"{name} must be {kind}, but has shape {result.shape}")
    if not np.isfinite(result).all():
        place = np.argwhere(~np.isfinite(result))[0].tolist()
        raise InputError(f"{name} is not finite: entry {place} is NaN or infinite")
    if real:
        if result.imag.any():
            raise InputError(f"{name} must be real, but has complex entries")
        result = result.real.copy()
    result.setflags(write=False)
    return result


def settle(frozen: object, **fields: Any) -> None:
    """Store checked values in a frozen dataclass that is being built."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def unchecked_copy(frozen: T, **fields: Any) -> T:
    """A frozen dataclass with other values that are known to be right. It is several times quicker than `replace`."""
    copy = object.__new__(type(frozen))
    vars(copy).update(vars(frozen), **fields)
    return copy
