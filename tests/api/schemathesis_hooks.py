"""Schemathesis varies one field of a full body at a time, and a full body takes seconds to calibrate."""

import schemathesis

SLOWEST_SECTIONS = {"reports", "buffer"}
SLOW_SECTIONS = SLOWEST_SECTIONS | {"channel", "modem", "band", "carrier", "hardware", "shares"}
_sent = set()


@schemathesis.hook
def before_call(context, case, **options):
    """Send each form of the slowest sections once. Previews are not stored, so spare them what was calibrated."""
    if isinstance(case.body, dict):
        forms = {name: (name, repr(case.body[name])) for name in SLOW_SECTIONS & case.body.keys()}
        repeats = {name for name, form in forms.items() if form in _sent}
        is_repeated_preview = case.path == "/calibrate/preview" and repeats == forms.keys()
        left_out = repeats if is_repeated_preview else repeats & SLOWEST_SECTIONS
        case.body = {name: value for name, value in case.body.items() if name not in left_out}
        _sent.update(forms.values())
