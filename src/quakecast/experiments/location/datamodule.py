"""The Lightning data module of the networks over heat maps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from lightning import LightningDataModule

from quakecast.arrays import FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.chunks import Chunk, Rank, Sampling
from quakecast.experiments.location.features.frames import FrameSource
from quakecast.experiments.location.forecast_chunks import ForecastChunks, validation_days
from quakecast.experiments.location.training_chunks import TrainingChunks
from quakecast.training.loading import PlannedLoader, default_workers, drawing_epoch, on_cuda


class _TrainingLoader(PlannedLoader[Chunk]):
    def __len__(self) -> int:
        return len(self.loader.dataset)  # type: ignore[arg-type]


class _ForecastLoader(PlannedLoader[Chunk]):
    def __length_hint__(self) -> int:
        """The number of chunks. With `__len__`, Lightning would refuse a process that has none."""
        return sum(1 for _ in self.loader.sampler)


@dataclass(frozen=True)
class _Plan:
    chunks: TrainingChunks | ForecastChunks

    def __iter__(self) -> Iterator[Any]:
        return self.chunks.plan()


class LocationDataModule(LightningDataModule):
    """Serves random tiles for training, and whole maps for validation and `issue_days`."""

    def __init__(
        self,
        source: FrameSource,
        events: GridEvents,
        sampling: Sampling,
        seed: int = 0,
        issue_days: FloatArray | None = None,
        lower_magnitudes: Sequence[float] = (),
        surprise_cap: float | None = None,
    ) -> None:
        super().__init__()
        self.source, self.sampling, self.seed = source, sampling, seed
        self.lower_magnitudes, self.surprise_cap = lower_magnitudes, surprise_cap
        self.targets = events.at_least(min([source.task.target_magnitude, *lower_magnitudes]))
        self.issue_days = source.task.issue_days("test") if issue_days is None else issue_days

    def train_dataloader(self) -> PlannedLoader[Chunk]:
        draws = self.sampling, self._epoch_seed, self._share
        losses = self.lower_magnitudes, self.surprise_cap
        return self._loader(TrainingChunks(self.source, self.targets, *draws, *losses))

    def val_dataloader(self) -> PlannedLoader[Chunk]:
        days = validation_days(self.source.task)
        chunks = ForecastChunks(self.source, days, self.sampling, self._share, self.targets)
        return self._loader(chunks)

    def predict_dataloader(self) -> PlannedLoader[Chunk]:
        chunks = ForecastChunks(self.source, self.issue_days, self.sampling, self._share)
        return self._loader(chunks)

    @property
    def _share(self) -> Rank:
        return Rank(self.trainer.global_rank, self.trainer.world_size) if self.trainer else Rank()

    def _epoch_seed(self) -> tuple[int, int]:
        """A seed per epoch, so that a resumed run draws what an unbroken one would have."""
        return self.seed, drawing_epoch(self.trainer)

    def _loader(self, chunks: TrainingChunks | ForecastChunks) -> PlannedLoader[Chunk]:
        kind = _TrainingLoader if isinstance(chunks, TrainingChunks) else _ForecastLoader
        workers = self.sampling.workers
        workers = default_workers(self.trainer) if workers is None else workers
        return kind(chunks, _Plan(chunks), workers=workers, pin_memory=on_cuda(self.trainer))
