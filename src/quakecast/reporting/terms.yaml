# What a run's report says of its experiment: the `paper` that it follows, what each of its `studies`
# shows, and the `terms` that it defines under the first table or figure to show them. Names that
# share a definition are joined by commas. Every part is optional.

shared:
  terms:
    roc_auc: The area under the ROC curve, which is how often a case where the answer was yes is ranked above one where it was no. 1 is best, and 0.5 is chance.
    brier: The Brier score, the mean squared error of the probability. 0 is best.
    rmse: The root mean squared error. 0 is best.
    mae: The mean absolute error. 0 is best.
    r2: R², which is 1 minus the squared error relative to that of predicting the mean. 1 is best, and below 0 is worse than the mean.
    95% interval: How far the score to its left could differ by chance, from random redraws of the test cases (a bootstrap).

etas_parameters: &etas_parameters
  branching_ratio: The mean number of events that one event triggers directly.
  alpha: That number grows with magnitude M as 10^(alpha·M).
  c_days, p, tau_days: Omori's law. The rate at delay t falls as (t + c)^−p, and tapers off after tau if that is given.
  d_km, gamma, q: The density at distance r falls as (1 + r²/D)^−q. D is d² for the smallest event, and grows as 10^(gamma·M).
  b_value: The number of events above magnitude M falls as 10^(−b·M).

aftershocks:
  paper: USGS's models are those of Reasenberg and Jones (1989), as Page et al. (2016) update it, and of van der Elst et al. (2022).
  terms:
    sequence_net: A branching process in which every earthquake triggers others. A network sets each sequence's productivity, decay and b-value.
    shipped: The weights of sequence_net that come with quakecast, with no training here.
    reasenberg_jones, reasenberg_jones_wide: USGS's automatic aftershock model, as published and with a wider spread. Aftershocks trigger nothing in it.
    usgs_etas: USGS's Bayesian version of the epidemic-type aftershock sequence model (ETAS), in which aftershocks trigger others.
    ratio: The error of the counts over that of the better Reasenberg-Jones model, averaged over the kinds of file. The error is the CRPS (continuous ranked probability score) of log(1 + count). 1 is a tie, and less is a win.
    in_range: The share of counts within the forecast's 95% range. 0.95 or more is sound.
    map_gain: The log of the map's density at each aftershock, over that of a round zone, in nats (natural-log units). 0 is a tie. USGS's models have no map.
    hindsight: 1 if the model has learned from the years that are scored, so that its scores may be too good.
    alone: The model saw the mainshock's row alone, ten minutes after it.
    feed: The model saw the last 30 days, the last of them as a live feed then showed it.
    archive: The model saw ten revised years around the mainshock, up to the stated time after it.
    absurd: Forecasts that give a larger earthquake a chance over 60%, or whose mean is far above their median.

events:
  paper: It is scored as in the EarthquakeNPP benchmark of Stockman, Lawson and Werner.
  terms:
    <<: *etas_parameters
    event_net: A neural model of the same form as ETAS, in which a small network sets what each event triggers.
    pretrained: The neural model event_net with weights from other catalogs, and no training on this catalog.
    gru: A small recurrent network (a gated recurrent unit), which reads the events in order.
    transformer: A small Transformer, in which each event attends to a window of those before it.
    decoder_only: The control. It has the decoder that all the networks share, which is a flexible ETAS, and no network before it.
    etas: The epidemic-type aftershock sequence model (ETAS), in which every earthquake triggers others. This one maps its background from past events, and allows for small events missed after large ones.
    etas_adaptive: An ETAS that also follows its recent errors and the local pattern of epicentres.
    etas_uniform: The benchmark's plain ETAS, whose background rate is the same everywhere.
    poisson: A constant rate, the same everywhere in the region. It has no skill.
    temporal_ll: The mean log-likelihood of each event's time. Higher is better.
    spatial_ll: The mean log-likelihood of each event's place. Higher is better.
    gain: The sum of those two above that of etas, in nats (natural-log units) per event. 0 is a tie.
    expected_over_observed: The events that the model expected, over those that occurred. 1 is best.
    mean_rate, uniform_rate, smoothed_rate: The catalog's events per day, and as shares of that, the uniform and the mapped background.
    memory_days, following: How long the background map remembers an event, and how closely its total follows recent activity, from 0 to 1.
    smoothing_width, smoothing_power, smoothing_q: How the background map spreads an event, by the distance to its neighbours.
    declustering_level, declustering_power: How an event's weight in that map falls if it was probably triggered.
    blind_seconds, coda_seconds, coda_growth, coda_power: How long the seismic network misses small events after each earthquake.
    long_memory_events, long_prior_events, short_memory_events, short_prior_events: The rate is multiplied twice by (prior + observed) / (prior + expected) events, counted over a long and a short memory.
    clustered_productivity, clustering_level, clustering_power: How many times more a clustered event triggers than an isolated one, and where the one turns into the other.
    spacing_power, shift: How an event's aftershocks spread with the distance to its neighbours, and move towards the latest of them.
    elongation_by_4_nearest, elongation_by_24_nearest, elongation_by_latest_within_4, elongation_by_latest_within_16, background_elongation: How far the aftershocks, and the background map, stretch along each group of neighbours.
    share_power: The correction for a seismic network that records ever more small events.

location:
  paper: It follows Kail, Zaytsev and Burnaev (2020), “Recurrent Convolutional Neural Networks help to predict location of Earthquakes”, arXiv:2004.09140.
  terms:
    <<: *etas_parameters
    cnn_lstm: The paper's convolutional LSTM, a network that reads maps of past events and remembers earlier ones.
    cnn: A convolutional network that sees only the last few maps of past events.
    unet: A U-Net, a convolutional network that sees the last few maps of past events at several scales.
    etas: The epidemic-type aftershock sequence model (ETAS), in which every earthquake triggers others.
    etas_calibrated: ETAS, scaled up or down by how its own recent forecasts turned out.
    etas_net: The aftershock model ETAS, corrected by a small network that sees the activity around each cell.
    boosting_indicator: Boosted decision trees on which recent days had an event in the cell.
    boosting_rtl: Boosted decision trees on sums over nearby events' distance, age and rupture length (region-time-length, RTL).
    frequency: A fixed map of how often each cell was positive.
    smoothed: A fixed map of how often each cell was positive, slightly blurred.
    pr_auc: The area under the precision-recall curve, which is the mean share of alarms that are right. 1 is best, and chance is the share of positive cells.
    information_gain: The log-likelihood above that of smoothed, in nats (natural-log units) per positive cell. Higher is better, and 0 is a tie.
    expected, observed: The positive cells that the forecast expected, and those that occurred. They should be about equal.
    area_skill: The area above the Molchan curve, under Ranking below. 1 is best, and 0.5 is no better than smoothed.
    min_magnitude, max_magnitude: The smallest event that triggers others, and the largest that can occur.
    events: How many events the fit explains.

monthly:
  paper: It follows Panakkat and Adeli (2007), “Neural network models for earthquake magnitude prediction using multiple seismicity indicators”, International Journal of Neural Systems 17(1).
  studies:
    table7: The paper's Table 7, with every score at every threshold. ± is the standard deviation over seeds.
    table8: The paper's Table 8, with one indicator left out at a time. ± is the standard deviation over seeds.
    table9: The paper's Table 9, with indicators from more or fewer events. ± is the standard deviation over seeds.
    table10: The paper's Table 10, with each test month's largest event beside the prediction.
    architectures: The search over the networks' sizes, at the lowest threshold. ± is the standard deviation over seeds.
  terms:
    recurrent: The paper's main network, whose output feeds back as an input. It reads the indicators, eight statistics of the latest earthquakes.
    feedforward: A plain network (a perceptron) on the indicators, eight statistics of the latest earthquakes.
    rbf: A radial basis function network, with Gaussian nodes, on the indicators, eight statistics of the latest earthquakes.
    poisson: The same probability every month, from the long-term rate. It has no skill.
    logistic: A logistic regression on the indicators.
    omori: A logistic regression on one number, the aftershocks due in the next 30 days by Omori's law.
    pod: The probability of detection, which is the share of positive months that had an alarm. 1 is best.
    far: The false alarm ratio, which is the share of alarms that were wrong. 0 is best.
    frequency_bias: The alarms per positive month. 1 is best.
    r_score: The paper's R, which is pod minus far, or 0 without any alarm. 1 is best.
    r_chance: The R that as many alarms in random months would score. A skilful R is above it.
    hanssen_kuipers: The share of positive months with an alarm, minus that of the other months. 1 is best, and 0 is chance.
    band_pod, band_far, band_frequency_bias, band_r_score, band_r_chance, band_hanssen_kuipers: The same scores, when a hit needs the predicted largest magnitude to lie between the same two thresholds as the observed one, as in the paper's Table 7.
    p0: The probability that poisson gives.
    no_alarm: The share of seeds that raised no alarm at all.
    hidden: The nodes in each hidden layer. 8-8 is two layers of 8.
    choosing_r_score, chosen: R on the months that choose the size, and the size that they chose.
    T: The days that the latest events span.
    mean_magnitude: Their mean magnitude.
    sqrt_energy_rate: The sum of the square roots of their energies, per day.
    b, eta: The slope of their Gutenberg-Richter line (log count against magnitude), and its mean squared misfit.
    delta_m: Their largest magnitude, minus the largest that the line expects.
    mu, c: The mean days between events of similar magnitude, and the spread of those gaps relative to their mean.

yearly:
  paper: It follows Last, Rabinowitz and Leonard (2016), “Predicting the Maximum Earthquake Magnitude from Seismic Data in Israel and Its Neighboring Countries”, PLOS ONE 11(1).
  studies:
    table2: The paper's Table 2, which ranks the features.
    table3: The paper's Table 3, with each classifier on the 6 basic features and on all 26.
    table4: The paper's Table 4, with the rules of the decision tree. Its inputs are defined further down.
    rolling: Each year is forecast from the years before it, which gives more test records than the paper has.
  terms:
    mifn: The paper's multi-objective info-fuzzy network. It is a decision tree whose layers each split on one feature, and it also predicts the year's number of mainshocks.
    ifn: An info-fuzzy network, a decision tree whose layers each split on one feature.
    tree: An ordinary decision tree (CART).
    adaboost: A weighted vote of many small decision trees.
    knn: A vote of the k most similar training records (nearest neighbours).
    svm: A support vector machine.
    feedforward: A plain network (a perceptron).
    rbf: A radial basis function network, with Gaussian nodes.
    base_rate: The share of earlier records that reached their median. It has no skill.
    persistence: The share of earlier records that reached their median, among those with the same outcome the year before.
    gutenberg_richter: The chance of reaching the median by the Gutenberg-Richter law of magnitudes, at the last ten years' rate of mainshocks.
    youden: Youden's index, the ROC curve's greatest height above chance. 1 is best, and near 0 is chance.
    weight, selected: How well one split on the feature sorts the outcomes, from 0 to 1, and whether that is enough for the models that select features.
    T, mean_magnitude, sqrt_energy_rate: The days that the area's latest mainshocks span, their mean magnitude, and the square roots of their energies summed per day.
    b, eta, delta_m: The slope and misfit of their Gutenberg-Richter line (log count against magnitude), and their largest magnitude minus the largest that it expects.
    ma_1, ma_2, …: Moving averages, the mean yearly number of mainshocks over the last 1, 2, … years.
    prob_max_1, prob_max_2, …: The chance, by that line, that one of so many mainshocks reaches the median.

interevent:
  paper: It follows Alexandridis et al. (2014), “Large Earthquake Occurrence Estimation Based on Radial Basis Function Neural Networks”, IEEE Transactions on Geoscience and Remote Sensing 52(9).
  studies:
    table1: The paper's Table I, on the raw catalog and on one without foreshocks and aftershocks (declustered).
  terms:
    fuzzy_rbf: The paper's radial basis function network. Its centres come from cutting each input's range into overlapping (fuzzy) sets.
    mlp: A multilayer perceptron, a plain network with two hidden layers.
    mean_interval: Always predicts the mean of the other intervals. It has no skill.
    forward_rmse: The RMSE on the later half of the intervals, each predicted from earlier ones alone.
    shuffled_p_value: The share of searches on shuffled intervals that score as well. Below 0.05 would suggest a real signal.
    above, main_events: The magnitude above which an earthquake is a main event, and their number.
    mean_interval_rmse: The RMSE of mean_interval, which a useful model stays below.
    bands, periods: The ranges of magnitude whose rates are the inputs, and the number of past intervals that supply them.

sources:
  paper: It follows Spichak (2019), “Algorithm for constraining earthquake source domains and estimating their potential magnitudes from geophysical data”.
  terms:
    mlp: A small network (a multilayer perceptron) that predicts magnitude from position and one rock property.
    mean_magnitude: Always predicts the mean of past magnitudes. It has no skill.
    coordinates: The same model from position alone, without a rock property.
    domain: The source domain, a map of the rock whose properties match those at past hypocentres.
    random: Any part of the crust with the domain's volume. It has no skill.
    depth_only: The most active depths, up to the domain's volume.
    past_seismicity: The most active nodes of the crust model's grid, up to the domain's volume.
    relative_error: The mean of |error| / magnitude, which is the paper's score. 0 is best.
    hit_share: The share of hypocentres inside the map. 1 is best.
    volume_share: The map's share of the crust that the model resolves, and so the hit share of chance.
    separation: The greatest gap between a property's cumulative distributions in the region and at hypocentres, from 0 to 1.
    Vp, Vs, Vp_Vs: The speeds of pressure and shear waves, and their ratio.
    G, K, Y: The rock's stiffness against shearing (shear modulus), compression (bulk modulus) and stretching (Young's modulus).
    poisson: Poisson's ratio, how much the rock widens when it is squeezed.
    log_resistivity: The logarithm of the electrical resistivity.
    neural, linear: Interpolation between the grid's nodes by a network, as in the paper, or along straight lines.
