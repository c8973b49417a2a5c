"""This module converts Keras weights to ONNX and back.

The graph is written out directly so that each LSTM becomes ONNX's own fused operator, and so that
the weights keep their Keras names and layout: one file then serves both forecasting and further
training. ONNX Runtime folds the rearranging of weights away when it loads the model.
"""

from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from hems_forecast.core.hours import DAY
from hems_forecast.forecasting.networks.network import FORMAT_KEY, MODEL_FORMAT
from hems_forecast.forecasting.networks.v2.head import OUTPUTS
from hems_forecast.training.networks import CONV_STRIDE, KerasNetwork

_OPSET, _IR_VERSION = 17, 8
_END = np.iinfo(np.int64).max


def to_onnx(model: KerasNetwork) -> bytes:
    graph = _Graph(model)
    if model.name == "cnn-lstm":
        kernel = graph.add("Transpose", "conv/kernel", perm=[2, 1, 0])
        channels = graph.add("Transpose", "recent", perm=[0, 2, 1])
        found = graph.add("Conv", channels, kernel, "conv/bias", strides=[CONV_STRIDE])
        steps = graph.add("Transpose", graph.add("Relu", found), perm=[0, 2, 1])
    else:
        steps = graph.add("Slice", "recent", graph.ints([-DAY]), graph.ints([_END]), graph.ints([1]))
    state = graph.add("Gather", graph.lstm("encoder", steps), graph.ints(-1), axis=1)
    overview = graph.silu(graph.dense("overview", graph.add("Concat", state, "overall", axis=-1)))
    context = graph.add("Unsqueeze", graph.silu(graph.dense("context", overview)), graph.ints([1]))

    def in_context(layer: str, values: str) -> str:
        scaled = graph.add("Mul", graph.dense(layer, values), graph.dense(f"{layer}_gain", context))
        return graph.silu(graph.add("Add", scaled, graph.dense(f"{layer}_offset", context)))

    hour = in_context("hour", "ahead")
    both = graph.add("Concat", hour, graph.lstm("decoder", graph.dense("narrow", hour)), axis=-1)
    return graph.finish(graph.dense("raw", in_context("mix", both)))


def load_weights(model: KerasNetwork, exported: bytes) -> None:
    stored = {tensor.name: tensor for tensor in onnx.load_from_string(exported).graph.initializer}
    for name, weight in _named_weights(model).items():
        weight.assign(numpy_helper.to_array(stored[name]))


def _named_weights(model: KerasNetwork) -> dict[str, Any]:
    return {f"{layer.name}/{weight.name}": weight for layer in model.layers for weight in layer.weights}


class _Graph:
    def __init__(self, model: KerasNetwork) -> None:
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
        product = self.add("MatMul", values, f"{layer}/kernel")
        return self.add("Add", product, f"{layer}/bias") if self._model.get_layer(layer).use_bias else product

    def silu(self, values: str) -> str:
        return self.add("Mul", values, self.add("Sigmoid", values))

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
        shapes = self._model.input_shapes
        shapes = {**shapes, "ahead": ("hours", shapes["ahead"][1])}
        inputs = [_declare(name, shape) for name, shape in shapes.items()]
        outputs = [_declare(output, ("hours", OUTPUTS))]
        graph = helper.make_graph(self._nodes, self._model.name, inputs, outputs, self._tensors)
        model = helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
        )
        helper.set_model_props(model, {FORMAT_KEY: str(MODEL_FORMAT)})
        onnx.checker.check_model(model)
        return model.SerializeToString()


def _declare(name: str, shape: tuple[int | str, ...]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, ["cases", *shape])
