"""Stable names for the built-in models and their base classes.

Configs and checkpoints say `quakecast.models.CnnLstm`, wherever that class lies in the source.
Names are added here, and never removed. Each class loads on first use.
"""

import importlib
from typing import Any

_HOMES = {
    "aftershocks.sequence_net.encoder": "SequenceBatch SequenceEncoder SummaryMlp",
    "experiments.aftershocks.baselines": "ReasenbergJonesForecaster UsgsEtasForecaster",
    "experiments.aftershocks.sequence_net": "SequenceNetForecaster ShippedForecaster",
    "pointprocess.models.poisson": "PoissonProcess",
    "pointprocess.models.attention": "WindowedAttention",
    "pointprocess.models.decoder_only": "DecoderOnly",
    "pointprocess.models.density": "DensityModel",
    "pointprocess.models.density_network": "NextEventDensity",
    "pointprocess.models.etas": "EtasProcess",
    "pointprocess.models.etas_adaptive": "AdaptiveEtas",
    "pointprocess.models.event_net": "EventNet",
    "pointprocess.models.gru": "Gru",
    "pointprocess.models.neural": "NetworkProcess NeuralPointProcess",
    "pointprocess.models.pretrained": "Pretrained",
    "pointprocess.models.process": "PointProcess",
    "pointprocess.models.transformer": "Transformer",
    "pointprocess.terms": "Events Modulation Triggering",
    "experiments.interevent.models": "IntervalModel FuzzyRbfModel MlpIntervalModel",
    "experiments.location.baselines": "FrequencyForecaster",
    "experiments.location.models.boosting": "IndicatorBoosting RtlBoosting",
    "experiments.location.models.cnn": "Cnn",
    "experiments.location.models.cnn_lstm": "CnnLstm",
    "experiments.location.models.etas": "EtasForecaster",
    "experiments.location.models.etas_net": "EtasNetForecaster",
    "experiments.location.models.forecaster": "Forecaster",
    "experiments.location.models.frame_network": "FrameNetwork",
    "experiments.location.models.network": "NetworkForecaster",
    "experiments.location.models.unet": "UNet",
    "experiments.sources.models": "MagnitudeModel MlpMagnitudeModel",
    "experiments.yearly.ifn": "IFN MultiObjectiveIFN",
    "experiments.yearly.models": "EstimatorClassifier",
    "training.fitter": "FitSummary",
    "training.indicator_networks": "IndicatorNetwork FeedForward RadialBasis Recurrent",
    "training.indicators": "Classifier NetworkClassifier",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'quakecast.models' has no attribute '{name}'")
    return getattr(importlib.import_module(f"quakecast.{_MODULES[name]}"), name)
