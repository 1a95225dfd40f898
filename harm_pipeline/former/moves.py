"""Where the contents of released modules are now. Paths start below ``harm_pipeline``."""

_REVIEW_FOLDERS = {
    "reading": ("assembly", "companions", "ids", "layouts"),
    "rules": ("cobra", "nash", "pr4a"),
    "search": ("bottleneck", "flow", "heap", "network", "shortest_paths", "shuffle"),
}
_GOODS_FOLDERS = {
    "reading": ("spliddit", "spliddit_files"),
    "rules": ("egalitarian", "nash"),
    "search": ("bundles", "partition", "program", "warm_start"),
}
_BUDGETING_FOLDERS = {
    "reading": ("sections", "votes"),
    "rules": ("least_harm", "sequential"),
    "search": ("annealing", "branching", "relaxation"),
}
_LAYOUTS = ("arrays", "base", "cells", "cmt", "easychair", "hotcrp", "openreview", "plain", "preflib")


def _into_folders(domain: str, folders: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    return {f"{domain}.{name}": (f"{domain}.{folder}.{name}",) for folder, names in folders.items() for name in names}


MOVED: dict[str, tuple[str, ...]] = {
    **_into_folders("budgeting", _BUDGETING_FOLDERS),
    **_into_folders("goods", _GOODS_FOLDERS),
    **_into_folders("review", _REVIEW_FOLDERS),
    **{f"review.layouts.{name}": (f"review.reading.layouts.{name}",) for name in _LAYOUTS},
    "allocation.demands": ("allocation.pricing",),
    "allocation.haggling": ("allocation.local_search",),
    "allocation.market": ("allocation.cheapest",),
    "audit.answer": ("fairness.avoidance", "audit.request", "wording"),
    "audit.conference": ("audit.conference_decision",),
    "audit.conference_notes": ("former.retired", "view.conference_notes"),
    "audit.election_decision": ("view.notes",),
    "audit.individual": ("view.individual", "former.retired"),
    "budgeting.arena": ("budgeting.search.judged",),
    "budgeting.close_calls": ("budgeting.rules.exact_sequential",),
    "budgeting.harm": ("budgeting.search.branching",),
    "budgeting.knapsack": ("budgeting.search.knapsack", "budgeting.search.best_sums"),
    "budgeting.pabulib": ("budgeting.reading.pabulib", "budgeting.reading.assembly"),
    "budgeting.reading.sheet_layouts": ("former.sheet_layouts",),
    "budgeting.reading.sheets": ("budgeting.reading.project_table",),
    "budgeting.search.judged": ("former.retired",),
    "budgeting.search.trimming": ("former.retired",),
    "budgeting.traits": ("budgeting.reading.traits",),
    "budgeting.welfare": ("budgeting.search.welfare", "budgeting.rules.optimising"),
    "defs.automation": ("defs.update",),
    "defs.steps": ("defs.checks",),
    "errors": ("errors",),
    "goods.mysql": ("goods.reading.dumps",),
    "goods.optimising": ("goods.rules.nash", "goods.rules.egalitarian"),
    "goods.tables": ("goods.reading", "goods.reading.limits", "goods.reading.sheets"),
    "kernels": ("kernels", "kernel_cache"),
    "reading.rows": ("reading.words",),
    "reading.tables": ("former.retired",),
    "reading.workbooks": ("former.retired",),
    "report.allocation": ("studies.allocation.figures",),
    "report.budgeting": ("studies.budgeting.figures",),
    "report.explorer": ("studies.budgeting.explorer",),
    "report.rules": ("view.rules",),
    "report.style": ("wording",),
    "report.view": ("view.model", "view.grades", "former.retired"),
    "review.conference": ("review.generator",),
    "review.graph": ("review.seats",),
    "review.layouts.preflib": ("review.reading.layouts.preflib", "reading.preflib"),
    "review.readers": ("review.reading", "review.reading.layouts.plain"),
    "running.mirror": ("studies.budgeting.mirror",),
    "running.summaries": ("running.reporting",),
    "settings": ("studies.budgeting.settings", "studies.goods.settings", "studies.review.settings"),
    "studies.base": ("running.study", "running.jobs"),
    "studies.budgeting.card": ("view.election_summary", "studies.budgeting.summaries"),
    "studies.budgeting.decision": ("view.decision", "budgeting.measuring"),
    "studies.budgeting.jobs": ("studies.budgeting.reading_jobs",),
    "studies.budgeting.measuring": ("budgeting.measuring", "studies.budgeting.harm_jobs"),
    "studies.budgeting.view": ("view.election",),
    "studies.budgeting.view_tables": ("view.election_evidence",),
    "studies.budgeting_jobs": ("studies.budgeting.jobs", "studies.budgeting.reading_jobs", "budgeting.measuring"),
    "studies.sources": ("running.names",),
    "warehouse.allocation_summaries": ("studies.allocation.summaries",),
    "warehouse.budgeting_summaries": ("studies.budgeting.summaries",),
    "warehouse.export": ("warehouse.queries",),
}
"""For a module that has gone or has lost names, the modules to look in."""

RENAMED = {
    "Facts": "PrefLibFile",
    "Graph": "Listing",
    "MAX_CAT_BYTES": "MAX_PREFLIB_BYTES",
    "discreet": "redacting",
    "haggle": "repair",
    "sparing_the_compiler": "interpreted_first",
}
