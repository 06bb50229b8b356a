"""Rows that look like respondents, and columns that look like items. All rows are invented."""

import layouts
import numpy as np
import pandas as pd
import pytest
from layouts import answers, save

X = answers(0)
NAMES = [f"{first} {last}" for first in "ABCDEFGH" for last in ("Ash", "Elm", "Fir", "Oak", "Yew")]


@pytest.fixture
def read(tmp_path, attempt):
    """Read rows as a file. Give the table, and the messages as one text."""

    def read(rows, suffix="csv", **options):
        found, messages = attempt(save(tmp_path / f"t.{suffix}", rows), **options)
        return found, "\n".join(messages)

    return read


def named_test(label, options):
    """People go by two names, and the key is the last row."""
    (header, *rows), key = layouts.chosen_options(X, np.random.default_rng(0), options)
    return [header, *([name, *r[1:]] for name, r in zip(NAMES, rows, strict=True)), [label, *key]]


@pytest.mark.parametrize("options", ["TF", "01", "ABCD"])
@pytest.mark.parametrize("label", ["Gabarito", "Lösung", "MASTER", "Key A", "Correct responses"])
def test_key_is_found_by_its_label(read, label, options):
    found, said = read(named_test(label, options))
    assert np.array_equal(found, X) and said == "The key is line 42."


def test_one_word_among_full_names_may_be_the_key(read):
    rows = named_test("Teacher", "TF")
    assert "key='line 42'" in read(rows)[1]
    assert np.array_equal(read(rows, key="line 42")[0], X)


def test_keys_label_may_be_an_answer_or_in_the_last_column(read):
    header, *rows, key = named_test("0", "01")
    assert np.array_equal(read([header, key, *rows], key="0")[0], X)
    rows = [[*row[1:], row[0]] for row in named_test("teacher", "ABCD")]
    assert np.array_equal(read(rows, key="teacher")[0], X)


def test_key_of_digits_is_not_someones_number(attempt):
    found, _ = attempt(X.assign(id=range(10_090, 10_130)), key="10110")
    assert np.array_equal(found, X == [1, 0, 1, 1, 0])


@pytest.mark.parametrize("options", [{}, {"key": "KEY"}])
def test_two_keys_with_one_label_are_refused(read, options):
    rows = named_test("KEY", "TF")
    assert "second key in line 43" in read([*rows, rows[-1]], **options)[1]


def test_covariate_on_the_keys_row_is_named(read):
    rows = [[*row, "MF"[i % 2]] for i, row in enumerate(named_test("KEY", "ABCD"))]
    rows[0][-1] = "sex"
    assert "exclude=['sex']" in read(rows, key="KEY")[1]
    found, said = read(rows, key="KEY", exclude="sex")
    assert np.array_equal(found, X) and not said


def test_covariate_among_numbered_items_is_named(attempt):
    table = X.assign(consent=[0, 1] * 20)
    assert "exclude=['consent']" in attempt(table)[1][0]
    assert attempt(table, items=[*table])[1] == []
    assert attempt(X.set_axis(["sad", "tired", "angry", "b12", "calm"], axis=1))[1] == []


@pytest.mark.parametrize("label", ["Weight", "Punkte", "Gesamtdurchschnitt", "Promedio general"])
def test_rows_of_weights_and_averages_are_left_out(read, label):
    found, said = read(layouts.plain(X, None, last=lambda X: [label, *[1] * 5]))
    assert np.array_equal(found, X) and "not respondents: line 42" in said


def test_averages_that_were_never_computed_are_left_out(read):
    means = ["Mean", *(f"=AVERAGE({c}2:{c}41)" for c in "BCDEF")]
    assert np.array_equal(read([*layouts.plain(X, None), means], "xlsx")[0], X)


@pytest.mark.parametrize(
    "column, usual, trial",
    [("Status", "IP Address", "Survey Preview"), ("DistributionChannel", "anonymous", "preview")],
)
def test_previews_are_left_out(attempt, column, usual, trial):
    found, messages = attempt(X.assign(**{column: [trial] * 2 + [usual] * 38}), items="Q*")
    assert np.array_equal(found, X[2:])
    assert messages == ["Left out as not respondents: row 0, row 1."]


@pytest.mark.parametrize(
    "column, done, early", [("Finished", 1, 0), ("State", "Finished", "In progress")]
)
def test_unfinished_attempts_are_kept_with_a_warning(attempt, column, done, early):
    found, messages = attempt(X.assign(**{column: [done] * 38 + [early] * 2}), items="Q*")
    assert np.array_equal(found, X) and messages == ["Unfinished attempts kept: 2. One is row 38."]


def test_school_subjects_are_not_people(attempt):
    subjects = [f"{letter}ology" for letter in "abcdefghijklmnopqrst"]
    assert attempt(X.assign(subject=subjects * 2), items="Q*")[1] == []
    assert "'subject' repeats" in attempt(X.assign(subject=[*range(20)] * 2), items="Q*")[1][0]


@pytest.mark.parametrize("names", [("id", "item", "resp"), ("pupil", "task", "solved")])
def test_advice_on_a_long_table_puts_people_first(read, names):
    rows = [row[::-1] for row in layouts.long(X, None, names)]
    assert f"long={[*names]}" in read(rows)[1]


def test_long_table_of_two_waves_is_refused(read):
    header, *rows = layouts.long(X, None)
    found, said = read([header, *rows, *rows])
    assert found is None and "looks long" in said


def test_listed_options_keep_their_commas(read):
    pets = X.set_axis(["Birds", "Cats, wild, or tame", "Dogs, large", "Fish", "Mice"], axis=1)
    found, said = read(layouts.forms_ticks(pets, None, ", "), ticks="Which?", items="Which?")
    pd.testing.assert_frame_equal(found, pets, check_column_type=False)
    assert "commas" not in said


@pytest.mark.parametrize(
    "options, exclusive",
    [
        (["Yes, often", "Yes, rarely", "Cats", "Fish"], False),
        (["Yes, often", "Yes, rarely", "Cats", "Fish"], True),
        (["Dogs, large", "Cats, large", "Birds", "Fish"], True),
        (["Dogs, large", "Dogs, small", "Cats, large", "Cats, small"], False),
    ],
)
def test_options_that_share_a_piece_cause_a_warning(read, options, exclusive):
    ticks = pd.DataFrame(np.random.default_rng(0).integers(2, size=(100, 4)), columns=options)
    if exclusive:  # then no piece comes twice in a cell
        ticks[options[1]] *= 1 - ticks[options[0]]
    chosen = {"ticks": "Which?", "items": "Which?"}
    _, said = read(layouts.forms_ticks(ticks, None, ", "), **chosen)
    assert "cut at their own commas" in said and repr(options[0].split(",")[0]) in said

    mended = ticks.rename(columns=lambda option: option.replace(",", ""))
    for table, separator in [(ticks, ";"), (mended, ", ")]:
        found, said = read(layouts.forms_ticks(table, None, separator), **chosen)
        assert np.array_equal(found[table.columns], table) and "commas" not in said


def test_nested_options_between_semicolons_cause_no_warning(read):
    ticks = pd.DataFrame(np.random.default_rng(0).integers(2, size=(100, 3)))
    ticks = ticks.set_axis(["Any pet", "Dogs", "Plants"], axis=1)
    ticks["Dogs"] *= ticks["Any pet"]
    found, said = read(layouts.forms_ticks(ticks, None, ";"), ticks="Which?", items="Which?")
    assert np.array_equal(found, ticks) and "commas" not in said


@pytest.mark.parametrize("no, yes", [(0, 1), ("No", "Yes")])
@pytest.mark.parametrize("blank", ["", "-"])
def test_blank_counts_as_wrong_beside_both_answers(read, no, yes, blank):
    rows = layouts.plain(X, None, no, yes)
    rows[4][1:3] = blank, blank  # this person has nothing right
    assert np.array_equal(read(rows, no=blank)[0], X)


def test_one_typed_semicolon_does_not_change_the_separator(read):
    rows = layouts.forms_ticks(X, None, ", ")
    rows[5][1] += ", this; and that"
    assert np.array_equal(read(rows, ticks="Which?", items="Which?")[0], X)
