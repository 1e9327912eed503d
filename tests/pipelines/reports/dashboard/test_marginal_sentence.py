import pytest

from pipelines.reports.dashboard.marginal_range import compared


def row(mean, error):
    return {"unit": "fish", "rah_mean": mean, "rah_min": mean - error, "rah_max": mean + error}


@pytest.mark.parametrize(
    ("marginal", "advice", "words"),
    [
        (row(12e6, 2.5e6), row(11e6, 2e6), "12.0 million fish, with a range that is 25% wider: 9.50 to 14.5"),
        (row(5e6, 1e6), row(11e6, 2e6), "50% narrower"),
        (row(5e6, 1e6), row(0, 0), "with a range of 4.00 to 6.00 million fish."),
        ({"rah_min": None}, row(11e6, 2e6), "gave no RAH"),
    ],
)
def test_the_sentence_compares_the_two_ranges(marginal, advice, words):
    assert words in compared(marginal, advice)


def test_nothing_is_said_where_the_ranges_are_the_same():
    assert compared(row(11e6, 2e6), row(11e6, 2e6)) == compared(row(0, 0), row(0, 0)) == ""
