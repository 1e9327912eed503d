import pytest

from pipelines.reports.dashboard.series_names import SeriesNames

NAMES = SeriesNames(
    {"fleets": {"ohio_sport": {"label": r"Anglers \1"}, "catch": {}}, "surveys": {"ohio_sport_2": {}}}
)


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [
        ("ohio_sport's records, and ohio_sport_2.", r"Anglers \1's records, and Ohio Sport 2."),
        ("The catch of ohio_sport.", r"The catch of Anglers \1."),
        *((text, text) for text in ("records/ohio_sport-2025.csv", "ohio_sport.csv", "fleets.ohio_sport")),
    ],
)
def test_a_sentence_has_labels_but_paths_and_settings_keep_their_names(sentence, shown):
    assert NAMES.within(sentence) == shown
