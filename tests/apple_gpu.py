"""A stand-in for the GPU of a Mac: tensors that say they are on `mps`, and refuse float64 there.

They lie in the CPU's memory, with a mark on their storage that every result inherits.
"""

from contextlib import contextmanager

import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

MPS = torch.device("mps", 0)


def is_there(value):
    is_dense = isinstance(value, torch.Tensor) and value.layout == torch.strided
    return is_dense and getattr(value.untyped_storage(), "on_mps", False)


def place(tensor, there):
    if there and tensor.dtype == torch.float64:
        raise TypeError("Cannot convert a MPS Tensor to float64 dtype")  # torch's own words
    tensor.untyped_storage().on_mps = there
    return tensor


class Results(TorchDispatchMode):
    """Below autograd, so that it sees the gradients too."""

    def __init__(self):
        super().__init__()
        self.operations, self.leaving = set(), False

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **(kwargs or {}))
        if not self.leaving and any(map(is_there, tree_leaves((args, kwargs)))):
            self.operations.add(operation)
            for each in tree_leaves(result):
                if isinstance(each, torch.Tensor):
                    place(each, True)
        return result


class Moves(TorchFunctionMode):
    def __init__(self, results):
        super().__init__()
        self.results = results

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if function == torch.Tensor.device.__get__ and is_there(args[0]):
            return MPS
        if function is torch.Tensor.numpy and is_there(args[0]):
            raise TypeError("can't convert mps:0 device type tensor to numpy")
        if function is torch.Tensor.cpu:
            return self.moved(args[0], False, None)
        if function is torch.Tensor.to and "memory_format" not in kwargs:
            device, dtype, *_ = torch._C._nn._parse_to(*args[1:], **kwargs)
            if len(args) > 1 and isinstance(args[1], torch.Tensor):
                return self.moved(args[0], is_there(args[1]), dtype)
            if device is not None:
                return self.moved(args[0], device.type == "mps", dtype)
        if kwargs.get("device") is not None and torch.device(kwargs["device"]).type == "mps":
            return place(function(*args, **kwargs | {"device": "cpu"}), True)
        result = function(*args, **kwargs)
        is_new = function is torch.Tensor.new_tensor and is_there(args[0])
        return place(result, True) if is_new else result

    def moved(self, tensor, there, dtype):
        if is_there(tensor) == there:
            return tensor.to(dtype or tensor.dtype)
        self.results.leaving = True
        copy = tensor.to(dtype or tensor.dtype, copy=True)
        self.results.leaving = False
        return place(copy, there)


@contextmanager
def on_a_mac():
    """A plain Trainer picks `mps` within the block. Gives the operations that ran there."""
    with pytest.MonkeyPatch.context() as patch, Results() as results, Moves(results):
        available = "lightning.fabric.accelerators.mps.MPSAccelerator.is_available"
        patch.setattr(available, staticmethod(lambda: True))
        yield results.operations
