import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from assessment.errors import ModelError
from assessment.settings.sources.formula import parse_formula
from assessment.settings.sources.standardization import Standardization


@pytest.mark.parametrize(
    ("written", "expanded"),
    [
        ("a*b + c", "a + b + c + a:b"),
        ("a*b*c - a:b:c", "a + b + c + a:b + a:c + b:c"),
        ("(a + b + c)^2", "a + b + c + a:b + a:c + b:c"),
        ("a/b/c", "a + a:b + a:b:c"),
        ("a + b %in% a", "a + a:b"),
        ("(a + b):c + c:a", "a:c + b:c"),
        ("a - 1", "0 + a"),
        ("1 + factor(a) + as.factor(b)", "factor(a) + factor(b)"),
        ("a + (1|b/c) + (1 | c:b) + (1|d:a)", "a + (1 | b) + (1 | c:b) + (1 | d:a)"),
        ("`sea temp` +\n log(d+1) + I(d**2) + poly(e,2)", "`sea temp` + log(d + 1) + I(d^2) + poly(e, 2)"),
        ("offset(log(hours)) + année", "année + offset(log(hours))"),
    ],
)
def test_terms_expand_as_in_r(written, expanded):
    assert str(parse_formula(f"y ~ {written}")) == f"y ~ {expanded}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year + depth", "then ~"),
        ("y ~ a +", "ends too soon"),
        ("y ~ a b", "at 'b' .character 7"),
        ("y ~ a + (depth | site)", "must be intercepts"),
        ("y ~ a + (1 + depth | site)", "must be intercepts"),
        ("y ~ a * (1 | site)", "must be intercepts"),
        ("y ~ a + depth^2", r"I\(x\^2\)"),
        ("y ~ a + s(depth)", "functions allowed"),
        ("y ~ a + offset(hours)", "one offset"),
        ("y ~ a + y", "both sides"),
        ("sqrt(y) ~ a", "response must be"),
        ("y ~ " + "*".join("abcdefghijklmnopqrstuvwx"), "at most 40 fixed"),
        ("y ~ a + (1 | a*b*c*d*e)", "at most 15 random"),
        ("y ~ " + "(" * 900 + "a" + ")" * 900, "at most 20 deep"),
        ("y ~ a" + " + a" * 600, "2,000 characters"),
    ],
)
def test_a_bad_formula_is_explained(text, message):
    with pytest.raises(ModelError, match=message):
        parse_formula(text)


def test_a_formula_is_never_run(tmp_path):
    call = f"open({str(tmp_path / 'made')!r}, 'w')"
    for text in (f"y ~ a + {call}", f"y ~ I({call})", f"y ~ {{{call}}}", f"{call} ~ a"):
        with pytest.raises(ModelError):
            parse_formula(text)
    assert not list(tmp_path.iterdir())


@given(st.lists(st.sampled_from([*"ab+-*/:^()|102", "log(", "(1|", "I(", "%in%"]), max_size=9))
def test_any_text_is_refused_or_reads_back_the_same(tokens):
    try:
        formula = parse_formula("y ~ a + " + " ".join(tokens))
    except ModelError:
        return
    assert_reads_back(formula)


def assert_reads_back(formula):
    again = parse_formula(str(formula))
    assert (again.fixed, again.random, again.intercept) == (formula.fixed, formula.random, formula.intercept)


TERMS = st.recursive(
    st.sampled_from(["a", "b", "`c d`", "log(e)", "log(f + 1)", "I(g^2)", "poly(h, 2)"]),
    lambda terms: st.builds("({} {} {})".format, terms, st.sampled_from("+*:/"), terms),
    max_leaves=4,
)


@given(TERMS, st.sampled_from(["", "- 1", "+ (1 | i/j)", "+ 0 + (1 | i) + offset(log(k))"]))
def test_every_sound_formula_reads_back_the_same(terms, rest):
    assert_reads_back(parse_formula(f"y ~ {terms} {rest}"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formula": "log(cpe) ~ year", "family": "tweedie"}, "write cpe alone"),
        ({"formula": "log(cpe + 1) ~ year"}, "log-plus-one"),
        ({"formula": "n ~ year + offset(log(h))", "family": "log-plus-one"}, "no offset"),
        ({"formula": "cpe ~ year", "reference": {"gear": "beam"}}, "gear is not in the formula"),
        ({"formula": "cpe ~ year + (1 | site)", "reference": {"site": 3}}, "site is not"),
        ({"formula": "cpe ~ year", "cell": {"year": 2000}}, "leave year out"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Standardization(**settings)
