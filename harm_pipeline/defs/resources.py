"""The one resource: the home that assets work in."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import Field

from harm_pipeline.home import Home
from harm_pipeline.running.workshop import Workshop


class HomeResource(dg.ConfigurableResource):  # type: ignore[type-arg, unused-ignore]
    """A home, and where to compute. Sources and profiles are those that the home last ran with."""

    path: str | None = Field(default=None, description="The home's folder. By default $HARM_HOME.")
    workers: int | None = Field(default=None, description="Local worker processes. By default as in the last run.")
    dask: str | None = Field(default=None, description="A Dask scheduler's address, such as tcp://host:8786.")

    @contextmanager
    def workshop(self) -> Iterator[Workshop]:
        """The home, open for work."""
        with Workshop.open(Home.find(self.path), dg.get_dagster_logger().info) as workshop:
            if self.workers or self.dask:
                workshop.use_pool(self.workers, self.dask)
            yield workshop
