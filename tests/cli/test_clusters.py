"""Two nodes on loopback, as torchrun and as srun start them."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

import quakecast
from quakecast.errors import QuakecastError
from quakecast.runs.followers import is_follower
from quakecast.training.clusters import cluster_layout, cluster_of
from tests.samples import ROOT, quick

SLURM = {"SLURM_NTASKS": "2", "SLURM_NTASKS_PER_NODE": "1", "SLURM_LOCALID": "0"}
SETTINGS = ["trainer=cpu", "trainer.precision=32-true", "baselines=[]"]
MAPS = ["model.prior=smoothed", "data.validation_start=2014-01-07"]


def test_slurms_tasks_train_together_only_if_asked_to(monkeypatch):
    for name, value in {**SLURM, "SLURM_NTASKS": "8", "SLURM_PROCID": "5"}.items():
        monkeypatch.setenv(name, value)
    options = {"num_nodes": 2}
    assert cluster_layout(cluster_of(options), options) == {"devices": 4, "num_nodes": 2}
    assert is_follower({"trainer": options})
    assert not is_follower({"trainer": {}})
    with pytest.raises(QuakecastError, match="8 processes, which 3 nodes cannot share"):
        cluster_layout(cluster_of(options), {"num_nodes": 3})


def node(launcher, rank, port, overrides):
    command, variables = [str(ROOT / "train.py"), *overrides], {}
    if launcher == "torchrun":
        place = [f"--node-rank={rank}", "--master-addr=127.0.0.1", f"--master-port={port}"]
        command = ["-m", "torch.distributed.run", "--nnodes=2", *place, *command]
    else:
        command += ["+trainer.num_nodes=2"]
        variables = {**SLURM, "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port)}
        variables |= dict.fromkeys(["SLURM_PROCID", "SLURM_NODEID"], str(rank))
    variables["GLOO_SOCKET_IFNAME"] = "lo" if sys.platform == "linux" else "lo0"
    return subprocess.Popen(
        [sys.executable, *command], env=os.environ | variables, stdout=subprocess.PIPE, text=True
    )


def on_two_nodes(launcher, overrides):
    """What each node printed."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    nodes = [node(launcher, rank, port, overrides) for rank in range(2)]
    try:
        printed = [each.communicate(timeout=600)[0] for each in nodes]
    finally:
        for each in nodes:
            each.terminate()
    assert [each.returncode for each in nodes] == [0, 0]
    return printed


@pytest.mark.slow
def test_two_nodes_of_torchrun_train_as_one_process_does(catalog_file, tmp_path):
    settings = [*SETTINGS, *MAPS, "callbacks=checkpoint"]
    first, second = on_two_nodes(
        "torchrun", quick("cnn_lstm", catalog_file, tmp_path / "two", *settings)
    )
    assert (first.count("epoch 1/2"), "epoch" in second) == (1, False)
    assert len(list((tmp_path / "two/logs").iterdir())) == 1
    assert (tmp_path / "two/epochs/network/last.ckpt").exists()
    alone = quakecast.train(*quick("cnn_lstm", catalog_file, tmp_path / "one", *settings))
    shared = quakecast.load_run(tmp_path / "two").metrics
    assert shared["validation_loss"] == pytest.approx(alone.metrics["validation_loss"], rel=1e-4)
    gain = alone.metrics["models"]["cnn_lstm"]["information_gain"]
    assert shared["models"]["cnn_lstm"]["information_gain"] == pytest.approx(gain, rel=1e-2)
    assert "on 2 processes" in first


@pytest.mark.slow
def test_two_nodes_resume_an_unfinished_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/stored/v1-unfinished", tmp_path / "run")
    monkeypatch.chdir(ROOT / "tests/stored/v1")  # where its catalog lies
    first, _ = on_two_nodes("torchrun", [f"resume={tmp_path / 'run'}"])
    assert "on 2 processes" in first
    assert ("epoch 1/3" in first, "epoch 3/3" in first) == (False, True)


@pytest.mark.slow
def test_two_nodes_of_slurm_train_event_net(catalog_file, tmp_path):
    first, _ = on_two_nodes("srun", quick("events", catalog_file, tmp_path, *SETTINGS))
    assert "on 2 processes" in first
    assert quakecast.load_run(tmp_path).scores.iloc[0, :2].notna().all()
