"""Sizes beyond which input is refused at once. The manual's page on files lists them."""

FILE_BYTES = 128 * 2**20  # a file, or what a compressed one unpacks to
NESTING = 32  # brackets within brackets, in a file or in a matrix entry
LEVELS = 1024  # rows of a matrix; levels of an atom, or of a pair together
NOISY_LEVELS = 64  # a channel on n levels has n^4 entries
NOISY_MOVING_LEVELS = 200  # of ions and their modes together, with decay or heating
OPTIMIZED_LEVELS = 32  # levels that `optimize` and `calibrate` work on
STEPS = 1_000_000  # steps of a sequence
ENVELOPE_SAMPLES = 100_000
EXPORT_SAMPLES = 50_000_000  # over all drive lines
SWEEP_POINTS = 10_000_000
RUN_SECONDS = 3600.0  # estimated time of one simulation
