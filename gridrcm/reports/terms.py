"""The field's terms, defined for a report that uses them."""

import re

from gridrcm.reports.summary import Block, Summary

# A table this short may have its figures' names down the side.
LABELLED_ROWS = 10
DEFINITIONS = {
    "±": "± gives one standard error: the true value is within twice that about 95% of the time.",
    r"\bEENS\b": "EENS is the expected energy not supplied to customers.",
    r"\bLOLP\b": "LOLP is the loss-of-load probability: the chance that some load is cut off at a random moment.",
    r"\bLOLE\b": "LOLE is the loss-of-load expectation: the hours in which some load is cut off.",
    r"\bSAIFI\b": "SAIFI is the average customer's interruptions a year.",
    r"\bMAIFI\b": "MAIFI is the average customer's momentary interruptions a year.",
    r"\bSAIDI\b": "SAIDI is the average customer's hours without supply a year.",
    r"\bCAIDI\b": "CAIDI is the average length of an interruption.",
    r"\bASAI\b": "ASAI is the share of the time for which the average customer has supply.",
    r"\bENS\b": "ENS is the energy not supplied in a year.",
    r"\bCIC\b": "CIC is what the interruptions cost the customers in a year.",
    r"\b(all|fresh|sampled|[\d,]+) states\b|\bthe states\b": "A state is one set of components out at once.",
    r"\bfresh states\b": "Fresh means from a new sample, which had no part in choosing the plan.",
    r"\bmarginal outage cost": "A marginal outage cost is what a component's time out of service costs in lost load.",
    r"\bVOLL\b": "VOLL is the value of lost load: the money that each MWh not supplied costs.",
    r"\bN-1\b": "The N-1 test takes out each other component in turn, beside the planned outages.",
    r"\bcopper plate\b": "The copper plate is the grid without its network: any unit can supply any load.",
    r"\border limit\b": "An order limit counts only the states with at most so many components out.",
    r"\b[Uu]navailability\b": "Unavailability is the share of the time for which a component is out.",
    r"\blocal optimum\b": "No small change improves a local optimum, but a very different answer might be better.",
    r"\blower bound\b": "No answer can be below a lower bound.",
    r"\bgap [\d(]|^Gap$|Proven gap": "The gap is how far the lower bound is below the answer, as a share of it.",
    r"\bdue-date calendar\b": "The due-date calendar starts each job on its due date, or else as early as it may.",
    r"β": "β says how fast failures rise with age: at 1 they do not, and above 1 the asset wears.",
    r"\b[Hh]azards?\b": "A hazard is the failure rate at each age.",
    r"\bAge factor\b": "The age factor is the share of its age that an asset keeps after a service.",
    r"\brecovery factors\b": "The recovery factors say how much wear a service leaves behind.",
    r"\b[Vv]ulnerability\b": "Vulnerability combines a line's chance of failing with the value of its load.",
    r"\bquadrature\b": "Quadrature is integration on a fixed grid of points, with no sampling.",
    r"\bBirnbaum\b": "Birnbaum importance is the chance that this component decides whether the scheme works.",
    r"\bcut sets\b": "A minimal cut set is a smallest group of components that fail the scheme together.",
    r"\bfuzzy number\b": "A fuzzy number spans a to d and peaks from b to c; mu and nu are its (non-)membership.",
    r"\bTOPSIS\b": "TOPSIS ranks alternatives by their distances to the best and the worst value of each criterion.",
    r"\bf?bwm\b": "bwm is the best-worst method, which turns experts' comparisons into weights; fbwm is fuzzy bwm.",
    r"\bf?ahp\b": "ahp is the analytic hierarchy process, which weighs by comparing pairs; fahp is fuzzy ahp.",
}


def _words_of(block: Block) -> list[str]:
    side = [row[0] for row in block.rows(LABELLED_ROWS)] if len(block.frame) <= LABELLED_ROWS else []
    return [block.title, *(heading for heading, _ in block.headings), *side, block.caption]


def terms_of(summary: Summary) -> list[str]:
    texts = [*summary.lead, *summary.details, *summary.method, *summary.notes]
    texts += [words for block in summary.blocks for words in _words_of(block)]
    if advice := summary.advice:
        texts += [*(line for step in advice.steps for line in step), advice.caption]
    text = "\n".join(texts)
    return [definition for term, definition in DEFINITIONS.items() if re.search(term, text, re.MULTILINE)]
