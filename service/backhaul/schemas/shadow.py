"""A shadow run's request, once its calibration has been looked up."""

from collections.abc import Mapping
from typing import Any, Self

import orjson
from pydantic import BaseModel

from backhaul.errors import InvalidInputError
from backhaul.readers.refusals import counted
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import Calibration
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest


class Shadowed(BaseModel):
    """A calibration with its policy. This is also the file that `backhaul calibrate --save` writes."""

    calibration: Calibration
    policy: dict[str, Any]
    """As the store keeps it."""


class ShadowRequest(EvaluationRequest):
    """The calibration's scenario on the other channel. A job keeps it whole, so the calibration may be deleted."""

    shadowed: Shadowed

    @classmethod
    def of(cls, asked: EvaluationRequest, shadowed: Shadowed, trace: Trace | None) -> Self:
        calibration = shadowed.calibration
        antennas = trace.antennas if trace else asked.channel.antennas
        needs_a_band = bool(trace and trace.recording and not trace.recording.is_flat) or asked.channel.band_fields()
        if calibration.band is None and needs_a_band:
            raise InvalidInputError(("/channel", "This has subbands or antennas, and the calibration has no band."))
        if calibration.band and calibration.band.antennas != antennas:
            calibrated = counted(calibration.band.antennas, "antenna")
            raise InvalidInputError(("/channel", f"The calibration is for {calibrated}, and this has {antennas}."))
        own: Mapping[str, Any] = asked.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        body = {**calibration.request, "shadowed": shadowed.model_dump(mode="json")}
        body |= {"feedback": calibration.modem is not None, "channel": asked.essentials().get("channel", {})}
        body |= {"slots": len(trace.power)} if trace else {}
        body |= {name: own[name] for name in ("traffic", "slots", "seed") if name in own}
        if own.get("reports"):
            body["reports"] = body.get("reports", {}) | own["reports"]
        text = orjson.dumps(body)
        return parse(cls, text, max_values=len(text), max_fields=len(text))  # The user's part has met the limits.
