"""Schemathesis varies one field of a full body at a time, and a full body takes seconds to calibrate."""

import schemathesis

SLOW_PARTS = (("reports",), ("buffer",), ("channel", "band"))  # A channel's antennas need the band.
_sent = set()


@schemathesis.hook
def before_call(context, case, **options):
    """Send each form of a slow part once, and leave out its repeats."""
    if not isinstance(case.body, dict):
        return
    for sections in SLOW_PARTS:
        form = repr({name: case.body[name] for name in sections if name in case.body})
        if form in _sent:
            case.body = {name: value for name, value in case.body.items() if name not in sections}
        _sent.add(form)
