"""The words that utilities use for their columns and events, and the settings that add to them."""

import re
from collections.abc import Mapping

from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import name_key
from gridrcm.errors import InputError

# Where a table has two of a column's names, the earlier one is taken.
_ASSET = "asset_id asset_name equipment_id equipment unit_id unit component 设备编号 设备编码 资产编号 设备 设备名称"
_GROUP = "asset_group asset_class asset_type equipment_type 分组 组别 设备类型 设备类别"
_COMMISSIONED = (
    "commissioning_date commissioned_date commission_date commissioned_on in_service_date installed install_date "
    "installation_date 投运日期 投运时间 投产日期"
)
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
        "group": _GROUP,
        "commissioned": _COMMISSIONED,
        "event_id": "outage_id event_number mrid 事件编号",
        "revision": "revision_number version rev 版本",
        "status": "状态",
    },
    "assets": {
        "asset": f"{_ASSET} id name",
        "group": _GROUP,
        "commissioned": _COMMISSIONED,
        "observed_from": "",
        "observed_to": "",
        "retired": "decommissioned retirement_date 退役日期",
    },
}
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
CANCELLED = ("cancelled", "canceled", "withdrawn", "取消", "已取消", "作废")
SETTING_KEYS = (
    "records.every_asset_in_log",
    "records.observed_from",
    "records.observed_to",
    "records.date_order",
    "records.keep_repeated_rows",
    "records.keep_zero_minute_trips",
    *(f"records.events.{event}" for event in EVENT_WORDS),
    *(f"{table}.columns.{column}" for table, columns in COLUMNS.items() for column in columns),
)


def word_key(word: object) -> str:
    """Blind to letter case and punctuation, so that `Duration (hours)` is `duration_hours`."""
    return re.sub(r"[\W_]+", "_", name_key(str(word))).strip("_") or str(word)


def stated_columns(table: str, settings: Settings) -> dict[str, str]:
    return {column: name for column in COLUMNS[table] if (name := settings.text(f"{table}.columns.{column}"))}


def event_of_word(settings: Settings) -> Mapping[str, str]:
    """The case's own words come before the usual ones."""
    stated: dict[str, str] = {}
    for event in EVENT_WORDS:
        for word in settings.words(f"records.events.{event}"):
            if (other := stated.setdefault(word_key(word), event)) != event:
                raise InputError(f"{settings.source}: [records.events] has '{word}' under both {other} and {event}")
    return {word: event for event, words in EVENT_WORDS.items() for word in (event, *words.split())} | stated
