"""Reproduces the figures in docs/validation.md from the real recordings."""
