"""Model bundles: their format, their checks, and inference."""
