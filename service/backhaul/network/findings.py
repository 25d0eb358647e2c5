"""What one scheme's search has found, in the form in which a job stores it. Its fields keep their stored names."""

from pydantic import BaseModel, ConfigDict

from backhaul.network.model import Cells, Scheme
from backhaul.network.partition import Partition


class Findings(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")  # An airtime may be endless.

    alone_mbps: list[float]
    served: list[int]
    calibrated: list[tuple[Cells, dict[Scheme, float]]] = []
    """By time: some pairs, each with its airtime in every scheme."""
    split: Partition | None = None
    """By frequency."""
