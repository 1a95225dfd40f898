"""The assets of the peer review study."""

import dagster as dg

from data_contracts import review as tables
from harm_pipeline.defs import steps
from harm_pipeline.defs.resources import HomeResource


@dg.asset(**steps.stage_options("review", "ingest", tables.Instances))
def review_instances(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Samples of each conference, with inferred authors and prepared scores."""
    return steps.ingest(context, home, "review")


@dg.asset(deps=[review_instances], **steps.stage_options("review", "outcomes", tables.Outcomes))
def review_outcomes(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Each rule's assignment. One partition per conference and block of samples."""
    return steps.compute(context, home, "review", "outcomes")


@dg.asset(deps=[review_outcomes], **steps.stage_options("review", "harm", tables.Harm))
def review_harm(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Each assignment's individual harm ratio with its witness, and its shuffle envy ratio."""
    return steps.compute(context, home, "review", "harm")


@dg.asset(deps=[review_harm], group_name="review", kinds={"duckdb", "sql"}, metadata=steps.table_schema(tables.Summary))
def review_summary(home: HomeResource) -> steps.Result:
    """Mean ratios by data set and rule, and the paper's findings."""
    return steps.summarise(home, "review")


@dg.asset(deps=[review_summary], group_name="review")
def review_charts(home: HomeResource) -> steps.Result:
    """The scatter and the bars of each data set, as Vega-Lite, SVG and PNG."""
    return steps.draw(home, "review")
