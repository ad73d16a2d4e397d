"""`quakecast compare`: paired intervals from stored predictions, and the table's formats."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from quakecast.runs.comparison import pair_runs
from quakecast.runs.control_gain import gain_over_control
from tests.samples import slow, write_catalog

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")


def edited(run, folder, *, lead=0.0, seed=0, name=None, catalog=None, change=None):
    """A copy of an events run whose model scores `lead` more on every event."""
    folder.mkdir(parents=True)
    shutil.copy(run.folder / "provenance.json", folder)
    files = {
        file: (run.folder / file).read_text("utf-8")
        for file in ("config.yaml", "metrics.json", "predictions.csv")
    }
    config, metrics = yaml.safe_load(files["config.yaml"]), json.loads(files["metrics.json"])
    rows, own = pd.read_csv(run.folder / "predictions.csv"), metrics["model"]
    rows.loc[rows["model"] == own, "temporal_ll"] += lead
    for score in ("temporal_ll", "log_likelihood", "gain"):
        metrics["models"][own][score] += lead
    config["seed"] = metrics["seed"] = seed
    config["catalog"]["name"] = metrics["catalog"] = catalog or metrics["catalog"]
    config["model"]["name"] = metrics["model"] = name or own
    metrics["models"] = {name or own: metrics["models"].pop(own), **metrics["models"]}
    rows["model"] = rows["model"].replace(own, name or own)
    if change:
        change(config, metrics, rows)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    (folder / "metrics.json").write_text(json.dumps(metrics))
    rows.to_csv(folder / "predictions.csv", index=False)
    return folder


@pytest.fixture
def copy(events_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda folder, **options: edited(events_run, tmp_path / folder, **options)


@pytest.fixture
def compare(cli, tmp_path):
    def run(*arguments):
        status, printed = cli("compare", *arguments, "-o", tmp_path / "table.csv", "--overwrite")
        assert status == 0, printed
        return pd.read_csv(tmp_path / "table.csv"), printed

    return run


@pytest.mark.parametrize(
    ("name", "scores"),
    [
        ("events", ["log_likelihood", "temporal_ll", "spatial_ll"]),
        ("monthly", ["roc_auc", "brier"]),
        ("yearly", ["roc_auc", "brier"]),
        ("interevent", ["forward_rmse", "rmse"]),
        ("sources", ["rmse"]),
        ("cnn_lstm", ["information_gain", "pr_auc", "roc_auc"]),
        slow("aftershocks", ["ratio"]),
    ],
)
def test_it_reproduces_a_runs_own_comparisons(trained, name, scores):
    run = trained(name)
    own = [each for each in run.metrics["comparisons"] if each["model"] == run.metrics["model"]]
    table = pair_runs([run.folder], scores, [*{each["baseline"] for each in own}])
    paired = [column.by_row[table.rows[0]] for column in table.differences]
    found = {(each.baseline, each.metric): each for each in paired}
    assert len(found) == len(own) > 0
    for each in own:
        ours, ends = found[each["baseline"], each["metric"]], ("difference", "low", "high")
        expected = np.array([each[end] for end in ends], float)
        assert [getattr(ours, end) for end in ends] == pytest.approx(
            expected, abs=1e-5, nan_ok=True
        )
        assert ours.verdict == each["verdict"]


def test_two_runs_are_paired_by_default(copy, compare):
    table, printed = compare(copy("a", lead=0.25, name="mine"), copy("b"))
    ends = table.filter(like="log_likelihood_vs_event_net").iloc[0].tolist()
    assert ends == [pytest.approx(0.25)] * 3 + ["better"]
    assert "mine is better than event_net in log-likelihood: +0.25 (95% interval" in printed
    assert {"temporal_ll", "gain", "validation_loss"} < set(table)


def test_seeds_are_one_row_whose_interval_has_their_noise(copy, compare):
    for seed, lead in enumerate(leads := [0.1, 0.2, 0.6]):
        copy(f"mine/{seed}", lead=lead, seed=seed, name="mine")
    table, printed = compare("mine", "--against", copy("theirs"))
    ends = table.filter(like="_vs_").iloc[0, 1:3].tolist()
    assert ends == pytest.approx(stats.ttest_1samp(leads, 0).confidence_interval(), abs=0.01)
    assert (table["seeds"][0], "mine is not distinguishable from event_net" in printed) == (3, True)


@pytest.mark.parametrize(
    ("seed", "arguments"), [(0, ["a", "b"]), (1, ["a", "--against", "b"]), (0, ["."])]
)
def test_runs_with_the_same_settings_can_be_paired(copy, compare, seed, arguments):
    copy("a", lead=-0.5), copy("b", seed=seed)
    table, printed = compare(*arguments)
    assert table.filter(like="_vs_").iloc[0, 0] == pytest.approx(-0.5)
    assert "is worse than event_net (run=b)" in printed
    assert list(table["model"]).count("etas") == 1


def test_a_run_that_lacks_a_newer_setting_or_baseline_joins_its_seeds(copy, compare):
    def earlier(config, metrics, rows):
        del config["model"]["depth"], config["baseline"]["poisson"], metrics["models"]["poisson"]

    table, _ = compare(copy("old", change=earlier), copy("new", seed=1), "--against", "poisson")
    assert "settings" not in table
    assert table.set_index("model")["seeds"][["event_net", "poisson"]].tolist() == [2, 1]


def test_a_control_that_differs_between_runs_stays_with_its_model(copy, compare):
    def weaker(config, metrics, rows):
        rows.loc[rows["model"] == "etas", "temporal_ll"] -= 1
        for score in ("temporal_ll", "log_likelihood"):
            metrics["models"]["etas"][score] -= 1

    table, _ = compare(copy("a", name="mine", change=weaker), copy("b"), "--against", "etas")
    assert -table["log_likelihood_vs_etas"][:2].diff()[1] == pytest.approx(1)
    assert table.query("model == 'etas'")["settings"].tolist() == [
        "beside mine",
        "beside event_net",
    ]


def other_event(config, metrics, rows):
    rows.loc[rows["time"] == rows["time"][0], "latitude"] += 0.01


def on_validation(config, metrics, rows):
    metrics["cases"]["period"] = "validation"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"change": other_event}, "differ in their test events"),
        ({"catalog": "socal"}, "differ in their catalogs, file and socal"),
        ({"change": lambda c, m, rows: rows.pop("spatial_ll")}, "missing or damaged"),
        ({"change": lambda c, m, _: m["models"]["theirs"].update(spatial_ll=0)}, "no longer give"),
    ],
)
def test_runs_on_other_cases_are_never_paired(copy, compare, cli, options, reason):
    copy("a"), copy("b", name="theirs", **options)
    table, printed = compare("a", "b")
    assert (reason in printed, table.filter(like="_vs_").shape[1]) == (True, 0)
    status, printed = cli("compare", "a", "--against", "b")
    assert (status, reason in printed) == (1, True)


def test_another_training_period_leaves_the_cases_the_same(copy, compare):
    def later(config, metrics, rows):
        config["data"]["train_start"] = metrics["cases"]["train_start"] = "1990-01-01"

    table, _ = compare(copy("a", lead=0.1, change=later), copy("b"))
    assert table.filter(like="_vs_").iloc[0, 0] == pytest.approx(0.1)


def test_validation_scores_are_not_averaged_with_test_scores(copy, compare, cli):
    table, printed = compare(copy("trial", lead=1, seed=1, change=on_validation), copy("best"))
    rows = table.query("model == 'event_net'")
    assert (rows["period"].tolist(), rows["seeds"].tolist()) == (["test", "validation"], [1, 1])
    assert ("hold no test scores" in printed, table.filter(like="_vs_").empty) == (True, True)
    assert "periods, test and validation" in cli("compare", "best", "--against", "trial")[1]


def test_a_searchs_trials_have_a_validation_loss_and_nothing_to_pair(copy, compare, cli, tmp_path):
    def untested(config, metrics, rows):
        on_validation(config, metrics, rows)
        metrics.update(models={"event_net": {}}, headline=[], validation_loss=config["seed"])
        config["model"]["hidden"] = config["seed"]

    for seed in (1, 2):
        (copy(f"search/{seed}", seed=seed, change=untested) / "predictions.csv").unlink()
    table, printed = compare("search")
    assert (table["validation_loss"].tolist(), "Warning" in printed) == ([1, 2], False)
    assert cli("compare", "search", "-o", "table.tex")[0] == 0
    assert "are trials" in cli("compare", "search", "--against", "event_net")[1]
    table, printed = compare("search", copy("best"), "--against", "etas")
    unpaired = table[table["log_likelihood_vs_etas"].isna()]
    assert unpaired["period"].tolist() == ["test", "validation", "validation"]
    assert "Warning" not in printed


def test_a_benchmark_is_one_table_by_set(copy, compare):
    for catalog, lead in (("scedc_25", 1), ("scedc_30", 2)):
        for seed in range(2):
            copy(f"bench/{catalog}_{seed}", catalog=catalog, seed=seed, lead=lead)
    table, printed = compare("bench", "--against", "etas,poisson")
    half = len(table) // 2
    assert table["catalog"].tolist() == ["scedc_25"] * half + ["scedc_30"] * half
    assert (table["model"][:half].is_unique, set(table["seeds"])) == (True, {2})
    assert table["log_likelihood_vs_etas"][half] - table["log_likelihood_vs_etas"][
        0
    ] == pytest.approx(1)
    assert ("Warning" in printed, "scedc_30: event_net is better" in printed) == (False, True)


def test_a_benchmark_states_the_gain_over_its_control(copy):
    def with_control(config, metrics, rows):
        """The model is 0.1 ahead of it in the first set, and 0.3 in the second, ± 0.1 by seed."""
        own, lead = metrics["models"]["event_net"], 0.1 * config["seed"] + leads[metrics["catalog"]]
        metrics["models"]["decoder_only"] = own | {
            score: own[score] - lead for score in ("temporal_ll", "log_likelihood")
        }
        rows.drop(rows.index[rows["model"] == "decoder_only"], inplace=True)
        twin, scores = rows["model"] == "poisson", ["temporal_ll", "spatial_ll"]
        rows.loc[twin, scores] = rows.loc[rows["model"] == "event_net", scores].to_numpy() - [
            lead,
            0,
        ]
        rows.loc[twin, "model"] = "decoder_only"

    leads = {"first": 0.0, "second": 0.2}
    runs = {
        name: [copy(f"{name}{n}", catalog=name, seed=n, change=with_control) for n in range(3)]
        for name in leads
    }
    first, second, mean = gain_over_control(runs)
    assert first.startswith("first: event_net is not distinguishable from decoder_only")
    assert second.startswith(
        "second: event_net is better than decoder_only in log-likelihood: +0.3"
    )
    assert mean.startswith(
        "event_net gains +0.200 ± 0.100 nats per event over the control on average"
    )
    earlier = copy("earlier", seed=3, change=lambda c, m, _: m["models"].pop("decoder_only", None))
    assert list(gain_over_control({"first": [earlier]})) == []
    *_, mean, note = gain_over_control({"first": [*runs["first"], earlier]})
    assert ("+0.100 ± 0.100" in mean, "leaves out 1 of the runs" in note) == (True, True)


@pytest.mark.parametrize(
    ("against", "message"),
    [
        ("decoder", "Choose from: mine, etas_adaptive"),
        ("etas,", "'' is neither a folder nor a model"),
        ("runs", "must hold one model"),
        ("mine", "Give --against the folder of one"),
    ],
)
def test_an_unclear_rival_is_refused(copy, cli, against, message):
    for hidden in (1, 2):
        copy(f"runs/{hidden}", name="mine", change=lambda c, *_: c["model"].update(hidden=hidden))  # noqa: B023
    copy("other", change=lambda c, m, _: m.update(models={"event_net": m["models"]["event_net"]}))
    status, printed = cli("compare", "runs", "other", "--against", against)
    assert (status, message in printed) == (1, True)


def test_a_rivals_files_are_not_overwritten(copy, cli):
    copy("a"), copy("b")
    arguments = ["a", "--against", "b", "-o", "b/predictions.csv", "--overwrite"]
    assert "is an input" in cli("compare", *arguments)[1]


def test_a_location_run_is_not_paired_on_another_catalog(trained, catalog, cli, tmp_path):
    folder = shutil.copytree(trained("cnn_lstm").folder, tmp_path / "run")
    config = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
    other = write_catalog(catalog.before(2019), tmp_path / "short.csv")
    for change, message in [
        ({"path": str(other)}, "The catalog has changed"),
        ({"path": None, "name": "socal"}, "Put it back as"),
    ]:
        changed = config | {"catalog": config["catalog"] | change}
        (folder / "config.yaml").write_text(yaml.safe_dump(changed))
        assert message in cli("compare", folder, "--against", "smoothed")[1]


AWKWARD = r"[my_net] 50% & #1 {$x^2$} ~<b>|\input é 地"


def test_names_stay_text_in_markdown_and_latex(copy, cli, tmp_path):
    copy("a", lead=0.25, name=AWKWARD), copy("b")
    for file in ("table.md", "table.tex"):
        assert cli("compare", "a", "--against", "b", "-o", file)[0] == 0
    row = (tmp_path / "table.md").read_text("utf-8").splitlines()[2]
    assert row.startswith(r"| \[my_net] 50% \& #1 {\$x^2\$} \~\<b>\|\\input é 地 | 1 |")
    assert row.endswith("| +0.250 (+0.250 to +0.250) |")
    latex = (tmp_path / "table.tex").read_text("utf-8")
    assert r"{[}my\_net{]} 50\% \& \#1 \{\$x\textasciicircum{}2\$\}" in latex
    assert r"$+0.250\ [+0.250, +0.250]$$^{*}$ \\" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("more", [[], ["--against", "etas_uniform,etas_adaptive"]])
def test_the_latex_compiles_and_fits_the_page(copy, cli, tmp_path, more):
    for seed in range(2):
        copy(f"runs/{seed}", lead=seed / 100, seed=seed, name="[my_net]&é地")
    assert cli("compare", "runs", *more, "-o", "table.tex")[0] == 0
    paper = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    (tmp_path / "paper.tex").write_text(paper)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"], check=False
    )
    assert (done.returncode, b"Overfull" in (tmp_path / "paper.log").read_bytes()) == (0, False)
