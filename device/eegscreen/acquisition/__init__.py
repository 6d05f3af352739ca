"""Samples from an amplifier, through a BrainFlow driver in a process of its own."""
