"""Everything that runs on the screening box."""

__version__ = "0.1.0"
