import csv
import dataclasses
import io
import re

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.auditing.crosscheck import Verdict
from pyregime.engines.comparison import Comparison
from pyregime.report.analysis import render_report
from pyregime.report.findings import findings
from pyregime.workflows.holdout import compare_out_of_sample
from tests.support.checks import flags_allowed
from tests.support.series import noise

NAME = '=<script>"x" & $\\bad_{50%}$ | [a](b)'


def said(analysis):
    return {finding.section: finding.claim for finding in findings(analysis)}


@pytest.fixture(scope="module")
def of_noise():
    return pr.analyze(pd.Series(noise(400, 0), name=NAME), "series", check="none")


def test_the_page_is_self_contained_and_names_stay_text(of_noise):
    page = render_report(of_noise, NAME, [NAME])
    assert "<script" not in page
    assert page.count("&lt;script&gt;") > 3
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert page.index("Findings") < page.index("<img")
    assert "Nothing was checked" in page


def test_names_stay_text_in_summaries():
    estimate = pr.gph(pd.Series(noise(100, 0), name=NAME))
    summary = estimate.summary()
    assert (
        r'=\textless{}script\textgreater{}"x" \& \$\textbackslash{}bad\_\{50\%\}\$'
        in summary.to_latex()
    )
    assert r"=\<script\>" in summary.to_markdown()
    assert r"\| \[a\](b)" in summary.to_markdown()
    rows = list(csv.reader(io.StringIO(summary.to_csv())))
    assert ["Series", "'" + NAME] in rows
    assert repr(estimate.d) in sum(rows, [])  # noqa: RUF017


def test_findings_follow_from_the_numbers(of_noise):
    assert said(of_noise)["Memory"] == "The series shows no clear long memory."
    assert said(of_noise)["Breaks"] == "The mean shows no break."
    for statistic, words in ((0.1, "looks stationary"), (2.0, "neither plainly")):
        kpss = of_noise.step("KPSS")
        kpss = dataclasses.replace(
            kpss, result=dataclasses.replace(kpss.result, statistic=statistic)
        )
        both = dataclasses.replace(of_noise, steps=(of_noise.step("ADF"), kpss))
        assert words in said(both)["Unit roots"]
    shifted = said(pr.analyze(noise(400, 0) + 3 * (np.arange(400) > 200), "series", check="none"))
    assert shifted["Breaks"] == "BIC finds 1 break in the mean."
    assert "perhaps not by true long memory" in shifted["Memory"]


def test_no_finding_rests_on_a_disagreement(live_r, of_noise):
    step = of_noise.step("FELW")
    wrong = dataclasses.replace(step.result, d=0.9)
    step = dataclasses.replace(step, result=wrong, check=pr.crosscheck(wrong))
    doubted = dataclasses.replace(of_noise, steps=(step,))
    assert not findings(doubted)
    assert "R disagrees with FELW" in render_report(doubted, "")


def test_a_check_that_compared_nothing_is_neither_agreement_nor_disagreement(live_r, of_noise):
    step = of_noise.step("FELW")
    rows = ((Comparison.not_checked("d", "A reason."), Verdict.NOT_CHECKED),)
    check = dataclasses.replace(pr.crosscheck(step.result), rows=rows)
    step = dataclasses.replace(step, check=check, note="")
    analysis = dataclasses.replace(of_noise, steps=(step,))
    page = render_report(analysis, "")
    assert analysis.passed
    assert all(text in page for text in ("Nothing was checked", "Not checked: d. A reason."))
    assert "disagrees" not in page


def test_the_out_of_sample_comparison_never_sees_the_future():
    returns = pr.log_returns(pr.load_example("sp500")).iloc[2000:2503]
    changed = returns * np.where(np.arange(503) < 453, 1, 3)
    with flags_allowed():
        first, second = (compare_out_of_sample(r.abs(), r, 1).forecasts for r in (returns, changed))
    assert first.shape == (25, 8)
    pd.testing.assert_frame_equal(first.iloc[:16], second.iloc[:16], check_exact=True)
    assert (first.iloc[16] != second.iloc[16]).all()
