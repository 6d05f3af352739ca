"""Finds and removes what is not brain signal, from a bounded buffer at the start."""
