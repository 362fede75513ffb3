"""The help: commands and options by who uses them, plain words for Python's types, and an example that runs."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMAND_SECTIONS = {
    "Commands to plan maintenance and outages": "cases adequacy fit maintain frontier schedule check renew",
    "Commands for feeders and protection": "feeders weights rank typhoon protection",
    "Commands for researchers": "bench solvers write-model recovery-sweep order-limit",
}
OWN_OPTIONS = "Options"
# By parameter name. Any other option is part of the command's own question, and comes first.
OPTION_SECTIONS = {
    "Output": "out as_json verbose help",
    "Data, in place of the case's": (
        "components load_profile load_column load_zone load_scale capacity_credit profiles failure_modes "
        "lost_load_cost labour_cost"
    ),
    "Time and accuracy": "time_limit target_error seed workers scheduler states",
    "Methods and models, for researchers": (
        "method solver formulation presolve threshold calendar_days solver_options solver_log ageing planned_outages "
        "recovery last_jobs copper_plate shedding prices max_order max_states samples hazard age_factor time_model "
        "periods period_hours published_weighting weights"
    ),
}
# Where a name above is the command's own question after all.
OWN_IN = {"write-model": ("formulation", "out"), "rank": ("weights", "method"), "weights": ("method",)}
TYPE_WORDS = {"float": "NUMBER", "int": "N"}
EXAMPLES = {
    "maintain": "rbts --budget 380 --out plan",
    "schedule": "gms21 --period week --objective reserve --method anneal --time-limit 2",
    "check": "rbts --jobs none --load-profile rts79",
    "renew": "transformers40 --years 5 --budget 3000",
    "fit": "rbts-records --hazard power-law",
    "adequacy": "rbts --load-scale 1.05 --copper-plate",
    "feeders": "rbts-bus6",
    "weights": "feeders20 --method ahp",
    "rank": "feeders20 --weights SAIFI=0.2,SAIDI=0.2,ENS=0.4,CIC=0.2",
    "typhoon": "rbts-bus6 --pressure-drop 35 --harden 1",
    "protection": "substation220",
    "frontier": "rbts --points 6",
    "recovery-sweep": "rbts --scale 1 --scale 1.4",
    "order-limit": "rbts --up-to 2",
    "bench": "typhoon --time-limit 5",
    "solvers": "--json",
    "write-model": "adequacy rbts shedding.lp --formulation ptdf",
    "cases": "--json",
    "cases export": "rbts my-grid",
    "cases template": "case9 my-grid",
    "cases generate": "my-grid --size 12 --congestion 0.8",
    "cases roadef": "made-up.json --jobs 30 --scenarios 20",
    "cases suite": "models suite-01 --time-limit 0",
}


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in COMMAND_SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name, self.commands[name].help) for name in names.split()])


class PlainCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", OWN_OPTIONS, *OPTION_SECTIONS)
        }
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections[self._section_of(parameter)].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def _section_of(self, parameter: Any) -> str:
        if parameter.param_type_name == "argument":
            return "Arguments"
        if parameter.name in OWN_IN.get(str(self.name), ()):
            return OWN_OPTIONS
        for title, names in OPTION_SECTIONS.items():
            if parameter.name in names.split():
                return title
        return OWN_OPTIONS

    def get_help(self, ctx: Any) -> str:
        """Typer has no setting that hides an argument's type. The padding keeps the columns in line."""
        return re.sub(
            r"<(float|int|str|path|list\[\w+\])>",
            lambda found: TYPE_WORDS.get(found[1], "").ljust(len(found[0])),
            super().get_help(ctx),
        )


def example(command: str) -> str:
    """The mark \\b keeps the lines from being wrapped, so that they can be copied."""
    return f"\b\nExample:\n  gridrcm {command} {EXAMPLES[command]}"
