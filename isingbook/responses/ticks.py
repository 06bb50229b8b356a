"""Tick boxes, and answers that share a cell."""

import re
from collections import Counter
from itertools import chain, groupby, pairwise

from isingbook._support.validation import check_item_count, name_some
from isingbook.responses.cells import ANSWER_STRING, MISSING, WORDS, is_number
from isingbook.responses.messages import Log, option
from isingbook.responses.table import Column, Table, names_of

# The first that is not far rarer than another is used. A comma in brackets is within an option.
_SEPARATORS = [";", r"\|", r",(?! )(?![^(]*\))", r",(?![^(]*\))"]


def spread_strings(table: Table, log: Log) -> None:
    """Give a column to each character of strings such as "01101" or "ACBDA"."""
    for column in table.columns if len(table.columns) < 5 else []:
        strings = [cell for cell in column.cells if ANSWER_STRING.fullmatch(cell)]
        places = [*zip(*strings, strict=False)]
        # Identifiers begin alike, or use all ten digits.
        like = [len({*p}) > 1 and sum(c in "6789" for c in p) < 0.2 * len(p) for p in places]
        if len(strings) < max(3, 0.8 * len(column.cells)) or sum(like) < 0.8 * len(like):
            continue
        width = Counter(map(len, strings)).most_common(1)[0][0]
        if wrong := [row for row, t in enumerate(column.texts()) if len(t) not in (0, width)]:
            raise ValueError(f"The string in {table.place(wrong[0])} is not {width} answers long.")
        log.note(f"Each of the {width} characters in column {column.name!r} is an answer.")
        for other in [] if table.named else table.columns:
            table.named, other.name = True, f"column {other.name}"
        parts = {str(k + 1): [cell[k : k + 1] for cell in column.cells] for k in range(width)}
        return table.expand(column, parts)


def read_ticks(table: Table, log: Log) -> None:
    """Score tick boxes, and give a column to each option that cells list."""
    off = {0, "unchecked", *(word for word in WORDS if not WORDS[word])}
    lists = [c for c in table.find(log.given["ticks"]) if len(c.filled() - log.missing - off) > 1]
    for column in lists:
        _split(table, column, len(lists) > 1, log)
    boxes = table.find(log.given["ticks"])
    for question, parts in groupby(table.columns, lambda column: column.question):
        marks = {c: c.filled() - log.missing - off for c in parts if c not in boxes}
        single = [c for c in marks if len(marks[c]) == 1]
        grid = any(v in WORDS or is_number(v) for c in marks if c not in single for v in marks[c])
        if question and len(single) > 1 and not grid and 0 not in log.yes:
            # What one person typed under "Other" is not a box.
            boxes += [c for c in single if {c.name, "1"} & {*c.cells} or len(c.where(bool)) > 1]
        elif "" in log.no and not log.yes:
            boxes += filter(_holds_its_text, single)
    for c in boxes:  # where unticked boxes hold 0, a blank is a question that was not shown
        gaps = log.missing | MISSING - (log.no if off & {*c.values} else {""})
        c.settle(None if value in gaps else value not in {"", *off} for value in c.values)
    if boxes:
        log.note(f"Read as tick boxes, with 0 for unticked: {names_of(boxes)}.")


def hint(columns: list[Column], log: Log) -> str:
    """What to say of columns that look like tick boxes, and were not read as such."""
    found = boxes if len(boxes := [*filter(_holds_its_text, columns)]) > 1 else []
    for column in (c for c in columns if any(isinstance(value, str) for value in c.filled())):
        lists = [parts for parts in _options(column) if parts]
        if len({*map(len, lists)}) > 1 and len(set().union(*lists)) < len(lists):
            found.append(column)
    advice = log.more("ticks", [column.name for column in found])
    return f"For tick boxes, or cells that list the ticked options, use {advice}." * bool(found)


def _holds_its_text(column: Column) -> bool:
    marks = column.filled() - {0}
    return len(marks) == 1 < len(column.values) and not (marks & {*WORDS} or is_number(*marks))


def _options(column: Column) -> list[list[str]]:
    found = {s: sum(bool(re.search(s, cell)) for cell in column.cells) for s in _SEPARATORS}
    separator = next(s for s in found if 5 * found[s] >= max(found.values()))
    return [[*filter(None, map(str.strip, re.split(separator, cell)))] for cell in column.cells]


def _split(table: Table, column: Column, prefixed: bool, log: Log) -> None:
    gaps = [value in (MISSING | log.missing) - {""} for value in column.values]
    lists = [None if gap else parts for gap, parts in zip(gaps, _options(column), strict=True)]
    if not any(parts[1:] for parts in lists if parts):
        seen = f"Tick box {column.name!r} holds {name_some(column.cells)}, and not one mark"
        raise ValueError(f"{seen}. List any that means no answer in {option('missing')}.")
    ticked = [lists[code] or [] for code in column.codes]
    n, times = len(ticked), Counter(chain(*ticked))
    options = [text for text in times if times[text] > 1 or n < 20]
    if len(options) < len(times):
        log.doubt(f"Left out of {column.name!r}: the options that only one person gave.")
    check_item_count(len(options))
    boxes: dict[str, list] = {}  # the pieces of "Dogs, large" are always ticked together
    for cells, run in groupby(options, lambda o: ["NA" if t is None else o in t for t in lists]):
        whole = ", ".join(pieces := [*run])
        boxes |= dict.fromkeys([whole] if whole in "\n".join(column.cells) else pieces, cells)
    # Signs of a cut "Yes, often": a piece comes twice, or keeps one neighbour beyond chance.
    cut = {text for parts in ticked for text in parts if parts.count(text) > 1}
    for (a, b), k in Counter(chain(*map(pairwise, ticked))).items():
        cut |= {a, b} if min(times[a], times[b]) == k > 5 + times[a] * times[b] / n else set()
    if (cut := cut & boxes.keys()) and ", ".join(sorted(ticked, key=len)[-1]) in column.cells:
        seen = f"In {column.name!r}, options may have been cut at their own commas"
        log.doubt(f"{seen}: {name_some(sorted(cut))}. If so, take those commas out of the file.")
    names = {o: f"{column.name}: {o}" if prefixed or o.isdigit() else o for o in sorted(boxes)}
    table.expand(column, {name: boxes[o] for o, name in names.items()}, column.name)
