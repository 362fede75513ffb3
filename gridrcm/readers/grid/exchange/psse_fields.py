"""The fields of PSS/E's records, under their RAWX names, as far as a DC model needs them."""

import math
from typing import Any

from gridrcm.errors import InputError

Fields = dict[str, Any]
Tables = dict[str, list[Fields]]
PLACE = "place"  # the key that says where a record stands in the file
SECTIONS = (
    *("bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", "area", "twotermdc", "vscdc"),
    *("impcor", "ntermdc", "msline", "zone", "iatrans", "owner", "facts", "swshunt", "gne", "indmach"),
)
SUBSTATION_PARTS = ("subnode", "subswd", "subterm")
RATES = range(1, 13)


def _converter(end: str) -> str:
    return f"ip{end} nb{end}=1 anmx{end}=0. anmn{end}=0. rc{end}=0. xc{end}=0. ebas{end}=0."


def _vsc(end: int) -> str:
    fields = "ibus# type#=1 mode#=1 dcset#=0. acset#=1. aloss#=0. bloss#=0. minloss#=0. smax#=0. imax#=0. pwf#=1."
    return f"{fields} maxq#=9999. minq#=-9999.".replace("#", str(end))


def _rates(prefix: str = "") -> str:
    """Rates A to C, and from version 34 nine more."""
    return " ".join(f"{'@34' * (number > 3)}{prefix}rate{number}=0." for number in RATES)


# One string for each row of a record. A default shows the type: 1 is whole, 1. is real, and ' starts a text.
# A field with no default must be a whole number, or a real one if it ends in a dot. A _ is not needed.
# A field after @34 exists from that version on.
LAYOUTS = {
    "caseid": ["ic=0 sbase=100. rev=35"],
    "bus": ["ibus name=' baskv=0. ide=1 area=1 zone=1 owner=1 vm=1. va=0."],
    "load": ["ibus loadid='1 stat=1 area=1 zone=1 pl=0. ql=0. ip=0. iq=0. yp=0. yq=0. _ _ _ dgenp=0. _ dgenm=0"],
    "fixshunt": ["ibus shntid='1 stat=1 gl=0. bl=0."],
    "generator": [
        "ibus machid='1 pg=0. qg=0. qt=9999. qb=-9999. vs=1. _ @35_ mbase=0. _ _ _ _ _ stat=1 _ pt=9999. pb=-9999. "
        "@35_ _ _ _ _ _ _ _ _ wmod=0"
    ],
    "acline": [f"ibus jbus ckt='1 rpu=0. xpu. bpu=0. @34name=' {_rates()} _ _ _ _ stat=1"],
    "sysswd": [f"ibus jbus ckt='1 _ {_rates()} stat=1"],
    "transformer": [
        "ibus jbus kbus=0 ckt='1 cw=1 cz=1 cm=1 _ _ _ name=' stat=1",
        "r1_2=0. x1_2. sbase1_2=0. r2_3=0. x2_3=0. sbase2_3=0. r3_1=0. x3_1=0. sbase3_1=0.",
        *(f"windv{n}=0. nomv{n}=0. ang{n}=0. {_rates(f'wdg{n}')}" for n in "123"),
    ],
    "twotermdc": ["name=' mdc=0 rdc=0. setvl. vschd.", _converter("r"), _converter("i")],
    "vscdc": ["name=' mdc=1 rdc=0.", _vsc(1), _vsc(2)],
    "impcor": ["_"],
    "ntermdc": ["name=' _ _ _ mdc=0"],
    "facts": ["name=' _ _ mode=1"],
    "gne": ["name='"],
    "indmach": ["ibus imid='1 stat=1"],
    "sub": ["isub name=' lati=0. long=0. srg=0."],
    "subnode": ["isub inode name=' ibus stat=1 vm=1. va=0."],
    "subswd": ["isub inode jnode swdid='1 name=' type=1 stat=1 nstat=1 xpu=0.0001"],
    "subterm": ["isub ibus inode type=' jbus=0 kbus=0 eqid='1"],
}


def layout(table: str, version: int) -> list[list[str]]:
    """The fields in each row of a record."""
    return [
        [
            field[3:] if field[0] == "@" else field
            for field in row.split()
            if field[0] != "@" or int(field[1:3]) <= version
        ]
        for row in LAYOUTS[table]
    ]


def rows_of(record: Fields, rows: list[list[str]]) -> list[list[str]]:
    """The layout without the third winding, for a transformer that has none."""
    return rows[:-1] if record.get("kbus") == 0 else rows


def field_name(field: str) -> str:
    return field.partition("=")[0].rstrip(".")


def typed(fields: list[str], values: list[Any], place: str) -> Fields:
    """The values by name, with PSS/E's defaults for those that are blank or left off."""
    padded = values + [None] * (len(fields) - len(values))
    pairs = zip(fields, padded, strict=False)
    return {field_name(field): _value(field, value, place) for field, value in pairs if field != "_"}


def _value(field: str, value: Any, place: str) -> Any:
    default, text = field.partition("=")[2], "" if value is None else str(value).strip()
    if default.startswith("'"):
        return text.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}") or default[1:]  # RAW cannot escape a quote
    is_real = "." in field
    try:
        number = float(text or default)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or not (is_real or number.is_integer()):
        wanted = "a number, with a point for decimals" if is_real else "a whole number"
        found = f"'{text[:40]}'" if text else "missing"
        raise InputError(
            f"{place}: {field_name(field).upper()} is {found}, and must be {wanted}. "
            "Correct it, or look for a lost comma, quote or end of section before it"
        )
    return number if is_real else int(number)
