"""The names of an event's features, in the order of their columns. context.py computes them.

Distances are in the catalog's unit, and magnitudes count from its cut. A name that starts with
`log_` is a natural logarithm, most often of the value plus a small floor.

Stored weights know a feature by its column, so a new one goes at the end of the table. Numba does
not notice edits to a function in another file, so delete this folder's `__pycache__` afterwards.
"""

from difflib import get_close_matches

FEATURE_NAMES = (
    # The catalog so far: its events per day, its length, and the recent share that reach the cut.
    "log_mean_rate",
    "log_span_days",
    "log_target_share",
    # A generic ETAS rate at the event. The likeliest parent, `parent`, adds the most to it.
    "log_triggered_rate",
    # The nearest earlier events.
    "log_distance_to_1st_neighbour",
    "log_distance_to_2nd_neighbour",
    "log_distance_to_4th_neighbour",
    "log_distance_to_8th_neighbour",
    "log_distance_to_16th_neighbour",
    "log_distance_to_24th_neighbour",
    "log_days_since_1st_neighbour",
    "log_days_since_2nd_neighbour",
    # Earlier events within a distance and an age, with soft edges.
    "log_count_within_0.4_and_0.003_days",
    "log_count_within_0.4_and_0.1_days",
    "log_count_within_0.4_and_3_days",
    "log_count_within_0.4_and_100_days",
    "log_count_within_1.5_and_0.003_days",
    "log_count_within_1.5_and_0.1_days",
    "log_count_within_1.5_and_3_days",
    "log_count_within_1.5_and_100_days",
    "log_count_within_6_and_0.003_days",
    "log_count_within_6_and_0.1_days",
    "log_count_within_6_and_3_days",
    "log_count_within_6_and_100_days",
    "log_count_within_25_and_0.003_days",
    "log_count_within_25_and_0.1_days",
    "log_count_within_25_and_3_days",
    "log_count_within_25_and_100_days",
    "log_count_within_100_and_0.003_days",
    "log_count_within_100_and_0.1_days",
    "log_count_within_100_and_3_days",
    "log_count_within_100_and_100_days",
    # Shares of the generic ETAS rate.
    "log_triggered_share_within_0.003_days",
    "log_triggered_share_within_0.1_days",
    "log_triggered_share_within_3_days",
    "log_triggered_share_within_100_days",
    "log_triggered_share_of_parent",
    # Single events. The strongest is the largest, once sizes have faded with the given lifetime.
    "log_days_since_parent",
    "log_squared_distance_to_parent",
    "log_days_since_latest",
    "log_squared_distance_to_latest",
    "log_days_since_2nd_latest",
    "log_squared_distance_to_2nd_latest",
    "log_days_since_3rd_latest",
    "log_squared_distance_to_3rd_latest",
    "log_days_since_strongest_0.05_days",
    "log_squared_distance_to_strongest_0.05_days",
    "log_days_since_strongest_1_days",
    "log_squared_distance_to_strongest_1_days",
    "log_days_since_strongest_20_days",
    "log_squared_distance_to_strongest_20_days",
    "log_days_since_strongest_400_days",
    "log_squared_distance_to_strongest_400_days",
    # The whole catalog's recent rate against its mean, and its means of 10^(m/2) and of 10^m.
    "log_rate_ratio_over_0.001_days",
    "log_mean_root_size_over_0.001_days",
    "log_mean_size_over_0.001_days",
    "log_rate_ratio_over_0.01_days",
    "log_mean_root_size_over_0.01_days",
    "log_mean_size_over_0.01_days",
    "log_rate_ratio_over_0.1_days",
    "log_mean_root_size_over_0.1_days",
    "log_mean_size_over_0.1_days",
    "log_rate_ratio_over_1_days",
    "log_mean_root_size_over_1_days",
    "log_mean_size_over_1_days",
    "log_rate_ratio_over_10_days",
    "log_mean_root_size_over_10_days",
    "log_mean_size_over_10_days",
    "log_rate_ratio_over_100_days",
    "log_mean_root_size_over_100_days",
    "log_mean_size_over_100_days",
    "log_rate_ratio_over_1000_days",
    "log_mean_root_size_over_1000_days",
    "log_mean_size_over_1000_days",
    # Groups of neighbours: their weight, their variance, and their centre's squared offset over it.
    "log_weight_of_4_nearest",
    "log_spread_of_4_nearest",
    "log_shift_of_4_nearest",
    "log_weight_of_24_nearest",
    "log_spread_of_24_nearest",
    "log_shift_of_24_nearest",
    "log_weight_of_latest_within_4",
    "log_spread_of_latest_within_4",
    "log_shift_of_latest_within_4",
    "log_weight_of_latest_within_16",
    "log_spread_of_latest_within_16",
    "log_shift_of_latest_within_16",
    "log_weight_of_latest_within_80",
    "log_spread_of_latest_within_80",
    "log_shift_of_latest_within_80",
    # The neighbours' mean age as a share of the catalog's, and their mean difference in depth.
    "log_relative_age_of_6_nearest",
    "log_depth_difference_of_6_nearest",
    "log_relative_age_of_24_nearest",
    "log_depth_difference_of_24_nearest",
    # The event's own depth, and how far that is from its parent's.
    "log_depth_km",
    "log_depth_difference_of_parent",
    # The event's own magnitude, and those of the single events.
    "magnitude",
    "magnitude_of_parent",
    "magnitude_of_latest",
    "magnitude_of_2nd_latest",
    "magnitude_of_3rd_latest",
    "magnitude_of_strongest_0.05_days",
    "magnitude_of_strongest_1_days",
    "magnitude_of_strongest_20_days",
    "magnitude_of_strongest_400_days",
    # Running means, which track completeness and location errors. The distances are squared.
    "mean_magnitude_over_8_events",
    "mean_log_neighbour_distance_over_8_events",
    "mean_log_parent_distance_over_8_events",
    "mean_magnitude_over_64_events",
    "mean_log_neighbour_distance_over_64_events",
    "mean_log_parent_distance_over_64_events",
    "mean_magnitude_over_1000_events",
    "mean_log_neighbour_distance_over_1000_events",
    "mean_log_parent_distance_over_1000_events",
    # How long and thin each group is, and whether two of them line up.
    "elongation_of_4_nearest",
    "elongation_of_24_nearest",
    "elongation_of_latest_within_4",
    "elongation_of_latest_within_16",
    "elongation_of_latest_within_80",
    "alignment_of_4_nearest_with_24_nearest",
    "alignment_of_24_nearest_with_latest_within_4",
    "alignment_of_24_nearest_with_latest_within_16",
    "alignment_of_latest_within_4_with_latest_within_16",
    "alignment_of_latest_within_16_with_latest_within_80",
    "alignment_of_24_nearest_with_latest_within_80",
    # The neighbours' magnitudes.
    "mean_magnitude_of_6_nearest",
    "largest_magnitude_of_6_nearest",
    "mean_magnitude_of_24_nearest",
    "largest_magnitude_of_24_nearest",
)
_COLUMNS = {name: column for column, name in enumerate(FEATURE_NAMES)}


def column_of(name: str) -> int:
    """A feature's column in `values`."""
    if name not in _COLUMNS:
        closest = ", ".join(get_close_matches(name, FEATURE_NAMES, cutoff=0))
        raise KeyError(f"No feature is named '{name}'. The closest names are: {closest}.")
    return _COLUMNS[name]
