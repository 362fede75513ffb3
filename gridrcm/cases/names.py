"""How typed names are matched."""

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def trim(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return cell.translate(_INVISIBLE).strip()


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or character width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def header_key(header: str) -> str:
    """As `name_key`, and blind to spaces or hyphens typed for underscores."""
    return re.sub(r"[\s_\-]+", "_", name_key(header)).strip("_")
