"""The field's terms, each defined where a report first uses it."""

import re
from collections.abc import Iterable
from dataclasses import replace

from gridrcm.reports.summary import Block, Summary

# A table this short may have its figures' names down the side.
LABELLED_ROWS = 10
DEFINITIONS = {
    "±": "± gives one standard error: the true value is within twice that about 95% of the time.",
    r"\bEENS\b": "EENS is the expected energy not supplied to customers.",
    r"\bLOLP\b": "LOLP is the loss-of-load probability: the chance that some load is cut off at a random moment.",
    r"\bLOLE\b": "LOLE is the loss-of-load expectation: the hours in which some load is cut off.",
    r"\bSAIFI\b": "SAIFI is the average customer's interruptions a year.",
    r"\bSAIDI\b": "SAIDI is the average customer's hours without supply a year.",
    r"\bCAIDI\b": "CAIDI is the average length of an interruption.",
    r"\bASAI\b": "ASAI is the share of the time for which the average customer has supply.",
    r"\bENS\b": "ENS is the energy not supplied in a year.",
    r"\bCIC\b": "CIC is what the interruptions cost the customers in a year.",
    r"\b(all|fresh|sampled|[\d,]+) states\b|\bthe states\b": "A state is one set of components out at once.",
    r"\bfresh (states|prices)\b": "Fresh means from a new sample, which had no part in choosing the plan.",
    r"\b(sampled|fresh) prices\b": "A component's price is what its time out of service costs in lost load.",
    r"\bcopper plate\b": "The copper plate is the grid without its network: any unit can supply any load.",
    r"\border limit\b": "An order limit counts only the states with at most so many components out.",
    r"\b[Uu]navailability\b": "Unavailability is the share of the time for which a component is out.",
    r"\blocal optimum\b": "No small change improves a local optimum, but a very different answer might be better.",
    r"\blower bound\b": "No answer can be below a lower bound.",
    r"\bgap [\d(]|^Gap$|Proven gap": "The gap is how far the lower bound is below the answer, as a share of it.",
    r"\bobvious calendar\b": "The obvious calendar starts each job on its due date, or else as early as it may.",
    r"β": "β says how fast failures rise with age: at 1 they do not, and above 1 the asset wears.",
    r"\b[Hh]azards?\b": "A hazard is the failure rate at each age.",
    r"\bAge factor\b": "The age factor is the share of its age that an asset keeps after a service.",
    r"\brecovery factors\b": "The recovery factors say how much wear a service leaves behind.",
    r"\b[Vv]ulnerability\b": "Vulnerability combines a line's chance of failing with the value of its load.",
    r"\bquadrature\b": "Quadrature is integration on a fixed grid of points, with no sampling.",
    r"\bBirnbaum\b": "Birnbaum importance is the chance that this component decides whether the scheme works.",
    r"\bcut sets\b": "A minimal cut set is a smallest group of components that fail the scheme together.",
    r"\bfuzzy number\b": "A fuzzy number runs from a to d, and most likely from b to c; mu is belief, and nu doubt.",
    r"\bTOPSIS\b": "TOPSIS ranks alternatives by their distances to the best and the worst value of each criterion.",
    r"\bf?bwm\b": "bwm is the best-worst method, which turns experts' comparisons into weights; fbwm is fuzzy bwm.",
    r"\bf?ahp\b": "ahp is the analytic hierarchy process, which weighs by comparing pairs; fahp is fuzzy ahp.",
}


def _words_of(block: Block) -> list[str]:
    side = [row[0] for row in block.rows(LABELLED_ROWS)] if len(block.frame) <= LABELLED_ROWS else []
    return [block.title, *(heading for heading, _ in block.headings), *side, block.caption]


def with_terms(summary: Summary) -> Summary:
    undefined = dict(DEFINITIONS)

    def terms(texts: Iterable[str]) -> str:
        text = "\n".join(texts)
        return " ".join(undefined.pop(term) for term in list(undefined) if re.search(term, text, re.MULTILINE))

    lead_terms, advice = terms(summary.lead), summary.advice
    if advice:
        said = terms([*(line for step in advice.steps for line in step), advice.caption])
        advice = replace(advice, caption=f"{advice.caption.strip()} {said}".strip())
    blocks = [
        replace(block, caption=f"{block.caption.strip()} {terms(_words_of(block))}".strip())
        for block in summary.blocks
        if len(block.frame)
    ]
    method = [*summary.method, *filter(None, [terms(summary.method)])]
    notes = [*summary.notes, *filter(None, [terms(summary.notes)])]
    return replace(summary, lead_terms=lead_terms, advice=advice, blocks=blocks, method=method, notes=notes)
