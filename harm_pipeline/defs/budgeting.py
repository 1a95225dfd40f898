"""The assets of the budgeting study."""

import dagster as dg

from data_contracts import budgeting as tables
from harm_pipeline.defs import steps
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.running import mirror


class FetchConfig(dg.Config):
    """Whether to use the network. The address is ``mirror`` in the home's ``settings.json``."""

    fetch: bool = False


@dg.asset(group_name="pb", kinds={"github"})
def pabulib_mirror(config: FetchConfig, home: HomeResource) -> steps.Result:
    """The home's clone of Pabulib's git mirror. It is fetched only with `fetch: true`, which the daily schedule sets."""
    with home.workshop() as workshop:
        if config.fetch:
            mirror.follow(workshop.home, workshop.settings, replace_source=False)
        files = len(list((workshop.home.mirror / mirror.FILES).glob("*.pb")))
        return dg.MaterializeResult(
            metadata={"fetched": config.fetch, "files": files, "from": workshop.settings.mirror}
        )


@dg.asset(deps=[pabulib_mirror], **steps.stage_options("pb", "ingest", tables.Elections))
def pb_elections(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Validated elections, with their projects and distinct ballots. Broken files go to `ingest_problems`."""
    return steps.ingest(context, home, "pb")


@dg.asset(deps=[pb_elections], **steps.stage_options("pb", "outcomes", tables.Outcomes))
def pb_outcomes(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """What each rule funds, under each utility. One partition per election."""
    return steps.compute(context, home, "pb", "outcomes")


@dg.asset(deps=[pb_outcomes], **steps.stage_options("pb", "harm", tables.Harm))
def pb_harm(context: dg.AssetExecutionContext, home: HomeResource) -> steps.Result:
    """Each outcome's group harm curve with witnesses, individual harm, utility percentiles and harmed groups."""
    return steps.compute(context, home, "pb", "harm")


@dg.asset(deps=[pb_harm], group_name="pb", kinds={"duckdb", "sql"}, metadata=steps.table_schema(tables.Summary))
def pb_summary(home: HomeResource) -> steps.Result:
    """Means over elections, comparisons of rules, and the paper's findings."""
    return steps.summarise(home, "pb")


@dg.asset(deps=[pb_summary], group_name="pb")
def pb_charts(home: HomeResource) -> steps.Result:
    """The budgeting charts, as Vega-Lite, SVG and PNG."""
    return steps.draw(home, "pb")
