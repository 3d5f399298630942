import pytest

import pyregime as pr
from pyregime.core.registry import all_methods
from tests.bugs.catalogue import BUGS
from tests.bugs.planting import planted


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_crosscheck_passes_the_sound_code_and_catches_the_bug(r, bug):
    sound = pr.crosscheck(bug.result())
    assert sound.passed, sound
    with planted(bug):
        faulty = pr.crosscheck(bug.result())
    assert faulty.verdict == "disagree", faulty


def test_every_method_has_a_bug_and_every_bug_its_own_name():
    assert {bug.method for bug in BUGS} == set(all_methods())
    assert len({bug.name for bug in BUGS}) == len(BUGS)
