"""The runs behind the tables of the events experiment."""

from quakecast.runs.earthquakenpp import SETS

MODELS = ("event_net", "gru", "pretrained")
BLURRED = ("scedc_30", "sanjac_10", "saltonsea_10")
REGIONS = (
    "alaska",
    "costa_rica",
    "greece",
    "indonesia",
    "iran",
    "new_madrid",
    "new_zealand",
    "oklahoma",
    "peru",
    "sichuan_yunnan",
    "switzerland",
)

# Each set's validation years stand in for its test years, so that no test event is scored.
VALIDATION = {
    "scedc_30": "data.validation_start=2000 data.test_start=2005 data.end=2014",
    "sanjac_10": "data.validation_start=2013 data.test_start=2014 data.end=2016",
}
_PARTS = ("productivity", "width", "centre", "elongation", "gain", "detection")
ABLATIONS = {
    "default": "",
    "not trained on the catalog": "model=pretrained",
    "no pretraining": "model.pretraining=false",
    **{
        f"no pretraining, and no {part}": "model.pretraining=false model.parts="
        f"[{','.join(each for each in _PARTS if each != part)}]"
        for part in _PARTS
    },
    "no pretraining, and no perceptron": "model.pretraining=false model.parts=[]",
}


def events_jobs() -> dict[str, str]:
    """`{data}` stands for the data folder. `quakecast benchmark` makes the same runs."""
    jobs = {
        f"benchmark/{model}/{name}": f"catalog={name} model={model}"
        for model in MODELS
        for name in SETS
    }
    for name in SETS:  # the other baselines are the same in every run
        jobs[f"benchmark/transformer/{name}"] = (
            f"catalog={name} model=transformer baselines=[decoder_only]"
        )
    for name in BLURRED:
        jobs[f"blurred/{name}"] = f"catalog={name} data.blur_km=1 baselines=[etas_adaptive]"
    for name in REGIONS:
        catalog = f"catalog=file catalog.path={{data}}/regions/{name}.csv.gz"
        jobs[f"regions/{name}"] = catalog
        jobs[f"pretrained/{name}"] = f"{catalog} model=pretrained baselines=[]"
    for name, splits in VALIDATION.items():
        for number, change in enumerate(ABLATIONS.values()):
            baselines = "[]" if number else "[etas,etas_uniform]"
            jobs[f"ablation/{name}_{number}"] = (
                f"catalog={name} {splits} {change} baselines={baselines}"
            )
    return {f"events/{name}": f"experiment=events {overrides}" for name, overrides in jobs.items()}
