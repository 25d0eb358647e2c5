"""Warnings on stored figures that an older release may have got wrong. The figures themselves stay as they are."""

from typing import Any

Document = dict[str, Any]

_OUTDATED = (
    "A release before 0.4.0 worked out these figures. It did not allow for all that feedback, shares and queues do "
    "to a running policy, so they may be wrong. "
)
_WITHOUT_OFDMA = (
    "A release before 0.5.0 worked out this gain. It is not held against splitting the band, as any LTE or 5G uplink "
    "does, so it may be too high. "
)
_RECALIBRATE = "Send the same request to /calibrate/preview for new ones, or delete this calibration and make it again."
_EVALUATE_AGAIN = "Submit the evaluation again, with a new Idempotency-Key or none."


def calibration_as_served(summary: Document) -> Document:
    return _with_warning(summary, summary["request"], _RECALIBRATE)


def point_as_served(point: Document, request: Document) -> Document:
    return _with_warning(point, request, _EVALUATE_AGAIN)


def _with_warning(figures: Document, request: Document, remedy: str) -> Document:
    if "computed_by" not in figures and _may_be_wrong(figures, request):
        warning = _OUTDATED + remedy
    elif "modem" in request and "ofdma" not in figures["benchmarks_mbps"]:
        warning = _WITHOUT_OFDMA + remedy
    else:
        return figures
    warned = figures | {"warnings": [*figures["warnings"], warning]}
    if figures.get("warning_spans"):
        warned["warning_spans"] = [*figures["warning_spans"], [{"text": warning}]]
    return warned


def _may_be_wrong(figures: Document, request: Document) -> bool:
    swept, channel = request.get("sweep", {}), request.get("channel", {})
    has_shares = "shares" in request or "cell1_share" in swept
    has_long_fades = bool(channel.keys() & {"doppler_hz", "trace_id"})
    has_poor_reports = "reports" in request or any(axis.startswith("reports") for axis in swept)
    has_delay_target = "mean_delay_slots" in request.get("buffer", {}) or "buffer_mean_delay_slots" in swept
    gains_on_nothing = figures["capacity_mbps"] > 0 == figures["benchmarks_mbps"]["non_orthogonal"]
    return (
        (has_shares and (has_long_fades or "buffer" in figures))
        or ("modem" in request and (has_poor_reports or has_delay_target or gains_on_nothing))
        or "traffic" in request
    )
