"""`backhaul plan`."""

import json
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from backhaul.cli.flag_names import FlagNames, option_flags
from backhaul.cli.flags import LINK_FLAGS, PLAN_FLAGS
from backhaul.cli.output import check_outputs, warn
from backhaul.cli.request import flagged_fields, without_displaced
from backhaul.cli.tables import columns, facts
from backhaul.errors import InvalidInputError
from backhaul.library.plans import Plan, plan_with_bar, read_links, read_sites
from backhaul.presentation.plan.files import MEDIA_TYPES
from backhaul.presentation.plan.verdict import verdict
from backhaul.presentation.schemes import gain_text, plan_schemes
from backhaul.readers.refusals import counted
from backhaul.readers.sites.formats import MAX_FILE_BYTES
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import Group
from backhaul.schemas.sites import SiteOptions
from backhaul.schemas.spans import messages_in, warning_fields

EXAMPLE_SITES = Path(__file__).parent.with_name("examples") / "sites.csv"

_SITE_FLAGS = option_flags(SiteOptions.model_fields)
_OTHER_FLAGS = {"/skip_unknown_ends": "--skip-unknown-ends"}
_SHOWN_SURVEY = 5


def plan(arguments: Namespace) -> None:
    check_outputs(arguments.output, MEDIA_TYPES)
    check_outputs(filter(None, [arguments.survey]), ["csv"], "--survey")
    with (arguments.file or EXAMPLE_SITES).open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    document = _whole_request(data)
    flag_names = FlagNames(PLAN_FLAGS, arguments, document, _SITE_FLAGS | _OTHER_FLAGS | {"file": str(arguments.file)})
    with flag_names.in_errors():
        body, file_warnings = _read_body(data, document, arguments)
    for path in arguments.links:
        links, warnings = _read_links(path, arguments)
        body["links"], file_warnings = [*body.get("links", ()), *links], file_warnings + warnings
    with flag_names.in_errors():
        request = PlanRequest.read(json.dumps(_with_flags(body, flagged_fields(arguments))).encode())
    warn(map(flag_names.text, file_warnings))
    found = plan_with_bar(request, hidden=None)
    plan_warnings = [text for text in messages_in(found.warnings, found.warning_spans) if text not in file_warnings]
    warn(map(flag_names.text, plan_warnings))
    warn(f"{cell.name!r} is not served. {cell.reason}" for cell in found.unserved)
    found = found.model_copy(update=warning_fields(file_warnings + plan_warnings))
    print(found.model_dump_json(indent=2) if arguments.json else _table(found))
    for path in arguments.output:
        found.save(path)
        print(f"wrote {path}", file=sys.stderr)
    if arguments.survey:
        found.save_survey(arguments.survey)
        print(f"wrote {arguments.survey}", file=sys.stderr)


def _whole_request(data: bytes) -> dict[str, Any]:
    """The body of POST /plans, if the file is one. Empty for a site list."""
    with suppress(ValueError, RecursionError):
        if isinstance(document := json.loads(data), dict) and {"macro", "cells"} <= document.keys():
            return document
    return {}


def _read_body(data: bytes, document: dict[str, Any], arguments: Namespace) -> tuple[dict[str, Any], list[str]]:
    options = {name: value for name in _SITE_FLAGS if (value := getattr(arguments, name)) is not None}
    if document:
        if options:
            raise InvalidInputError((next(iter(options)), "This is for a site list, but the file is a whole request."))
        return dict(document), []
    sites = read_sites(data, **options)
    return sites.model_dump(include={"macro", "cells"}), messages_in(sites.warnings, sites.warning_spans)


def _read_links(path: Path, arguments: Namespace) -> tuple[list[Any], list[str]]:
    options = {option: getattr(arguments, f"links_{option}") for option in LINK_FLAGS}
    flag_names = FlagNames(PLAN_FLAGS, arguments, {}, _SITE_FLAGS | LINK_FLAGS | {"file": str(path)})
    with flag_names.in_errors():
        found = read_links(path, **options, encoding=arguments.encoding, crs=arguments.crs)
    warnings = [f"{path}: {flag_names.text(text)}" for text in messages_in(found.warnings, found.warning_spans)]
    return found.model_dump()["links"], warnings


def _with_flags(body: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
    body = without_displaced(body, fields)
    for pointer, value in fields.items():
        section, _, name = pointer[1:].partition("/")
        if not name:
            body[section] = value
        elif isinstance(body.get(section), dict | None):  # What is not, the schema refuses.
            body[section] = (body.get(section) or {}) | {name: value}
    return body


def _group_row(group: Group) -> dict[str, str]:
    row = {"cells": " + ".join(group.cells), "capacity_mbps": f"{group.capacity_mbps:.1f}"}
    if group.bandwidth_mhz is None:
        row["airtime"] = f"{group.airtime:.2%}"
    else:
        row["bandwidth_mhz"] = f"{group.bandwidth_mhz:.3f}"
    if group.gain_percent is None:
        return row | {"cooperates": "-", "gain": "-"}
    return row | {"cooperates": "yes" if group.equip else "no", "gain": gain_text(group)}


def _row_to_build(group: Group) -> dict[str, str]:
    if group.kind == "relay":
        row = {"to build": " through ".join(group.cells), "needs": "a link"}
    else:
        needs = f"{counted(len(group.linked), 'link')}, a shared phase"
        row = {"to build": "a beam of " + " + ".join(group.cells), "needs": needs}
    return row | {"carries_mbps": f"{group.capacity_mbps:.1f}", "gain": gain_text(group)}


def _table(found: Plan) -> str:
    if found.sharing == "scheduled":
        groups = [_row_to_build(group) for group in found.groups if group.kind] or [{"to build": "nothing"}]
    else:
        groups = list(map(_group_row, found.groups))
    schemes = []
    for scheme, title in plan_schemes(found).items():
        airtime, headroom = getattr(found.airtime, scheme), getattr(found.headroom, scheme)
        needed = "cannot serve all" if airtime is None else f"{airtime:.1%}"
        schemes.append({"scheme": title, "airtime": needed, "headroom": f"{headroom:.2f}x" if headroom else "-"})
    survey = [
        {
            "modelled link": f"{link.from_} to {link.to}",
            "loss_db": f"{link.modelled_loss_db:.1f}",
            "margin_db": f"{link.margin_db:.0f}",
        }
        for link in (found.survey or [])[:_SHOWN_SURVEY]
    ]
    tables = [columns(rows) for rows in (groups, survey, schemes) if rows]
    # It ends the text too, where a terminal leaves it in view.
    return "\n\n".join([verdict(found), facts(found.assumptions or {}), *tables, verdict(found)])
