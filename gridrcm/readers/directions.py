"""Whether more is better on each criterion of a ranking: as stated, or as its name settles it."""

import re
import shlex
from collections.abc import Collection, Sequence

from gridrcm.cases.names import name_key
from gridrcm.cases.ranking import Matrix
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.ranking import benefits_in, match_criteria


def _words(english: str, chinese: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{english})s?(?![a-z])|{chinese}")


_MORE_IS_BETTER = _words(
    "asai|mtbf|mttf|(?:mean )?time (?:between|to) failure|rs ?[123]|ior|rul|avail|availability|reliability|uptime"
    "|satisfaction|efficiency|margin|redundancy|benefit|(?:remaining|residual) ?(?:useful )?life(?:time)?",
    "可靠[率性度]|可用[率度系]|合格率|满意|剩余寿命|无故障|故障间隔|裕度",
)
# Harm, and how much is exposed to it.
_MORE_IS_WORSE = _words(
    "saifi|saidi|caifi|caidi|ctaidi|maifi|asifi|asidi|asui|[ae]?ens|eue|cic|ecost|cml|lol[efp]|mttr|unavailability"
    "|unreliability|downtime|cost|loss|losses|lost|risk|failure|fault|outage|interruption|interrupted|defect|complaint"
    "|repair|unserved|not (?:supplied|served)|criticality|importance|age|load|loading|overload|customer",
    "停电|故障|缺供|缺陷|成本|费用|损失|线损|风险|投诉|负荷|负载|用户数|重要",
)
# A health index runs either way, and words such as 'since' or 'saved' turn a harm round.
_EITHER_WAY = _words(
    "health|condition|quality|score|rating|since|between|until|free|without|no|per cost|saving|saved"
    "|reduction|avoided|improvement|restored|cleared|capacity|capability|transfer|transferable",
    "健康|状态|评分|减少|降低|转供|恢复",
)
_NEGATION = _words("un|non", "不")


def benefit_criteria(matrix: Matrix, benefit: Sequence[str], cost: Sequence[str]) -> list[str]:
    """The criteria on which more is better. The options come first, then the matrix's own row, then the names."""
    values = matrix.values
    benefits = match_criteria(benefit, values.columns, "--benefit")
    costs = match_criteria(cost, values.columns, "--cost")
    if both := [name for name in benefits if name in costs]:
        raise InputError(f"{listing(both)}: is named in both --benefit and --cost")

    if matrix.direction_rows and not benefits:
        return [name for name in _marked_benefits(matrix) if name not in costs]
    for row in matrix.direction_rows:
        warn(f"{row.where}: this row of directions was left out: --benefit is used instead.")

    unstated = [name for name in values if name not in benefits and name not in costs]
    named = {name: _is_benefit(name, others_are_costs=bool(benefits)) for name in unstated}
    # A criterion with one value throughout gives the same order either way.
    if unknown := [name for name in unstated if named[name] is None and values[name].nunique() > 1]:
        raise InputError(_question(matrix.source, unknown, benefits, costs))
    return benefits + [name for name in unstated if named[name]]


def _marked_benefits(matrix: Matrix) -> list[str]:
    first, *others = matrix.direction_rows
    for other in others:
        if benefits_in(other) != benefits_in(first):
            raise InputError(f"{other.where}: gives other directions than row {first.row}; keep one, or give --benefit")
    return benefits_in(first)


def _is_benefit(criterion: str, *, others_are_costs: bool) -> bool | None:
    """None if the name does not settle it. With `others_are_costs`, a name that hints at nothing is a cost."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])|[_-]", " ", criterion)
    key = name_key(spaced)
    rest, good_words = _MORE_IS_BETTER.subn(" ", key)
    if _EITHER_WAY.search(rest) or "reliability index" in key:
        return None
    is_harm = bool(_MORE_IS_WORSE.search(rest.replace("customer", "") if good_words else rest))
    if not good_words:
        return False if is_harm or others_are_costs else None
    if _NEGATION.search(rest):
        return False
    return None if is_harm else True


def _question(source: str, unknown: Collection[str], benefits: Sequence[str], costs: Sequence[str]) -> str:
    as_costs = shlex.quote(",".join([*costs, *unknown]))
    as_benefits = shlex.quote(",".join([*benefits, *unknown]))
    return (
        f"{source}: nothing says whether more is better or worse on {listing(unknown, len(unknown))}. "
        "Name each in one of these, or add a row with cost or benefit under each criterion.\n"
        f"If a higher value is more critical: --cost {as_costs}\n"
        f"If a lower value is more critical: --benefit {as_benefits}"
    )
