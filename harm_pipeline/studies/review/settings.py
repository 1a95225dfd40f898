"""The settings of the review study, and what each profile makes of them."""

from pydantic import Field

from harm_pipeline.home.settings import Options, Profiles


class ReviewOptions(Options):
    """The settings of the peer review study."""

    samples: int = Field(10, ge=1, le=10_000, description="Samples of each conference.")
    sample_size: int = Field(15, ge=2, le=500, description="Papers in a sample.")
    reviews: int = Field(3, ge=1, le=10, description="Reviews for each paper.")
    transpose: bool = Field(False, description="Files without a header are the other way round.")


_PROTOCOL = {"samples": 300, "sample_size": 50}
PROFILES: Profiles = {
    "paper": {"work_limit": 5_000_000, **_PROTOCOL},
    "full": {"work_limit": 20_000_000, **_PROTOCOL},
}
