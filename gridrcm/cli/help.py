"""A command's help: plain words in place of Python's types, and an example that runs in any folder."""

import re
from typing import Any

from typer.core import TyperCommand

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


class PlainCommand(TyperCommand):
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
