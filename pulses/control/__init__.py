"""One propagator with exact derivatives over an ensemble, and the searches for tones that stand on it."""
