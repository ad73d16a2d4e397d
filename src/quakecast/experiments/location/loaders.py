"""The DataModule of networks over heat maps."""

from typing import Any

from lightning import LightningDataModule
from torch.utils.data import DataLoader, IterableDataset

from quakecast.arrays import FloatArray
from quakecast.datamodules.chunks import (
    Chunk,
    FrameSource,
    IssueChunks,
    Sampling,
    Share,
    TrainingChunks,
)
from quakecast.features.grid import GridEvents


class LocationDataModule(LightningDataModule):
    """`issues` are the days to predict, where the module serves prediction."""

    def __init__(
        self,
        source: FrameSource,
        events: GridEvents,
        sampling: Sampling,
        seed: int = 0,
        issues: FloatArray | None = None,
    ) -> None:
        super().__init__()
        self.source, self.sampling, self.seed = source, sampling, seed
        self.targets = events.at_least(source.task.target_magnitude)
        self.issues = source.task.issues("test") if issues is None else issues

    def train_dataloader(self) -> DataLoader[Chunk]:
        return self._loader(
            TrainingChunks(self.source, self.targets, self.sampling, self._epoch_seed, self._share)
        )

    def val_dataloader(self) -> DataLoader[Chunk]:
        # Counting back from the test start puts the issues on the frames of whole blocks.
        task = self.source.task
        every = task.issue_every_days
        start = (
            task.splits.validation_start
            + (task.splits.test_start - task.splits.validation_start) % every
        )
        issues = task.issues_between(start, task.splits.test_start)
        issues = issues if len(issues) else task.issues("validation")
        return self._loader(
            IssueChunks(self.source, issues, self.sampling, self._share, self.targets)
        )

    def predict_dataloader(self) -> DataLoader[Chunk]:
        return self._loader(IssueChunks(self.source, self.issues, self.sampling, self._share))

    @property
    def _share(self) -> Share:
        return Share(self.trainer.global_rank, self.trainer.world_size) if self.trainer else Share()

    def _epoch_seed(self) -> tuple[int, int]:
        """A resumed run thus draws what an unbroken one would have."""
        return self.seed, self.trainer.current_epoch if self.trainer else 0

    def _loader(self, chunks: IterableDataset[Chunk]) -> DataLoader[Chunk]:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(chunks, batch_size=None, collate_fn=_unchanged, pin_memory=on_gpu)


def _unchanged(chunk: Any) -> Any:
    return chunk
