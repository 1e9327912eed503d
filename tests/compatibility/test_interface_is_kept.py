import pytest

from tests.compatibility.interface import RECORDED, interface


@pytest.fixture(scope="module")
def now_and_recorded():
    return interface(), set(RECORDED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_public_is_gone(now_and_recorded):
    now, recorded = now_and_recorded
    assert sorted(recorded - now) == []


def test_all_that_is_public_was_made_so_on_purpose(now_and_recorded):
    now, recorded = now_and_recorded
    assert sorted(now - recorded) == [], "Record it: python tests/compatibility/interface.py"
