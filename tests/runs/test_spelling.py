import pytest

from quakecast.errors import QuakecastError
from quakecast.runs.composition import compose_config


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ("model.epoch=3", "mean trainer.max_epochs=3 or model.epochs=3?"),
        ("epochs=3", "mean trainer.max_epochs=3?"),
        ("trainer.max_epoch=3", "mean trainer.max_epochs=3?"),
        ("experiment=events model.epochs=3", "mean trainer.max_epochs=3?"),
        ("experiment=events model.refit_epoch=1", "mean model.refit_epochs=1?"),
        ("experiment=events model=gru model.lr=0.1", "mean model.training.learning_rate=0.1?"),
        ("batch_size=8", "mean model.sampling.batch_size=8?"),
        ("model.seed=1", "mean seed=1?"),
        ("catalog.file=a.csv", "mean catalog.path=a.csv?"),
        ("modle=gru", "mean model=gru?"),
        ("model=gur", "mean model=gru?"),
        ("trainer.deterministic=true", "plus: +trainer.deterministic=true"),
        ("trainer.gradient_clip=1", "mean +trainer.gradient_clip_val=1?"),
        ("optimizer=sgd optimizer.nesterov=true", "plus: +optimizer.nesterov=true"),
        ("xyzzy=1", "'xyzzy'. Add --cfg job"),
    ],
)
def test_an_unknown_key_gets_the_nearest_real_one(settings, advice):
    with pytest.raises(QuakecastError) as error:
        compose_config(settings.split())
    assert advice in str(error.value)
