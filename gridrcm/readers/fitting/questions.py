"""What a log leaves open, gathered into one refusal that ends with the lines for case.toml."""

import datetime
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError
from gridrcm.readers.record_vocabulary import SETTING_KEYS
from gridrcm.readers.tables.decoding import MAX_SETTINGS_BYTES, read_text


@dataclass
class Questions:
    """Reading goes on after a question, on the answer offered, so that the later questions are found too."""

    settings: Settings
    problems: list[str] = field(default_factory=list)
    offered: dict[str, object] = field(default_factory=dict)
    comments: dict[str, list[str]] = field(default_factory=dict)  # by table

    def ask(self, problem: str) -> None:
        self.problems.append(problem)

    def offer(self, key: str, value: object) -> None:
        """A line that the input itself points to."""
        self.offered[key] = value

    def offer_choice(self, key: str, value: object, condition: str) -> None:
        """A line that only the user can vouch for. It is a comment, so that pasting it states nothing."""
        table, _, name = key.rpartition(".")
        self.comments.setdefault(table, []).append(f"# {name} = {as_toml(value)}  # {condition}")

    def offer_lists(self, table: str, names: tuple[str, ...], words: list[str]) -> None:
        """Empty lists for the user to sort the words into. A word that is in none is asked for again."""
        self.comments.setdefault(table, []).append(f"# Put each in one list: {as_toml(words)[1:-1]}")
        for name in names:
            key = f"{table}.{name}"
            self.offer(key, self.settings.values.get(key, []))

    def refusal(self) -> InputError:
        problems = self.problems
        if len(problems) > 1:
            problems = ["the records leave these points open:", *(f"- {problem}" for problem in problems)]
        return InputError("\n".join([*problems, *self._advice()]))

    def _advice(self) -> list[str]:
        tables = {*map(_table_of, self.offered), *self.comments}
        if not tables:
            return []
        source = self.settings.source
        stated = {key: value for key, value in self.settings.values.items() if key in SETTING_KEYS}
        if ", sheet '" in source:
            advice = f"Check these settings, and add them to {source}, each key after its heading and a full stop:"
            return [advice, *self._lines(self.offered)]
        # TOML allows a heading only once, so lines under one that is there cannot simply be added.
        text = read_text(Path(source), MAX_SETTINGS_BYTES) if Path(source).is_file() else ""
        if tables.isdisjoint(map(_table_of, stated)) and not any(f"[{table}]" in text for table in tables):
            return [f"Check these lines, and add them to {source}:", *self._lines(self.offered)]
        advice = f"Check these lines, and put them in the place of the records' settings in {source}:"
        return [advice, *self._lines(stated | self.offered)]

    def _lines(self, values: Mapping[str, object]) -> list[str]:
        tables = {table: list(comments) for table, comments in self.comments.items()}
        for key, value in values.items():
            table, _, name = key.rpartition(".")
            tables.setdefault(table, []).append(f"{name} = {as_toml(value)}")
        return [line for table in sorted(tables) for line in ("", f"[{table}]", *tables[table])]


@contextmanager
def asking(settings: Settings) -> Iterator[Questions]:
    """Refuse at the end of the block, if anything was asked in it."""
    questions = Questions(settings)
    try:
        yield questions
    except InputError as error:
        if not questions.problems:
            raise
        questions.ask(f"Reading then stopped at {error}")
    if questions.problems:
        raise questions.refusal()


def as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(key)} = {as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False, default=str)


def _table_of(key: str) -> str:
    return key.rpartition(".")[0]
