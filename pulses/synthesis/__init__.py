"""Exact constructions of gates and states, with no simulation."""
