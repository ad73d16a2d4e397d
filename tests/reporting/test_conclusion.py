from math import nan

import pytest

from quakecast.evaluation.intervals import Comparison
from quakecast.reporting.conclusion import conclude

WIN, TIE, LOSS, WEAK = (0.2, 0.1, 0.3), (0.1, -0.1, 0.3), (-0.2, -0.3, -0.1), (0.2, nan, nan)


def against(*results, model="net", metric="AUC"):
    return [Comparison(model, "abc"[n], metric, *each) for n, each in enumerate(results)]


@pytest.mark.parametrize(
    ("results", "headline"),
    [
        ((WIN, WIN), "net beats every baseline in AUC."),
        ((WIN, TIE), "net is not shown to beat b in AUC."),
        ((WIN, WEAK), "net is not shown to beat b in AUC."),
        ((TIE, TIE), "net is not shown to beat a or b in AUC."),
        ((WIN, LOSS), "net loses to b in AUC."),
        ((WEAK, WEAK), "The test has too few cases to judge net."),
        ((), "This run has no baseline, so it cannot tell whether there is skill."),
    ],
)
def test_the_headline_claims_no_more_than_the_intervals_show(results, headline):
    assert [each.headline for each in conclude(against(*results))] == [headline]


def test_the_details_keep_a_loss_in_a_later_score():
    error = Comparison("net", "a", "RMSE", *WIN, higher_is_better=False)
    (conclusion,) = conclude([*against(TIE, WIN, WIN), error, *against(TIE, WIN, WIN, metric="PR")])
    assert conclusion.details == (
        "In AUC and PR, it is better than b and c; it is not distinguishable from a."
        " In RMSE, it is worse than a."
    )


def test_each_model_is_judged_by_its_first_score_with_an_interval():
    comparisons = against(WEAK, metric="PR") + against(WIN) + against(LOSS, model="map")
    assert [each.headline for each in conclude(comparisons)] == [
        "net beats every baseline in AUC.",
        "map loses to a in AUC.",
    ]
