"""The whole asset graph, and the jobs that materialise its parts."""

import dagster as dg

from harm_pipeline.defs import budgeting, goods, review, steps
from harm_pipeline.defs.resources import HomeResource
from harm_pipeline.report.page import write_page
from harm_pipeline.studies import STUDIES
from harm_pipeline.warehouse import writer
from harm_pipeline.warehouse.connection import reading


@dg.asset(deps=[f"{study}_charts" for study in STUDIES], group_name="report")
def report(home: HomeResource) -> steps.Result:
    """One page that works offline, with the findings, the charts and a searchable table of elections."""
    with home.workshop() as workshop:
        writer.prepare(workshop.home.warehouse)
        with reading(workshop.home.warehouse) as connection:
            write_page(connection, workshop.home)
    page = workshop.home.report
    return dg.MaterializeResult(metadata={"page": dg.MetadataValue.path(page), "bytes": page.stat().st_size})


ASSETS = [*dg.load_assets_from_modules([budgeting, goods, review]), report]
JOBS = [
    *(
        dg.define_asset_job(
            f"{name}_ingest",
            dg.AssetSelection.assets(study.tables["ingest"][0].table()).upstream(),
            description=f"Read the {study.title} data.",
        )
        for name, study in STUDIES.items()
    ),
    *(
        dg.define_asset_job(
            f"{name}_measure", [f"{name}_outcomes", f"{name}_harm"], description="Run the rules and measure harm."
        )
        for name in STUDIES
    ),
    dg.define_asset_job(
        "publish_report",
        [*(f"{name}_{stage}" for name in STUDIES for stage in ("summary", "charts")), "report"],
        description="Summarise the tables, draw the charts and write the page.",
    ),
    dg.define_asset_job("fetch_pabulib", ["pabulib_mirror"], description="Follow Pabulib's git mirror."),
]


def asset_definitions(home: HomeResource) -> dg.Definitions:
    """The assets and their jobs. Steps share a process, because the worker pool does the parallel work."""
    return dg.Definitions(assets=ASSETS, jobs=JOBS, resources={"home": home}, executor=dg.in_process_executor)
