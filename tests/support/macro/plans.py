"""Plans that several tests share."""

import json
from functools import cache

import backhaul
from tests.support.closed_loop.air import Body


def planned(body: Body) -> backhaul.Plan:
    return _planned(json.dumps(body))


@cache
def _planned(text: str) -> backhaul.Plan:
    return backhaul.plan(**json.loads(text), progress=False)
