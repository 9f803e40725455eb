"""A device's coupling as a table, whether it is switched or always on."""

from __future__ import annotations

import numpy as np

from pulses.devices.device import Device, sizes


def shift_table(device: Device) -> np.ndarray | None:
    """By how many hertz the coupling moves each |a, b>, be it switched or always on. One atom, or a trap, has None."""
    if len(device.atoms) == 1 or device.modes:
        return None
    return np.reshape(device.interaction.shifts if device.interaction else device.static, sizes(device))
