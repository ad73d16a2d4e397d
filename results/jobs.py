"""Every run behind the tables in docs/: a folder name, and the overrides that make it."""

from events_jobs import events_jobs

SEEDS = (0, 1, 2)
REGIONS = ("socal", "japan")
OTHER_REGIONS = {
    **dict.fromkeys(("costa_rica", "greece", "iran"), ""),
    "japan_inland": "data.target_magnitude=3.5",
    **dict.fromkeys(("new_zealand", "sichuan_yunnan", "switzerland"), ""),
}
PROTOCOLS = ("strict", "paper")
MODELS = ("etas_net", "cnn_lstm", "cnn", "unet", "boosting_rtl", "boosting_indicator")
CLASS_WEIGHTS = (1, 10, 1000, 100_000, 10_000_000)
# Kail's hyperparameter for the prior's power. On the validation years of both regions, the weighted
# loss of the frequency map alone is least at 0.5, and with the leak within 4% of its least at 1.
PRIOR_STRENGTHS = {"strict": 0.5, "paper": 1}
HORIZONS = {1: 1, 7: 7, 30: 10}  # the window's length, to the days between forecasts

# The ablation's validation start, test start and end, all before the real test period of socal.
ORIGINS = ((1988, 1991, 1997), (1994, 1997, 2003), (1999, 2003, 2009))
ABLATIONS = {
    "all": "",
    "no_residual": "model.hidden=0",
    "no_mix": "model.mix=false",
    "no_shrinkage": "model.shrinkage=0",
    "no_auxiliary": "model.auxiliary_steps=[]",
    "no_small": "model.weightings=[count,size,moment,episodes,large,large_episodes]",
    "no_large": "model.weightings=[count,size,moment,episodes,small]",
    "counts_only": "model.weightings=[count]",
    "no_cap": "model.surprise_cap=null",
}
LSTM_ABLATIONS = {
    "all": "",
    "no_linear": "model.linear_terms=false",
    "no_network": "model.learning_rate=1e-12",
    "no_memory": "model=cnn",
}


def location_jobs() -> dict[str, str]:
    jobs = {
        f"{region}/{model}_{seed}": f"catalog={region} model={model} seed={seed}"
        # The baselines are the same in every run, so most runs leave them out.
        + ("" if model in ("cnn_lstm", "etas_net") else " baselines=[]")
        for region in REGIONS
        for model in MODELS
        for seed in SEEDS
    }
    for days, every in HORIZONS.items():
        window = f"data.window_days=[0,{days}] data.issue_every_days={every}"
        jobs[f"horizon/{days}"] = f"catalog=socal model=etas_net {window}"
    for region, change in OTHER_REGIONS.items():
        catalog = f"catalog=file catalog.path={{data}}/regions/{region}.csv.gz {change}"
        rivals = "+model@baseline.etas_net=etas_net baselines=[etas_net,etas,etas_calibrated]"
        jobs[f"regions/{region}"] = f"{catalog} {rivals}"
        if region == "japan_inland":
            jobs[f"regions/{region}_linear"] = (
                f"{catalog} {LSTM_ABLATIONS['no_network']} baselines=[]"
            )
    for held, test, end in ORIGINS:
        socal = f"catalog=socal data.validation_start={held} data.test_start={test} data.end={end}"
        for name, change in ABLATIONS.items():
            model = "model=etas_net model.calibration_years=null baselines=[etas]"
            jobs[f"ablation/etas_net_{name}_{test}"] = f"{socal} {model} {change}"
        for name, change in LSTM_ABLATIONS.items():
            baselines = "baselines=[]" if change else "baselines=[etas,etas_calibrated]"
            jobs[f"ablation/cnn_lstm_{name}_{test}"] = f"{socal} {baselines} {change}"
    return jobs


def kail_jobs() -> dict[str, str]:
    plain = "model.residual=false model.class_weight"
    methods = {"weight_1000": f"{plain}=1000", "cnn_plain": "model=cnn model.residual=false"}
    for protocol, strength in PRIOR_STRENGTHS.items():
        # From the recipe's start, a residual LSTM learns the class weight's shift and little else.
        prior = f"model.prior_strength={strength} model.start_calibrated=true"
        residual = f"protocol={protocol} {prior}"
        methods[f"cnn_{protocol}"] = f"model=cnn {residual}"
        methods[f"lstm_{protocol}"] = residual
    weights = {
        f"weight_{weight}{suffix}": f"{plain}={weight}{start}"
        for suffix, start in {"": "", "_calibrated": " model.start_calibrated=true"}.items()
        for weight in CLASS_WEIGHTS
    }
    # On japan a residual LSTM can take ten epochs to improve on its prior, so none stops early.
    patient = {
        f"lstm_{protocol}": f"{methods[f'lstm_{protocol}']} model.patience=null"
        for protocol in PROTOCOLS
    }
    paper = "recipe=kail2020 baselines=[frequency]"
    return {
        f"kail/{region}/{name}_{seed}": f"catalog={region} {paper} {change} seed={seed}"
        for region, changes in {"socal": weights | methods, "japan": methods | patient}.items()
        for name, change in changes.items()
        for seed in SEEDS
    }


def table_jobs() -> dict[str, str]:
    studies = {
        "monthly/table7": "experiment=monthly study=table7",
        "yearly/table3": "experiment=yearly study=table3",
        "interevent/table1": "experiment=interevent study=table1",
        "sources/run": "experiment=sources",
    }
    jobs = {
        f"{name}_{protocol}": f"{overrides} protocol={protocol}"
        for name, overrides in studies.items()
        for protocol in PROTOCOLS
    }
    return jobs | {"yearly/rolling": "experiment=yearly study=rolling"}


JOBS = location_jobs() | kail_jobs() | table_jobs() | events_jobs()
