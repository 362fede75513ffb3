"""The words that utilities use for their columns and events, and the settings that add to them."""

import re
from collections.abc import Iterable

from gridrcm.cases.names import name_key
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError

# Where a table has two of a column's names, the earlier one is taken.
_ASSET = "asset_id asset_name equipment_id equipment unit_id resource_id unit component "
_ASSET += "设备编号 设备编码 资产编号 设备 设备名称"
_GROUP = "asset_group asset_class asset_type equipment_type 分组 组别 设备类型 设备类别"
_COMMISSIONED = (
    "commissioning_date commissioned_date commission_date commissioned_on in_service_date installed install_date "
    "installation_date install_year year_installed commissioning_year "
    "投运日期 投运时间 投产日期"
)
_OF_AN_ASSET = {
    "group": _GROUP,
    "commissioned": _COMMISSIONED,
    "entry_age": "age_at_entry entry",
    "length_km": "line_length_km 长度_km",
    "length_miles": "length_mi line_length_miles",
    "capacity_mw": "max_mw pmax_mw pmax rated_mw installed_mw installed_capacity_mw nominal_power 额定容量",
}
COLUMNS = {
    "records": {
        "asset": _ASSET,
        "event": "event_type outage_type type kind 事件 事件类型 停运类型 停电类型 停运性质 停电性质 类型",
        "date": "start_date event_date outage_date outage_start out_datetime start start_time datetime timestamp "
        "日期 开始日期 发生日期 停运日期 开始时间 发生时间 停运时间 停电时间 时间",
        "time": "start_time 时间",
        "age_years": "",
        "age_days": "",
        "age_hours": "",
        "end_date": "outage_end in_datetime end end_time restored 结束日期 结束时间 恢复时间 复电时间 复役时间",
        "end_time": "",
        "duration_hours": "duration_h duration_hrs outage_hours repair_hours 停运小时 持续小时 持续时间_小时",
        "duration_minutes": "duration_min duration_mins outage_minutes 持续时间_分钟",
        "duration_days": "",
        **_OF_AN_ASSET,
        "mw_out": "curtailment_mw unavailable_mw unavailable_capacity_mw derating_mw mw_lost 降出力",
        "mw_available": "available_mw available_capacity_mw avail_qty",
        "event_id": "outage_id event_number mrid outage_mrid 事件编号",
        "revision": "revision_number version rev 版本",
        "status": "doc_status outage_status event_status 状态",
        "cause": "",
    },
    "assets": {
        "asset": f"{_ASSET} id name",
        **_OF_AN_ASSET,
        "observed_from": "",
        "observed_to": "",
        "retired": "decommissioned retirement_date 退役日期",
    },
}
# Columns that give one fact in different forms.
SAME_FACT = (
    ("date", "age_years", "age_days", "age_hours"),
    ("end_date", "duration_hours", "duration_minutes", "duration_days"),
    ("length_km", "length_miles"),
    ("mw_out", "mw_available"),
    ("commissioned", "entry_age"),
)
# A header near one of these more likely has another unit than a slip.
NEVER_MISSPELT = ("length_km", "length_miles", "capacity_mw", "mw_out", "mw_available", "entry_age", "cause")
# What a header that we do not know may hold, by its words. They are tried in this order, and only ever suggested.
HINTS = (
    ("commissioned", r"commission|\binstall(ed|ation)? (date|year|on)|in service (date|year)|year built"),
    ("entry_age", r"entry age|age (at|on) (entry|start)|truncat"),
    ("date", r"\b(start|begin|from|off|out)\b.*\b(date|time|datetime|utc)|\b(date|time)\b.*\b(start|off|out)\b"),
    ("end_date", r"\b(end|ended|restor\w*|return\w*|finish\w*)\b|\btime on\b"),
    ("duration_minutes", r"(duration|downtime).*\bmin"),
    ("duration_days", r"(duration|downtime).*\bdays?\b"),
    ("duration_hours", r"duration|downtime"),
    ("date", r"date|time|\b(start|begin|from)\b"),
    ("status", r"status"),
    ("revision", r"revision"),
    ("mw_available", r"\bavail"),
    ("mw_out", r"(curtail|unavail|derat|reduc|lost|loss|\bout\b).*(mw|capacity|power)|mw.*(out|lost|loss|reduc)"),
    ("capacity_mw", r"pmax|capacity|nominal (power|mw)|\b(max|rated|installed)\b.*(mw|power)"),
    ("mw_out", r"\bmw\b"),
    ("length_miles", r"\bmiles?\b"),
    ("length_km", r"^(?!.*(outage|event|time)).*length"),
    ("event", r"(outage|event|business).*(type|class|category)"),
    ("event", r"^(?!.*\b(fuel|line|unit|plant|voltage)\b).*\b(type|class|category|kind)\b"),
    ("asset", r"\b(resource|equipment|element|line|circuit|turbine|plant|unit|facility)\b.*\b(id|name|no)\b"),
    ("asset", r"\b(name|resource|equipment|element|line|circuit|turbine|plant|unit|facility|id)\b"),
)
CAUSE_HEADER = r"cause|reason|\bnature|原因"
PLACE_HEADER = r"(station|plant|\bsite|farm|facility)( (name|id|code|no))?$|[厂站](名|名称)?$"
UNIT_HEADER = r"\b(unit|generator|turbine)\b|机组"
EVENT_WORDS = {
    "failure": "failures failed fail fault forced forced_outage unplanned unplanned_outage unscheduled auto automatic "
    "trip tripped breakdown repair corrective corrective_maintenance cm emergency u1 u2 u3 sf "
    "故障 故障停运 故障停电 故障跳闸 跳闸 强迫停运 非计划停运 非停 事故 抢修 故障检修",
    "service": "serviced planned plan planned_outage planned_maintenance scheduled scheduled_outage maintenance "
    "scheduled_maintenance maintenance_outage preventive preventive_maintenance pm po mo "
    "检修 计划检修 计划停运 计划停电 小修 维护 保养 c级检修 c类检修",
    "overhaul": "overhauled major_overhaul renewal renewed replacement replaced refurbishment "
    "大修 更换 a级检修 a类检修",
    "start": "",
    "end": "censored",
    "ignore": "",
}
# The event types of NERC's GADS. Those that are not an outage of their own go by what they are.
GADS_OUTAGES = ("u1", "u2", "u3", "sf", "po", "mo")
DERATING = "a forced derating"
GADS_OTHERS = {
    DERATING: "d1 d2 d3",
    "a planned derating": "d4 pd dm dp de",
    "an extension of planned work": "pe me se",
    "no outage": "rs nc ir mb ru",
}
# What the settings can say of a status or a cause.
VERDICTS = ("keep", "ignore")
# In the cause of a planned outage: work on the asset, and reasons that lie elsewhere.
WORK = r"maint|(?<!of )(?<!in )servic|overhaul|refurbish|prevent|\b(pm|mo)\b|检修|小修|大修|维护|保养"
NO_WORK = (
    r"^(switching|(voltage|load) control|normally out|reserve shutdown|transmission induced|倒闸操作)$"
    r"|^(environmental restrictions|unit testing|rims outage|ambient .*)$"  # California ISO's
    r"|neighbo|foreign (request|utility)|third party|customer|adjacent|\b(an)?other (line|unit|asset|circuit)|陪停"
)
# A status may go on after these, as in 'Cancelled by owner'. A09, A13 and A05 are ENTSO-E's codes.
CANCELLED = (
    *("cancelled", "canceled", "withdrawn", "dismissed", "rejected", "denied", "deleted", "void", "superseded"),
    *("postponed", "deferred", "declined", "disapproved", "not_approved", "not_accepted", "not_taken"),
    *("annulée", "annulé", "cancelada", "cancelado", "storniert", "a09", "a13", "取消", "已取消", "作废"),
)
STANDING = (
    *("active", "open", "closed", "complete", "completed", "finished", "ended", "done", "resolved", "restored"),
    *("confirmed", "implemented", "ongoing", "in_progress", "final", "a05", "已完成", "完成", "进行中", "已恢复"),
    *("approved", "accepted"),
)
SETTING_KEYS = (
    "records.every_asset_in_log",
    "records.every_event",
    "records.rules",
    "records.observed_from",
    "records.observed_to",
    "records.ends_at_last_event",
    "records.date_order",
    "records.keep_repeated_rows",
    "records.keep_zero_minute_trips",
    "records.ignore_bad_ends",
    *(f"records.events.{event}" for event in EVENT_WORDS),
    *(f"records.{words}.{verdict}" for words in ("statuses", "causes") for verdict in VERDICTS),
    *(f"{table}.columns.{column}" for table, columns in COLUMNS.items() for column in columns),
)


def word_key(word: object) -> str:
    """Blind to letter case and punctuation, so that `Duration (hours)` is `duration_hours`."""
    return re.sub(r"[\W_]+", "_", name_key(str(word))).strip("_") or str(word)


def joined_key(word: object) -> str:
    """Blind to spacing too, so that `OutDatetime` is `out_datetime`."""
    return word_key(word).replace("_", "")


def verdict_of_status(status: str) -> str:
    """One of VERDICTS, or blank if the word is not known."""
    key = word_key(status)
    if key in STANDING:
        return "keep"
    for cancelled in CANCELLED:
        # 'Cancelled by owner' is settled, and 'Postponed, then completed' is not.
        rest = key.removeprefix(f"{cancelled}_")
        if key == cancelled or (rest != key and set(rest.split("_")).isdisjoint(STANDING)):
            return "ignore"
    return ""


def stated_columns(table: str, settings: Settings) -> dict[str, list[str]]:
    """The headers that the settings give each column: none for "", and several only for an asset."""
    stated = {}
    for column in COLUMNS[table]:
        key = f"{table}.columns.{column}"
        if key not in settings.values:
            continue
        given = settings.values[key]
        names = given if isinstance(given, list) else [given]
        stated[column] = [str(name) for name in names if name != ""]
        if len(stated[column]) > 1 and column != "asset":
            raise InputError(f"{settings.source}, key '{key}': takes one column; only asset takes several")
    return stated


def stated_words(table: str, meanings: Iterable[str], settings: Settings) -> dict[str, str]:
    """The meaning of each word that the settings list under [records.TABLE], by its joined key."""
    stated: dict[str, str] = {}
    for meaning in meanings:
        for word in settings.words(f"records.{table}.{meaning}"):
            other = stated.setdefault(joined_key(word), meaning)
            if other != meaning:
                raise InputError(f"{settings.source}: [records.{table}] has '{word}' under both {other} and {meaning}")
    return stated
