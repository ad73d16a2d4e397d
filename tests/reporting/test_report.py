import numpy as np
import pandas as pd

from quakecast.catalog.geography import Bounds
from quakecast.reporting.exports import write_result
from quakecast.reporting.figures import panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, render_report


def test_text_from_a_file_stays_text(tmp_path):
    table = pd.DataFrame({"=head": ["=1+1", "@cmd", "-2+3", "-2.5", "<script>"]})
    write_result(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == [
        "'=head",
        "'=1+1",
        "'@cmd",
        "'-2+3",
        "-2.5",
        "<script>",
    ]
    page = render_report(
        "<script>",
        "<script>",
        [Section("<script>", "<script>", table, listing="<script>")],
        cautions=["<script>"],
    )
    assert "<script>" not in page


def test_coastlines_continue_across_the_antimeridian():
    _, (panel,) = panels()
    draw_map(panel, Bounds(-19, -15, 177, 183))  # Fiji
    east = np.concatenate(panel.collections[0].get_segments())[:, 0]
    assert east.min() < 179 < 181 < east.max()
