"""The paper's gates and other common ones, as arrays."""

from pulses.algebra.gates import *  # noqa: F403
from pulses.algebra.gates import __all__ as __all__
