"""Convolutions over the active cells of a map, with all others held at zero.

Both classes give the same values. One multiplies whole maps by a mask, which suits training on
busy tiles; the other lists the active cells, and does no work for the rest.
"""

from typing import Self, TypeVar

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad


class MaskedCells:
    """Values are (batch, channels, rows, columns) maps. Without a mask, all cells are active."""

    def __init__(self, active: Tensor | None, layout: torch.memory_format) -> None:
        self.mask, self.layout = None if active is None else active[:, None], layout

    def take(self, maps: Tensor) -> Tensor:
        """The values of these (batch, channels, rows, columns) maps."""
        return maps.contiguous(memory_format=self.layout)

    def take_over(self, earlier: Self, values: Tensor) -> Tensor:
        """Carry values over from the active cells `earlier`. Newly active cells get zeros."""
        return self.take(earlier.spread(values))

    def convolve(self, layer: nn.Conv2d, values: Tensor) -> Tensor:
        """Apply the layer, to which the inactive cells add nothing."""
        result: Tensor = layer(values if layer.kernel_size == (1, 1) else self.spread(values))
        return result

    def spread(self, values: Tensor) -> Tensor:
        """The values as maps, with zeros in the inactive cells."""
        return values if self.mask is None else values * self.mask.to(values.dtype)


class ListedCells:
    """Holds the active cells alone, as a (1, channels, 1, cells) strip.

    The strip joins every row's runs of active cells end to end, with an inactive cell on either
    side of each run. A 3 × 3 convolution of the map is then a 1 × 3 convolution along the strip,
    with the cells above and below as further channels.
    """

    def __init__(self, active: Tensor) -> None:
        self.shape, columns = active.shape, active.shape[2]
        padded = pad(active, (1, 1, 1, 1)).flatten()
        self.places = places = (padded | padded.roll(1) | padded.roll(-1)).nonzero()[:, 0]
        self.active = padded[places].nonzero()[:, 0]  # their places in the strip
        self.cells = active.flatten().nonzero()[:, 0]  # and on the map
        self.sources = places.new_zeros(len(places)).index_copy_(0, self.active, self.cells)
        # An inactive cell is read from a row of zeros after the strip.
        self.in_strip = places.new_full(padded.shape, len(places))
        self.in_strip[places[self.active]] = self.active
        above_and_below = places[:, None] + places.new_tensor([-1, 0, 1]) * (columns + 2)
        self.columns = self.in_strip[above_and_below.flatten()]

    def take(self, maps: Tensor) -> Tensor:
        """The values of these (batch, channels, rows, columns) maps."""
        return _strip(_table(maps).index_select(0, self.sources))

    def take_over(self, earlier: Self, values: Tensor) -> Tensor:
        """Carry values over from the active cells `earlier`. Newly active cells get zeros."""
        return _strip(_rows(values, earlier.in_strip[self.places]))

    def convolve(self, layer: nn.Conv2d, values: Tensor) -> Tensor:
        """Apply a layer of 1 × 1 or 3 × 3 cells."""
        if layer.kernel_size == (1, 1):
            return conv2d(values, layer.weight, layer.bias)
        stacked = _rows(values, self.columns)
        weight = layer.weight.transpose(1, 2).flatten(1, 2)[:, :, None]
        strip = _strip(stacked.view(len(self.sources), -1))
        return conv2d(strip, weight, layer.bias, padding=(0, 1))

    def spread(self, values: Tensor) -> Tensor:
        """The values as maps, with zeros in the inactive cells."""
        maps = values.new_zeros(self.shape.numel(), values.shape[1])
        maps.index_copy_(0, self.cells, _table(values).index_select(0, self.active))
        return maps.view(*self.shape, -1).movedim(3, 1)


Cells = TypeVar("Cells", MaskedCells, ListedCells)


def apply_layers(layers: nn.Sequential, cells: Cells, values: Tensor) -> Tensor:
    """Run convolutions and activations on the values of `cells`."""
    for layer in layers:
        values = cells.convolve(layer, values) if isinstance(layer, nn.Conv2d) else layer(values)
    return values


def _table(maps: Tensor) -> Tensor:
    return maps.movedim(1, 3).flatten(0, 2)


def _rows(strip: Tensor, places: Tensor) -> Tensor:
    return pad(_table(strip), (0, 0, 0, 1)).index_select(0, places)


def _strip(table: Tensor) -> Tensor:
    return table[None, None].movedim(3, 1)
