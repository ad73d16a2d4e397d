"""The runs behind the tables of the events experiment."""

SEEDS = (0, 1, 2)
SETS = ("comcat_25", "scedc_20", "scedc_25", "scedc_30", "sanjac_10", "saltonsea_10", "white_06")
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
MORE_INPUTS = {"smaller": "model.smaller_magnitudes=0.7", "depth": "model.depth=true"}


def events_jobs() -> dict[str, str]:
    """`{data}` stands for the data folder. Runs that need no baseline of their own leave it out."""
    cases = {name: f"catalog={name}" for name in SETS}
    cases |= {name: f"catalog=file catalog.path={{data}}/regions/{name}.csv.gz" for name in REGIONS}
    jobs = {}
    for name, catalog in cases.items():
        group = "sets" if name in SETS else "regions"
        jobs |= {
            f"{group}/{name}_{seed}": f"{catalog} seed={seed}" + " baselines=[]" * (seed > 0)
            for seed in SEEDS
        }
        jobs[f"pretrained/{name}"] = f"{catalog} model=pretrained baselines=[]"
        if name in SETS:
            jobs[f"scratch/{name}"] = f"{catalog} model.pretraining=false baselines=[]"
            jobs[f"blurred/{name}"] = f"{catalog} data.blur_km=1 baselines=[etas]"
        else:
            jobs[f"smaller/{name}"] = f"{catalog} {MORE_INPUTS['smaller']} baselines=[etas]"
            jobs[f"depth/{name}"] = f"{catalog} {MORE_INPUTS['depth']} baselines=[]"
    for name, splits in VALIDATION.items():
        for number, change in enumerate(ABLATIONS.values()):
            baselines = "[]" if number else "[etas,etas_uniform]"
            jobs[f"ablation/{name}_{number}"] = (
                f"catalog={name} {splits} {change} baselines={baselines}"
            )
    return {f"events/{name}": f"experiment=events {overrides}" for name, overrides in jobs.items()}
