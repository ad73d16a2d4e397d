"""Batch norm in a model that trains its own network."""

from torch import nn
from torch.nn.modules.batchnorm import _BatchNorm


def use_running_statistics(model: object) -> None:
    """Put the batch norm of the networks that `model` holds in eval mode, for forecasting.

    In training mode it would scale each row by the other rows, which are later cases or other
    catalogs. Dropout is left as it is, since a model may sample by it.
    """
    for held in (model, *vars(model).values()):
        for network in held if isinstance(held, list | tuple) else [held]:
            for layer in network.modules() if isinstance(network, nn.Module) else ():
                if isinstance(layer, _BatchNorm):
                    layer.eval()
