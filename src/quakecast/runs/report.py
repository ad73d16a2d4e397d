"""The parts of report.html that every run has, around its experiment's own sections."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from quakecast.reporting.conclusion import Conclusion, conclude
from quakecast.reporting.report import Section, render_report
from quakecast.reporting.tables import with_intervals, with_spread
from quakecast.reporting.terms import Glossary
from quakecast.runs.experiment import Outcome
from quakecast.runs.settings import Config

_PROTOCOLS = {
    "strict": "The protocol is strict, which keeps test data out of training and tuning.",
    "paper": "The protocol is paper, which lets test data in wherever the paper did.",
}
_COMPARISONS = (
    "Each line gives the model's score minus a baseline's, on the same cases. The model is"
    " called better or worse only if the 95% interval of that difference leaves out zero."
)
_TRIAL = (
    "A search ranks its trials by this loss, and less is better. Only the best is scored on the"
    " test, by quakecast train best_of=FOLDER."
)


def run_report(
    config: Config, outcome: Outcome, cautions: Sequence[str], pictures: Mapping[Figure, bytes]
) -> str:
    """The page: the conclusion, the question and its paper, the scores, and then the evidence."""
    experiment, model = config["experiment"], config["model"]["name"]
    glossary = Glossary.of(experiment, model)
    sections, conclusions = [], conclude(outcome.comparisons)
    if config.get("trial"):
        loss = "undefined" if outcome.validation_loss is None else f"{outcome.validation_loss:.6g}"
        conclusions = [Conclusion(f"This trial's validation_loss is {loss}.", _TRIAL)]
    if outcome.headline:
        title = "Scores" if outcome.period == "test" else "Validation scores"
        sections.append(Section(title, outcome.score_notes, outcome.score_table()))
    if outcome.comparisons:
        sections.append(Section("Comparisons", _COMPARISONS, comparisons=outcome.comparisons))
    if outcome.study:
        name, table = outcome.study
        shown = with_intervals(with_spread(table))
        sections.append(Section(f"Study: {name}", glossary.studies.get(name, ""), shown))
    summary = (
        outcome.question,
        f"This is the experiment {experiment}, with seed {config['seed']}.",
        glossary.paper,
        _PROTOCOLS[config["protocol"]],
    )
    return render_report(
        title=f"{model} on {config['catalog']['title']}",
        summary=" ".join(filter(None, summary)),
        sections=[*sections, *outcome.sections],
        conclusions=conclusions,
        cautions=cautions,
        glossary=glossary,
        pictures=pictures,
    )
