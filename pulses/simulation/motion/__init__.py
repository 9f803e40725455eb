"""Ions that move. A trap's schedule is run on either engine in a truncated space, and the modes are then traced out.

- `fock_space`: the ions and their modes as one device, which supplies its operators as any other does.
- `truncation`: which modes, Fock states and sidebands a schedule needs at a tolerance.
- `evolution`: the run, and the trace over the modes.
"""
