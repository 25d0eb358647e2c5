"""The kinds of sharing. Of each, a job asks only for two outlines: of a scheme's search, and of the finish."""

from backhaul.network.by_frequency import ByFrequency
from backhaul.network.by_time import ByTime
from backhaul.network.model import Network
from backhaul.network.scheduled.sharing import Scheduled


def sharing_of(network: Network) -> ByTime | ByFrequency | Scheduled:
    match network.request.sharing:
        case "time":
            return ByTime(network)
        case "frequency":
            return ByFrequency(network)
        case "scheduled":
            return Scheduled()
