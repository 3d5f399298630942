"""A user's own tests against R. They run in a folder of their own, beside ``r_answers/``."""

from pathlib import Path

import numpy as np

import pyregime as pr

X = np.random.RandomState(1).standard_normal(100)


def test_a_method(r_reference):
    r_reference.assert_matches(pr.gph(X))


def test_my_function(r_reference):
    script = Path(__file__).with_name("mine.R")
    r_reference.assert_function_matches(lambda x: x.std(ddof=1), script, "spread", X, rtol=1e-12)
    assert r_reference.call(script, "spread", [1, 2, 3]) == 1
