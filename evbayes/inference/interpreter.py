"""Running a PyTensor graph as a plain list of NumPy calls.

PyTensor's own Python mode spends ten times as long around each small operation as in it, and loops
in Python over the few that have no NumPy twin. Any operation not named here falls back on it.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.type import TensorType

Kernel = Callable[..., Any]

_UNKNOWN = object()


def _switch(condition: Any, first: Any, second: Any) -> Any:
    """Most switches guard an edge that no point is at, and then nothing need be copied."""
    true = np.count_nonzero(condition)
    if not true or true == np.size(condition):
        whole, shape = first if true else second, np.broadcast(condition, first, second).shape
        if isinstance(whole, np.ndarray) and whole.shape == shape and whole.dtype == np.float64:
            return whole
    return np.where(condition, first, second)


_ELEMENTWISE: dict[str, Kernel] = {
    "Switch": _switch,
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *terms: reduce(np.multiply, terms),
    "Identity": lambda x: x,
    "Second": lambda like, x: np.broadcast_to(x, np.broadcast(like, x).shape),
    "Softplus": lambda x: np.logaddexp(0, x),
    "Log1mexp": lambda x: np.where(x < -0.693, np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
    "Clip": np.clip,
    "Reciprocal": lambda x: 1 / x,
}


class Interpreter:
    """A function from arrays for ``inputs`` to arrays for ``outputs``. Threads may share it.

    Repeated subgraphs are computed once, and constant ones ahead of time.
    """

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._slots = {variable: slot for slot, variable in enumerate(inputs)}
        self._memory: list[Any] = [_UNKNOWN] * len(inputs)
        self._seen: dict[Hashable, int] = {}
        self._steps: list[tuple[Kernel, tuple[int, ...], int, list[int]]] = []
        with np.errstate(all="ignore"):
            for node in toposort(outputs, blockers=inputs):
                self._add(node)
        self._outputs = [self._slot(variable) for variable in outputs]
        last_use = {slot: step for step in self._steps for slot in step[1]}
        for slot, step in last_use.items():
            if slot not in self._outputs:
                step[3].append(slot)

    @np.errstate(all="ignore")
    def __call__(self, *arguments: Any) -> list[Any]:
        memory = [*arguments, *self._memory[len(arguments) :]]
        for kernel, sources, target, spent in self._steps:
            memory[target] = kernel(*[memory[source] for source in sources])
            for slot in spent:
                memory[slot] = None
        return [np.asarray(memory[slot]) for slot in self._outputs]

    def _slot(self, variable: Any) -> int:
        if variable not in self._slots:
            value = variable.data if isinstance(variable, Constant) else variable.get_value()
            key: Hashable = variable
            if isinstance(value, np.ndarray):
                key = (value.dtype, value.shape, value.tobytes())
            self._slots[variable] = self._stored(key, value)
        return self._slots[variable]

    def _stored(self, key: Hashable, value: Any) -> int:
        if key not in self._seen:
            self._seen[key] = len(self._memory)
            self._memory.append(value)
        return self._seen[key]

    def _add(self, node: Any) -> None:
        sources = tuple(self._slot(variable) for variable in node.inputs)
        slot = self._step((node.op, sources), _kernel(node), sources)
        if len(node.outputs) == 1:
            self._slots[node.outputs[0]] = slot
            return
        for number, variable in enumerate(node.outputs):
            self._slots[variable] = self._step((number, slot), operator.itemgetter(number), (slot,))

    def _step(self, key: Hashable, kernel: Kernel, sources: tuple[int, ...]) -> int:
        if key in self._seen:
            return self._seen[key]
        known = [self._memory[source] for source in sources]
        if not any(value is _UNKNOWN for value in known):
            return self._stored(key, kernel(*known))
        self._steps.append((kernel, sources, self._stored(key, _UNKNOWN), []))
        return self._seen[key]


def _kernel(node: Any) -> Kernel:
    op = node.op
    if isinstance(op, DimShuffle) and list(op.shuffle) == list(range(node.inputs[0].ndim)):
        index = tuple(None if axis == "x" else slice(None) for axis in op.new_order)
        return operator.itemgetter(index)
    if isinstance(op, Elemwise) and (kernel := _elementwise(node)):
        return kernel
    if isinstance(op, Blockwise) and (kernel := _blockwise(node)):
        return kernel
    kinds = [isinstance(variable.type, TensorType) for variable in node.inputs]

    def perform(*arguments: Any) -> Any:
        cells: list[list[Any]] = [[None] for _ in node.outputs]
        arrays = [
            np.asarray(a) if is_array else a for a, is_array in zip(arguments, kinds, strict=True)
        ]
        op.perform(node, arrays, cells)
        return cells[0][0] if len(cells) == 1 else [cell[0] for cell in cells]

    return perform


def _elementwise(node: Any) -> Kernel | None:
    kind, dtype = type(node.op.scalar_op).__name__, node.outputs[0].dtype
    if kind == "Cast":
        return lambda x: np.asarray(x).astype(dtype)
    name, arity, results = getattr(node.op.scalar_op, "nfunc_spec", None) or ("", 0, 0)
    if kind in _ELEMENTWISE:
        function = _ELEMENTWISE[kind]
    elif arity == len(node.inputs) and results == 1:
        module, _, name = name.rpartition(".")
        function = getattr(import_module(module or "numpy"), name)
    else:
        return None
    operands = node.inputs[1:] if kind in ("Second", "Switch") else node.inputs
    if dtype == "bool" or any(variable.dtype == dtype for variable in operands):
        return function
    # NumPy would work in another type than the graph declares.
    return lambda *arguments: np.asarray(
        function(*(np.asarray(a, float) for a in arguments)), dtype
    )


def _blockwise(node: Any) -> Kernel | None:
    """The operations on shapes and indices that batching leaves as loops."""
    core, batch = node.op.core_op, node.op.batch_ndim(node)
    match type(core).__name__:
        case "ViewOp" | "SpecifyShape":
            return lambda x, *_: x
        case "Shape_i":
            return lambda x: np.full((1,) * batch, np.shape(x)[batch + core.i])
        case "Alloc":

            def alloc(x: Any, *lengths: Any) -> Any:
                lead, shape = x.shape[:batch], tuple(int(length.flat[0]) for length in lengths)
                padded = x.reshape(*lead, *(1,) * (batch + len(shape) - x.ndim), *x.shape[batch:])
                return np.broadcast_to(padded, lead + shape)

            return alloc
        case "Subtensor" if node.op.signature.endswith("(i00),()->()"):
            # PyTensor 2's own loop can misread the index.
            return lambda x, index: np.take_along_axis(x, index[..., None], axis=-1)[..., 0]
        case "MakeVector":
            return lambda *parts: np.stack(np.broadcast_arrays(*parts), axis=-1)
    return None
