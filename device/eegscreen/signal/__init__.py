"""Streaming signal stages: blocks in, blocks out, in fixed memory."""
