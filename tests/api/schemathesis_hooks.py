"""Schemathesis varies one field of a full body at a time, and a full body takes seconds to calibrate."""

import schemathesis

SLOW_SECTIONS = ("reports", "buffer")
_sent = set()


@schemathesis.hook
def before_call(context, case, **options):
    """Send each form of a slow section once, and leave out its repeats."""
    if isinstance(case.body, dict):
        forms = {name: (name, repr(case.body[name])) for name in SLOW_SECTIONS if name in case.body}
        case.body = {name: value for name, value in case.body.items() if forms.get(name) not in _sent}
        _sent.update(forms.values())
