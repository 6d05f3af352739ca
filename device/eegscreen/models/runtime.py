"""Runs an ONNX graph that maps rows of features to class probabilities."""

import numpy as np

from eegscreen.signal.blocks import Array

INPUT, OUTPUT = "features", "probabilities"


class Graph:
    def __init__(self, onnx_bytes: bytes) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        self._session = onnxruntime.InferenceSession(onnx_bytes, options, ["CPUExecutionProvider"])

    def probabilities(self, rows: Array) -> Array:
        (result,) = self._session.run([OUTPUT], {INPUT: np.asarray(rows, np.float32)})
        return np.asarray(result, float)
