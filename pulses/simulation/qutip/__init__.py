"""The QuTiP engine, and what users take into QuTiP themselves."""
