"""The assets of the indivisible goods study."""

import dagster as dg

from data_contracts import goods as tables
from harm_pipeline.defs import steps
from harm_pipeline.defs.resources import HomeResource


@dg.asset(**steps.stage_options("goods", "ingest", tables.Instances))
def goods_instances(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """The generators' grids, Spliddit's instances and plain valuation tables, validated. Names are never kept."""
    return steps.ingest(context, home, "goods")


@dg.asset(deps=[goods_instances], **steps.stage_options("goods", "outcomes", tables.Outcomes))
def goods_outcomes(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Each rule's allocation. One partition per data set and number of agents."""
    return steps.compute(context, home, "goods", "outcomes")


@dg.asset(deps=[goods_outcomes], **steps.stage_options("goods", "harm", tables.Harm))
def goods_harm(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Each allocation's individual harm ratio with its witness, and its private envy ratio."""
    return steps.compute(context, home, "goods", "harm")


@dg.asset(deps=[goods_harm], group_name="goods", kinds={"duckdb", "sql"}, metadata=steps.table_schema(tables.Summary))
def goods_summary(home: HomeResource) -> steps.Result:
    """Mean ratios by data set and rule, and the paper's findings."""
    return steps.summarise(home, "goods")


@dg.asset(deps=[goods_summary], group_name="goods")
def goods_charts(home: HomeResource) -> steps.Result:
    """The scatter and the bars of each data set, as Vega-Lite, SVG and PNG."""
    return steps.draw(home, "goods")
