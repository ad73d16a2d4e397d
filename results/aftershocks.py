"""Scores aftershock forecasts worldwide beside USGS's models, and prints the tables in Markdown.

    python results/aftershocks.py --shared ../shared --output runs/aftershocks

Each model's scores are kept in the output folder, as MODEL_FIRST-LAST.csv. Delete a model's file
to score it again. The two Reasenberg-Jones models are always included, as every ratio needs them.
"""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path

import pandas as pd
from aftershock_scores import MODELS, load_scorer, score_model
from aftershock_tables import tables, track_record
from pages import PAGES, ROOT, rewrite

from quakecast.reporting.tables import to_markdown
from quakecast.storage import write_json, write_text

TRACK_RECORD = ROOT / "src/quakecast/forecast/track_record.json"


def main() -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument(
        "--years", nargs=2, type=int, default=(2019, 2023), metavar=("FIRST", "LAST")
    )
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument(
        "--write", action="store_true", help="rewrite the docs' tables and the page's track record"
    )
    options = parser.parse_args()
    if not (options.shared / "score_aftershocks.py").is_file():
        parser.error(f"{options.shared} has no score_aftershocks.py")
    scorer, (first, last) = load_scorer(options.shared), options.years
    parts = []
    for model in dict.fromkeys([*scorer.BASELINES, *options.models]):
        if not (file := options.output / f"{model}_{first}-{last}.csv").exists():
            print(f"Scoring {model} into {file}", file=sys.stderr, flush=True)
            if (scores := score_model(scorer, model, (first, last))).empty:
                parser.error(f"there is no mainshock from {first} to {last}")
            write_text(file, scores.to_csv(index=False))
        parts.append(pd.read_csv(file))
    scores, found = pd.concat(parts, ignore_index=True), {}
    for name, caption, table in tables(scorer, scores):
        found[f"aftershocks_{name}"] = table
        print(f"{caption}:\n\n{to_markdown(table)}\n")
    if options.write:
        write_json(TRACK_RECORD, {"years": options.years, **track_record(scorer, scores)})
        rewrite(PAGES, found.get)


if __name__ == "__main__":
    main()
