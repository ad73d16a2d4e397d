defaults:
  - _self_
  - trainer: default
  - logger: csv
  - experiment: location
  # Settings of one experiment on one catalog, such as its splits.
  - optional region: ${experiment}/${catalog}
  - recipe: null
  # Without a choice here, each model trains in its own way.
  - callbacks: null
  - optimizer: null
  - scheduler: null
  - debug: null
  - sweep: null
  # A search space, if the sweep has one for this model.
  - optional space@_global_: ${sweep}/${experiment}/${model}
  - override hydra/job_logging: none
  - override hydra/hydra_logging: default

seed: 0
protocol: strict # or paper, which lets test data in wherever the paper did
data_dir: null # holds <catalog>.csv.gz; null is the user's cache folder
output_dir: null # null is a new folder in runs/
resume: null # an unfinished run folder to go on with
trial: null # true stops after validation and shows no test score; null is true under sweep=optuna
best_of: null # a search's folder, or a list: train its best trial's settings, and score the test
init_from: null # a finished run whose weights the model starts from; for aftershocks, also shipped
compile: false # true trains through torch.compile; so does the name of one of its backends
trust_code: false # with resume or best_of: allow model code that you have neither installed nor trained with

hydra:
  # quakecast writes the run folder itself, and only once the settings are known to be good.
  run:
    dir: .
  output_subdir: null
  job:
    chdir: false
    name: train
  help:
    app_name: quakecast train
    template: |
      Train a model and score it beside its baselines.

      Usage: quakecast train [-m] [GROUP=OPTION ...] [SETTING=VALUE ...]

        quakecast train                                    a simulated catalog, no network needed
        quakecast train catalog=socal model=etas_net       southern California
        quakecast train experiment=aftershocks             the shipped model, on simulated sequences
        quakecast train experiment=events catalog=scedc_25 an EarthquakeNPP set
        quakecast train catalog=file catalog.path=my.csv   your own catalog
        quakecast train -m model=cnn,cnn_lstm seed=0,1,2   a sweep
        quakecast train trainer.max_epochs=3               any network, for three epochs
        quakecast train sweep=optuna output_dir=runs/a     a search for the least validation_loss
        quakecast train best_of=runs/a                     its best trial, scored on the test
        quakecast train experiment=monthly --cfg job       list an experiment's settings

      Groups:
        experiment  location, aftershocks, events, monthly, yearly, interevent, sources
        catalog     demo, socal, japan, sfbay, israel, file
                    aftershocks also: world
                    events also: comcat_25, scedc_20, scedc_25, scedc_30, sanjac_10, saltonsea_10, white_06
        model       location: cnn_lstm, cnn, unet, etas, etas_net, boosting_rtl, boosting_indicator
                    aftershocks: sequence_net, shipped, reasenberg_jones, usgs_etas
                    events: event_net, pretrained, gru, transformer, decoder_only,
                      etas_adaptive, etas, etas_uniform, poisson
                    monthly: recurrent, feedforward, rbf
                    yearly: mifn, ifn, tree, adaboost, knn, svm, feedforward, rbf
                    interevent: fuzzy_rbf, mlp
                    sources: mlp
        trainer     default, cpu, gpu, ddp
        recipe      kail2020
        logger      csv, wandb, tensorboard
        callbacks   early_stopping, checkpoint, learning_rates, or a [list]
        optimizer   adam, adamw, sgd
        scheduler   constant, cosine, step, plateau
        debug       fast, overfit, profile
        sweep       optuna, joblib, slurm

      Settings of every run: trainer.max_epochs, seed, protocol=strict|paper, data_dir, output_dir,
        resume=RUN, init_from=RUN, trial=true, best_of=SEARCH, compile=true
      --config-dir FOLDER adds your own configs; --hydra-help lists Hydra's flags.
