"""The bad cells of a log and its register. Those in rows that count are refused together; no other stops the log."""

import numpy as np

from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.fitting.columns import Listing
from gridrcm.readers.fitting.log import BAD, END_COLUMNS, Log
from gridrcm.readers.fitting.outages import JOINED, REPEATED
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.tables.table import BadCell, refuse_cells

IGNORE_BAD_ENDS = "records.ignore_bad_ends"


def ask_about_bad_rows(log: Log, register: Listing | None, questions: Questions) -> None:
    table = log.table
    is_outside = log.is_early | log.is_late
    # A job before the observation sets the virtual age, whatever its length.
    log.leave_out(is_outside & table.is_bad(set(table.faults).difference(END_COLUMNS)), BAD)
    would_count = log.counts.copy()
    would_count[~log.counts] = np.isin(log.reasons[~log.counts], (BAD, JOINED, REPEATED))
    would_count &= ~is_outside

    if (has_bad_end := would_count & table.is_bad(END_COLUMNS)).any():
        if questions.settings.flag(IGNORE_BAD_ENDS):
            warn(
                f"{table.raw.source}: bad ends and durations count as unknown (row {listing(table.rows[has_bad_end])})."
            )
            for column in END_COLUMNS:
                table.faults.pop(column, None)
        else:
            questions.offer_choice(IGNORE_BAD_ENDS, True, "to count these outages, with their lengths unknown")
    if "event" not in table and (would_count & table.is_bad(["event"])).any():
        questions.offer_choice("records.columns.event", "...", "your header")
        questions.offer_choice("records.every_event", "failure", "if every row that no rule fits is a failure")

    rows = set(table.rows[would_count & table.is_bad(table.faults)].tolist())
    _ask(table, [cell for cell in table.bad_cells() if cell.row in rows], questions)
    if register:
        _ask(register, register.bad_cells(), questions)


def _ask(table: Listing, cells: list[BadCell], questions: Questions) -> None:
    try:
        refuse_cells(table.raw.source, cells)
    except InputError as error:
        for line in str(error).splitlines():
            questions.ask(line)
