"""Which of a table's headers is which of our columns, and what to ask where that is not clear."""

import re
from collections.abc import Iterable, Mapping

from gridrcm.cases.names import header_key
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import note
from gridrcm.readers.fitting.columns import Listing, date_order
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.record_vocabulary import COLUMNS, HINTS, NEVER_MISSPELT, SAME_FACT, joined_key, stated_columns
from gridrcm.readers.tables.raw_columns import RawTable, read_raw

NAME_JOINT = " + "


def read_listing(
    source: TableSource, table: str, questions: Questions, required: tuple[str, ...], also_used: Iterable[str] = ()
) -> Listing:
    """`also_used` are the headers that rules look at."""
    settings = questions.settings
    stated = stated_columns(table, settings)
    spellings = {column: [column, *others.split()] for column, others in COLUMNS[table].items()}
    words = [word for each in (*spellings.values(), *stated.values()) for word in each]
    known = set(map(joined_key, words))
    raw = read_raw(source, table, known | set(map(header_key, words)), lambda cell: joined_key(cell) in known)
    where = f"{raw.source}, row {raw.header_row}" if raw.header_row else raw.source
    unused = {joined_key(header): header for header in raw.frame.columns}
    has = f"the header has {listing(raw.frame.columns, 30)}"
    if table == "assets" and "asset" not in stated:
        parts = stated_columns("records", settings).get("asset", [])
        if parts and all(joined_key(part) in unused for part in parts):
            stated["asset"] = parts
    named = [(column, name) for column, names in stated.items() for name in names]
    if absent := [f"'{name}' ({column})" for column, name in named if joined_key(name) not in unused]:
        raise InputError(f"{where}: has no column {listing(absent, 20)}, which {settings.source} names; {has}")

    headers = {}
    for column, names in stated.items():
        if names:
            headers[column] = join_columns(raw, [unused[joined_key(name)] for name in names])
    for _, name in named:
        unused.pop(joined_key(name), None)
    for column, words in spellings.items():
        keys = [key for key in map(joined_key, words) if key in unused]
        if keys and column not in stated:
            headers[column] = unused.pop(keys[0])
    for name in also_used:
        unused.pop(joined_key(name), None)

    missing = [column for column in required if _is_open(column, headers)]
    if not missing:
        _refuse_misspelt(where, unused, [column for column in spellings if column not in (*headers, *stated)])
    # A capacity is asked for only where a row needs one, and an event only where no setting gives it.
    guesses = guess_columns(table, [*headers, *stated], unused.values())
    guesses.pop("capacity_mw", None)
    if "event" not in required:
        guesses.pop("event", None)
    if missing:
        questions.ask(f"{where}: these columns are missing: {listing(missing)}; {has}. Name yours.")
    _ask_for_columns(where, table, missing, guesses, questions)
    headers |= guesses
    if any(_is_open(column, headers) for column in missing if column != "event"):
        raise questions.refusal()
    left = [header for header in unused.values() if header not in guesses.values()]
    return Listing(raw, headers, date_order(settings), left)


def note_columns(table: Listing) -> None:
    taken = [
        f"'{name}' as {column}" for column, name in table.headers.items() if joined_key(name) != joined_key(column)
    ]
    parts = [f"read {listing(taken, 20)}"] if taken else []
    if table.unused:
        parts.append(f"these columns are not used: {listing(table.unused, 20)}")
    if parts:
        note(f"{table.raw.source}: {'; '.join(parts)}.")


def join_columns(raw: RawTable, headers: list[str]) -> str:
    """The header of one column that holds these, which is added if there are several."""
    name = NAME_JOINT.join(headers)
    if len(headers) > 1:
        rows = raw.frame[headers].to_numpy().tolist()
        raw.frame[name] = [
            " ".join(f"{c:.15g}" if isinstance(c, float) else str(c) for c in row).strip() for row in rows
        ]
    return name


def guess_columns(table: str, settled: Iterable[str], unused: Iterable[str]) -> dict[str, str]:
    words = {header: spaced(header) for header in unused}
    guesses: dict[str, str] = {}
    for column, pattern in HINTS:
        fitting = [header for header, text in words.items() if re.search(pattern, text)]
        if fitting and column in COLUMNS[table] and _is_open(column, [*settled, *guesses]):
            guesses[column] = fitting[0]
            del words[fitting[0]]
    return guesses


def spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header).lower().strip()


def _refuse_misspelt(where: str, unused: Mapping[str, str], open_columns: list[str]) -> None:
    """Passing over a misspelt optional column would put a default in the place of the user's values."""
    by_key = {joined_key(column): column for column in open_columns if column not in NEVER_MISSPELT}
    for key, header in unused.items():
        if guess := closest(key, by_key, cutoff=0.87):
            raise InputError(f"{where}, column '{header}': unknown column; did you mean '{by_key[guess]}'?")


def _ask_for_columns(
    where: str, table: str, missing: list[str], guesses: Mapping[str, str], questions: Questions
) -> None:
    if optional := [f"'{header}'" for column, header in guesses.items() if column not in missing]:
        questions.ask(
            f"{where}: these columns may change the answer: {listing(optional)}. Name each, or write "
            '"" for it if the guess is wrong.'
        )
    for column, header in guesses.items():
        if column == "duration_hours" and not re.search(r"\b(h|hrs?|hours?)\b", spaced(header)):
            for unit in ("minutes", "hours", "days"):
                questions.offer_choice(f"{table}.columns.duration_{unit}", header, f"if it is in {unit}")
        else:
            questions.offer(f"{table}.columns.{column}", header)
    for column in missing:
        if column not in guesses:
            questions.offer_choice(f"{table}.columns.{column}", "...", "your header")
    if "event" in missing:
        questions.offer_choice("records.every_event", "failure", "in the place of event, if every row is a failure")


def _is_open(column: str, headers: Iterable[str]) -> bool:
    """Whether no header gives this column's fact yet."""
    return not set(next((same for same in SAME_FACT if column in same), [column])).intersection(headers)
