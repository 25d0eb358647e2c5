"""What one scheme's search has found, in the form in which a job stores it."""

from pydantic import BaseModel, ConfigDict

from backhaul.network.model import Pair, Scheme


class Findings(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")  # An airtime may be endless.

    alone_mbps: list[float]
    served: list[int]
    calibrated: list[tuple[Pair, dict[Scheme, float]]]
    """Some pairs, each with its airtime in every scheme."""
