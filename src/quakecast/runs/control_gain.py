"""What a benchmark's model gains over the control, in words."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from quakecast.reporting.tables import signed_with_spread
from quakecast.runs.pairing import FinishedRun, UnpairedError
from quakecast.runs.rivals import pair
from quakecast.runs.rows import Row

CONTROL = "decoder_only"
"""The shared decoder without an encoder. What a model gains over it is the encoder's own."""

_SCORE = "log_likelihood"


def gain_over_control(runs: Mapping[str, Sequence[Path]]) -> Iterator[str]:
    """A verdict for each set, and then the mean gain. Nothing if no run has scored the control."""
    gains, lacking = {}, []
    for name, folders in runs.items():
        found = [FinishedRun.read(folder) for folder in folders]
        model = found[0].metrics["model"]
        scored = tuple(
            run for run in found if CONTROL in run.metrics["models"] and model != CONTROL
        )
        lacking += [run.folder for run in found if run not in scored]
        for run in scored:
            scores = pd.DataFrame(run.metrics["models"], [_SCORE], dtype=float).loc[_SCORE]
            gains[run.metrics["seed"], name] = scores[model] - scores[CONTROL]
        try:
            if scored:
                paired = pair(Row(model, "", scored), Row(CONTROL, "", scored), [_SCORE])
                yield f"{name}: {paired[_SCORE]}"
        except UnpairedError as error:
            yield f"{name}: {error}"
    if not gains:
        return
    by_seed = pd.Series(gains).unstack()
    mean = signed_with_spread(by_seed.mean().mean(), by_seed.mean(axis=1, skipna=False).std())
    where = (
        f"on average over {len(by_seed.columns)} sets" if by_seed.shape[1] > 1 else "on this set"
    )
    yield (
        f"{model} gains {mean} nats per event over the control {where}. The control is the shared"
        " decoder with an encoder that returns zeros, so it shows what the decoder alone earns."
    )
    if lacking:
        yield (
            f"That leaves out {len(lacking)} of the runs, such as {lacking[0]}, which did not score"
            " the control. To train one again, delete it."
        )
