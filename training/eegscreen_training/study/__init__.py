"""The papers' analyses for one cohort, as a report."""
