"""An analysis as plain text, for a terminal."""

import itertools
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from pyregime.auditing.crosscheck import Verdict
from pyregime.core.results import Result
from pyregime.display.summary import TEXT_WIDTH
from pyregime.display.text import format_label, printable
from pyregime.report.findings import findings
from pyregime.report.headlines import headline
from pyregime.workflows.analysis import Analysis
from pyregime.workflows.steps import Step

_WRAPPER = textwrap.TextWrapper(TEXT_WIDTH, "  ", "    ", break_on_hyphens=False)


def render_text(analysis: Analysis, source: str, notes_on_reading: Sequence[str] = ()) -> str:
    """Lay out what was read, each result with its check, the notes and the overall verdict."""
    blocks = ["\n".join([_describe_data(analysis, source), *map(printable, notes_on_reading)])]
    blocks.append("\n".join(["Findings", *(_WRAPPER.fill(f.text) for f in findings(analysis))]))
    width = max(len(step.label) for step in analysis.steps)
    with_r = any(step.check is not None for step in analysis.steps)
    for section, steps in itertools.groupby(analysis.steps, lambda step: step.section):
        blocks.append("\n".join([section, *(_describe_step(s, width, with_r) for s in steps)]))
    if notes := _notes(analysis):
        blocks.append("\n".join(["Notes", *notes]))
    if unchecked := _unchecked(analysis):
        blocks.append("\n".join(["Not checked (the report says why)", *unchecked]))
    blocks += [str(step.check) for step in analysis.disagreements]
    blocks.append(checks_sentence(analysis))
    return printable("\n\n".join(blocks), keep="\n")


def checks_sentence(analysis: Analysis) -> str:
    """How much of the analysis was checked, and with what outcome."""
    verdicts = Counter(
        step.status
        for step in analysis.steps
        if step.check is not None and step.check.verdict is not Verdict.NOT_CHECKED
    )
    if not verdicts:
        return "Nothing was checked against R."
    total = sum(isinstance(step.result, Result) for step in analysis.steps)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    return f"{verdicts.total()} of {total} results were checked against live R: {counts}."


def _describe_data(analysis: Analysis, source: str) -> str:
    data, returns = analysis.data, analysis.returns
    first, last = (format_label(label) for label in data.index[[0, -1]])
    lines = [printable(f"{source}: {len(data)} values of {data.name!r}, from {first} to {last}")]
    if returns is not None:
        lines.append(f"Returns: mean {returns.mean():.3g}, standard deviation {returns.std():.3g}")
        lines.append("The results below describe volatility, measured by absolute returns.")
    return "\n".join(lines)


def _describe_step(step: Step, width: int, with_r: bool) -> str:
    label = f"  {step.label:<{width}}  "
    if step.result is None:
        return label + step.status
    if not with_r:  # The last line says so once.
        return label + headline(step.result)
    against = "" if step.check is None else f" ({step.check.against})"
    return f"{label}{headline(step.result)}\n{'':<{len(label)}}R: {step.status}{against}"


def _unchecked(analysis: Analysis) -> list[str]:
    """What the checks that ran say nothing about."""
    return [
        _WRAPPER.fill(f"{step.label}: {_briefly(step.check.not_checked)}")
        for step in analysis.steps
        if step.check is not None and step.check.not_checked
    ]


def _briefly(labels: Iterable[str]) -> str:
    """Labels in a line, with the entries of one quantity, such as bse[d] and bse[mean], counted."""
    entries = defaultdict(list)
    for label in labels:
        entries[label.partition("[")[0]].append(label)
    return "; ".join(
        found[0] if len(found) == 1 else f"{name} ({len(found)} entries)"
        for name, found in entries.items()
    )


def _notes(analysis: Analysis) -> list[str]:
    labels_of = defaultdict(list)
    for step in analysis.steps:
        for text in step.remarks:
            labels_of[text].append(step.label)
    return [_WRAPPER.fill(f"{'; '.join(labels)}: {text}") for text, labels in labels_of.items()]
