"""This module converts Keras weights to ONNX and back.

The graph is written out directly so that each LSTM becomes ONNX's own fused operator, and so that
the weights keep their Keras names and layout: one file then serves both forecasting and further
training. ONNX Runtime folds the rearranging of weights away when it loads the model.
"""

from typing import Any

import keras
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from hems_forecast.core.hours import DAY
from hems_forecast.forecasting.networks.network import FORMAT_KEY, MODEL_FORMAT
from hems_forecast.training.networks import CONV_STRIDE

_OPSET, _IR_VERSION = 17, 8
_END = np.iinfo(np.int64).max


def to_onnx(model: keras.Model) -> bytes:
    graph = _Graph(model)
    if model.name == "cnn-lstm":
        kernel = graph.add("Transpose", "conv/kernel", perm=[2, 1, 0])
        channels = graph.add("Transpose", "recent", perm=[0, 2, 1])
        found = graph.add("Conv", channels, kernel, "conv/bias", strides=[CONV_STRIDE])
        steps = graph.add("Transpose", graph.add("Relu", found), perm=[0, 2, 1])
    else:
        steps = graph.add("Slice", "recent", graph.ints([-DAY]), graph.ints([_END]), graph.ints([1]))
    state = graph.add("Gather", graph.lstm("encoder", steps), graph.ints(-1), axis=1)
    summary = graph.add("Relu", graph.dense("summary", graph.add("Concat", state, "overall", axis=-1)))
    context = graph.add("Unsqueeze", graph.add("Relu", graph.dense("context", summary)), graph.ints([1]))
    hour = graph.add("Mul", graph.dense("hour", "ahead"), graph.dense("gain", context))
    hour = graph.add("Relu", graph.add("Add", hour, graph.dense("offset", context)))
    both = graph.add("Concat", hour, graph.lstm("decoder", hour), axis=-1)
    return graph.finish(graph.dense("raw", graph.add("Relu", graph.dense("mix", both))))


def load_weights(model: keras.Model, exported: bytes) -> None:
    """Load exported weights. Input columns that are newer than they are start with no effect."""
    stored = {tensor.name: tensor for tensor in onnx.load_from_string(exported).graph.initializer}
    for name, weight in _named_weights(model).items():
        values = numpy_helper.to_array(stored[name])
        weight.assign(
            np.pad(values, [(0, new - old) for new, old in zip(weight.shape, values.shape, strict=True)])
        )


def _named_weights(model: keras.Model) -> dict[str, Any]:
    return {f"{layer.name}/{weight.name}": weight for layer in model.layers for weight in layer.weights}


class _Graph:
    def __init__(self, model: keras.Model) -> None:
        self._model = model
        self._nodes: list[onnx.NodeProto] = []
        self._tensors = [
            numpy_helper.from_array(weight.numpy(), name) for name, weight in _named_weights(model).items()
        ]

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        output = f"{operator}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def ints(self, values: Any) -> str:
        name = f"ints_{len(self._tensors)}"
        self._tensors.append(numpy_helper.from_array(np.array(values, dtype=np.int64), name))
        return name

    def dense(self, layer: str, values: str) -> str:
        return self.add("Add", self.add("MatMul", values, f"{layer}/kernel"), f"{layer}/bias")

    def lstm(self, layer: str, steps: str) -> str:
        """Turn (cases, steps, features) into (cases, steps, units)."""
        units = self._model.get_layer(layer).units
        # Keras orders the gates input, forget, cell, output; ONNX input, output, forget, cell.
        gates = self.ints(np.arange(4 * units).reshape(4, units)[[0, 3, 1, 2]].reshape(1, -1))
        kernel, recurrent, bias = (
            self.add("Gather", self.add("Transpose", f"{layer}/{name}"), gates, axis=0)
            for name in ("kernel", "recurrent_kernel", "bias")
        )
        biases = self.add("Pad", bias, self.ints([0, 0, 0, 4 * units]))
        by_step = self.add("Transpose", steps, perm=[1, 0, 2])
        states = self.add("LSTM", by_step, kernel, recurrent, biases, hidden_size=units)
        return self.add("Transpose", self.add("Squeeze", states, self.ints([1])), perm=[1, 0, 2])

    def finish(self, output: str) -> bytes:
        inputs = [_declare(name, tensor.shape) for name, tensor in self._model.input.items()]
        outputs = [_declare(output, self._model.output.shape)]
        graph = helper.make_graph(self._nodes, self._model.name, inputs, outputs, self._tensors)
        model = helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
        )
        helper.set_model_props(model, {FORMAT_KEY: str(MODEL_FORMAT)})
        onnx.checker.check_model(model)
        return model.SerializeToString()


def _declare(name: str, shape: tuple[int | None, ...]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(
        name, TensorProto.FLOAT, ["cases", *(size or "hours" for size in shape[1:])]
    )
