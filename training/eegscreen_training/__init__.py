"""Cohorts, evaluation, statistics and ONNX export."""
