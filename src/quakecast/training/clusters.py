"""Runs whose processes a launcher has started, on one machine or several: torchrun, or srun."""

import os
from collections.abc import Mapping
from typing import Any

from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from quakecast.errors import QuakecastError


def cluster_of(options: Mapping[str, Any]) -> ClusterEnvironment | None:
    """The launcher whose processes train together, given the Trainer's `options`, if there is one.

    Slurm's tasks may also be separate jobs, so they count only if `num_nodes` is above one.
    """
    if TorchElasticEnvironment.detect() and TorchElasticEnvironment().world_size() > 1:
        return TorchElasticEnvironment()
    if options.get("num_nodes", 1) == 1:
        return None
    if not SLURMEnvironment.detect():
        raise QuakecastError(
            f"trainer.num_nodes={options['num_nodes']} needs a launcher that starts a process for"
            " each device. Start quakecast with torchrun or srun."
        )
    return SLURMEnvironment(auto_requeue=False)


def cluster_layout(cluster: ClusterEnvironment, options: Mapping[str, Any]) -> dict[str, int]:
    """The Trainer's `devices` and `num_nodes`, which follow from the launcher's processes."""
    processes = cluster.world_size()
    if isinstance(cluster, TorchElasticEnvironment):
        nodes = processes // int(os.environ["LOCAL_WORLD_SIZE"])
    else:
        nodes = options["num_nodes"]
    if processes % nodes:
        raise QuakecastError(
            f"The launcher started {processes} processes, which {nodes} nodes cannot share equally."
        )
    return {"devices": processes // nodes, "num_nodes": nodes}
