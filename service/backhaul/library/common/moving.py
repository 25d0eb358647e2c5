# Do not edit: generate_copies.py writes this from clients/python/backhaul_client/_common/moving.py.
"""What of a state holds for another calibration of the same pair."""

from collections.abc import Mapping
from typing import Any

# These correct one policy's prices, or tell how far the reports are from its channel.
_OF_ONE_POLICY = {"mu_offset", "traffic_mu_offset", "tilt", "starved_slots", "mean_amplitudes"}


def carried_over(state: Mapping[str, Any]) -> dict[str, Any]:
    """The backlog, the shares' lead, and what feedback has told of the radio."""
    return {name: value for name, value in state.items() if name not in _OF_ONE_POLICY}
