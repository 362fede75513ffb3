"""Rows that speak of the other rows, such as totals, averages and weights, and are not data."""

import re
from collections.abc import Sequence

from gridrcm.cases.names import name_key
from gridrcm.cases.numerals import is_numeral
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.readers.tables.cells import Row

# Outside a matrix only these mark a summary: Max may be a person, and Range a place.
_CLOSING_LABELS = (
    *("total", "totals", "grand total", "subtotal", "sum", "合计", "总计", "小计"),
    *("average", "平均", "平均值"),
)
_KINDS = {
    "totals": r"(?:sub)?totals?|sums?|overall|[合总總小累共][计計]|[总總求]和|汇总",
    "averages": r"averages?|avg|means?|median|平均|均值|中位数",
    "weights": r"weight(?:s|ings?|age)?|wj|importance|[权權][重值数]",
    "statistics": r"(?:min|max)(?:imum|imal)?|std|stdev|stddev|deviation|variance|range|count|summary|percentile"
    r"|最[大小高低]|[标標][准準]差|方差|极差",
    "reference values": r"targets?|thresholds?|benchmark|limits?|ideal|目标|阈值|限值|基准|理想解?|最[优劣差]",
    "directions": r"directions?|type|sense|polarity|benefit|impacts?|方向|类型|属性",
}
# Words that may stand beside those without making the label a name, as Street does in Mean Street.
_FILLER = (
    r"of|the|all|grand|sub|system|network|column|feeders?|criteri(?:a|on)|index|values?|factors?|solution|standard|dev"
    r"|weighted|arithmetic|geometric|normali[sz]ed|relative|positive|negative|anti|best|worst|cost|w"
    r"|experts?|ahp|f?bwm|entropy"
    r"|[值数总總正负各的]|指[标標]|系[数统]|全[网部市省县]|加权|算术|综合|组合|馈线|线路|专家"
)
_CORE = "|".join(_KINDS.values())
_WORD = re.compile(rf"{_CORE.replace('|', '(?![a-z])|')}|{_FILLER.replace('|', '(?![a-z])|')}")
_HINT = re.compile(
    rf"(?<![a-z])(?:{_KINDS['totals']}|{_KINDS['averages']}|{_KINDS['weights']})(?![a-z])|^(?:best|worst|sd)$"
)
_BENEFIT = re.compile(r"benefit|beneficial|max(?:imi[sz]e)?|(?:higher|more|larger) is better|[+↑]|效益型?|正向|极大型")
_COST = re.compile(
    r"cost|non.?benefi(?:cial|t)|min(?:imi[sz]e)?|(?:lower|less|smaller) is better|↓|成本型?|[负逆]向|极小型"
)


def summary_kind(label: str) -> str | None:
    """What a row with this label holds, if the label is no name."""
    key = re.sub(r"\(.*?\)|\[.*?]", " ", name_key(label)).strip() or name_key(label)
    if re.search(r"[^\W_]", _WORD.sub("", key)):
        return None
    words = _WORD.findall(key)
    return next((kind for kind, core in _KINDS.items() if any(re.fullmatch(core, word) for word in words)), None)


def hints_at_summary(label: str) -> bool:
    return bool(_HINT.search(name_key(label)))


def closing_label(cells: Sequence[Cell]) -> str | None:
    first = next(str(cell) for cell in cells if cell != "")
    return first if name_key(first).rstrip(": ") in _CLOSING_LABELS else None


def without_closing_rows(source: str, body: list[Row]) -> list[Row]:
    end = len(body)
    while end > 1:
        row, cells = body[end - 1]
        if (first := closing_label(cells)) is None:
            break
        _warn(source, row, first)
        end -= 1
    return body[:end]


def without_summaries(source: str, body: list[Row], name_position: int) -> list[Row]:
    """A matrix's alternatives. Any row of numbers could be ranked, so summaries are looked for in every row."""
    kept = []
    for row, cells in body:
        names = (str(cell) for cell in (*cells[name_position : name_position + 1], *cells))
        label = next((name for name in names if name), "")
        kind = None if is_numeral(label) else summary_kind(label)
        if kind == "directions" or holds_directions(cells):
            raise InputError(
                f"{source}, row {row}: looks like a row of directions; write cost or benefit under each criterion, "
                "or delete it and name the criteria on which more is better in --benefit"
            )
        if kind:
            _warn(source, row, label)
        else:
            kept.append((row, cells))
    return kept


def holds_directions(cells: list[Cell]) -> bool:
    keys = [name_key(str(cell)) for cell in cells[1:] if cell not in ("", "-")]
    return bool(keys) and all(is_benefit(key) is not None for key in keys)


def is_benefit(word: str) -> bool | None:
    """Whether the word says that more is better; None if it is no direction."""
    key = name_key(word)
    return True if _BENEFIT.fullmatch(key) else False if _COST.fullmatch(key) else None


def _warn(source: str, row: int, label: str) -> None:
    warn(f"{source}, row {row}: '{label}' was taken as a row of {summary_kind(label)}, and left out.")
