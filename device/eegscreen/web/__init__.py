"""The pages that the box serves."""
