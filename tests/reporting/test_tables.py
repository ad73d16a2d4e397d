import numpy as np
import pandas as pd
import pytest

from quakecast.reporting.tables import with_spread


@pytest.mark.parametrize(
    ("mean", "spread", "text"),
    [
        (0.0912, 0.0061, "0.0912 ± 0.0061"),
        (0.000684, 0.1458, "0.001 ± 0.146"),
        (0.9, 0.00001, "0.900"),
        (0.9, np.nan, "0.900"),
        (np.nan, np.nan, "–"),
    ],
)
def test_a_mean_and_its_spread_share_their_decimals(mean, spread, text):
    table = pd.DataFrame({"score": [mean], "score_sd": [spread]})
    assert with_spread(table).to_dict("list") == {"score": [text]}
