# Do not edit: generate_copies.py writes this from clients/python/backhaul_client/_async_client.py.
"""The client that blocks."""

import os
import ssl
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import inf
from typing import Any, Literal, Self, Unpack

import httpx

from backhaul_client import _calls, _plans
from backhaul_client._background import in_thread
from backhaul_client._calls import Call, Fields
from backhaul_client._common.csi import CsiForms
from backhaul_client._common.grants import Grants
from backhaul_client._connections import Connections
from backhaul_client._encoding import listed
from backhaul_client._endpoint import Endpoint
from backhaul_client._errors import BackhaulError
from backhaul_client._feedback import Feedback
from backhaul_client._macro_scheduler import MacroScheduler, slots_of
from backhaul_client._plans import LinkList, Plan, PlanFormat, SiteList
from backhaul_client._report import BlockRanges
from backhaul_client._results import (
    Calibration,
    Decision,
    Decisions,
    Evaluation,
    Page,
    PlanJob,
    Point,
    Preview,
    Progress,
    State,
    T,
    Trace,
)
from backhaul_client._retries import Retries
from backhaul_client._route import PAIR_SLOTS, GivenRoute, Route
from backhaul_client._scheduler import Scheduler
from backhaul_client._seconds import checked_s
from backhaul_client._waiting import POLL_S, has_succeeded


class Client:
    """Keeps its connection alive. Close it, or use it in a `with` block."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        uds: str | os.PathLike[str] | None = None,
        tls: ssl.SSLContext | None = None,
        timeout_s: float | None = None,
        retries: int = 3,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        """`uds` is a Unix socket to use in place of the URL's host. `tls` holds a private CA or a client
        certificate. `timeout_s` is for each step of an attempt: by default 30 s, but 15 minutes for the reply to a
        calibration or an upload. `retries` is how many attempts may follow the first.
        `transport` carries every request in place of the client's own connections, and is closed with it."""
        self._has_transport = transport is not None
        self._endpoint = Endpoint.checked(url, api_key, uds, tls, timeout_s, retries, has_transport=self._has_transport)
        if transport is None:
            transport = httpx.HTTPTransport(**self._endpoint.transport_options())
        self._http = httpx.Client(transport=transport, **self._endpoint.http_options())
        self._connections = Connections(self._endpoint, self._http, PAIR_SLOTS)

    def calibrate(
        self,
        *,
        radio: Fields = None,
        channel: Fields = None,
        buffer: Fields = None,
        adaptive: bool = False,
        modem: Fields = None,
        band: Fields = None,
        reports: Fields = None,
        shares: Sequence[float] | None = None,
        carrier: Fields | str = None,
        hardware: Fields = None,
    ) -> Calibration:
        """Find and store the policy for a scenario. The arguments are the fields of POST /calibrate."""
        call = _calls.calibrate(
            radio=radio,
            channel=channel,
            buffer=buffer,
            adaptive=adaptive,
            modem=modem,
            band=band,
            reports=reports,
            shares=shares,
            carrier=carrier,
            hardware=hardware,
        )
        return self._send(call)

    def preview(
        self,
        *,
        radio: Fields = None,
        channel: Fields = None,
        buffer: Fields = None,
        adaptive: bool = False,
        modem: Fields = None,
        band: Fields = None,
        reports: Fields = None,
        shares: Sequence[float] | None = None,
        carrier: Fields | str = None,
        hardware: Fields = None,
    ) -> Preview:
        """The figures that `calibrate` would give, with nothing stored."""
        call = _calls.preview(
            radio=radio,
            channel=channel,
            buffer=buffer,
            adaptive=adaptive,
            modem=modem,
            band=band,
            reports=reports,
            shares=shares,
            carrier=carrier,
            hardware=hardware,
        )
        return self._send(call)

    def get_calibration(self, id: str) -> Calibration:
        """A stored calibration."""
        return self._send(_calls.get_calibration(id))

    def list_calibrations(self, *, limit: int | None = None, after: str | None = None) -> Page[Calibration]:
        """A page of the stored calibrations. `after` is the `next` of the page before."""
        return self._send(_calls.list_calibrations(limit, after))

    def delete_calibration(self, calibration: Calibration | str) -> None:
        """Remove a calibration. Slots that name it are then refused."""
        self._send(_calls.delete_calibration(calibration))

    def select_mode(
        self,
        calibration: Calibration | str | None = None,
        *,
        mu: float | None = None,
        radio: Fields = None,
        state: State | None = None,
        slot: int | None = None,
        waiting_bits: Iterable[float] | None = None,
        feedback: Feedback | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision:
        """Decide one slot, from a calibration or from `mu`. For a loop over slots, use `scheduler`."""
        fields = {"mu": mu, "radio": radio, "state": state, "slot": slot, "busy_blocks": listed(busy_blocks)}
        return self._post_slot(_calls.slot_body(calibration, csi, waiting_bits, feedback, **fields))

    def select_mode_batch(
        self,
        calibration: Calibration | str | None = None,
        *,
        mu: float | None = None,
        radio: Fields = None,
        state: State | None = None,
        slot: int | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decisions:
        """Decide consecutive slots, given as rows. The state runs through them in order."""
        fields = {"mu": mu, "radio": radio, "state": state, "slot": slot, "busy_blocks": listed(busy_blocks)}
        return self._send(_calls.select_mode_batch(calibration, csi, **fields))

    def scheduler(
        self,
        calibration: Calibration | str,
        *,
        stream: bool = False,
        state: State | None = None,
        slot: int = 0,
        feedback: Feedback | None = None,
    ) -> Scheduler:
        """An object that carries the state, the slot number and feedback, starting empty unless told otherwise.

        With `stream` its slots go over a WebSocket, in place of a POST for each. A `transport` carries only
        HTTP, so a client that was given one sends them through it as POST /select-mode all the same.
        """
        id = _calls.id_of(calibration)
        known = (
            calibration
            if isinstance(calibration, Calibration)
            else partial(in_thread, self.get_calibration, calibration)
        )
        scheduler = partial(Scheduler, calibration_id=id, state=state, slot=slot, feedback=feedback, calibration=known)
        if self._has_transport:
            return scheduler(self._post_slot, lambda: None)
        if not stream:
            return scheduler(self._connections.exchange, lambda: None, route=self._connections)
        from backhaul_client._stream import Stream  # Only this needs websockets.

        socket = Stream(self._endpoint, PAIR_SLOTS)
        return scheduler(socket.exchange, socket.close, route=socket)

    def submit_evaluation(
        self,
        *,
        radio: Fields = None,
        channel: Fields = None,
        buffer: Fields = None,
        adaptive: bool = False,
        modem: Fields = None,
        band: Fields = None,
        reports: Fields = None,
        shares: Sequence[float] | None = None,
        carrier: Fields | str = None,
        hardware: Fields = None,
        traffic: Fields = None,
        feedback: bool | None = None,
        slots: float | None = None,
        seed: int | None = None,
        sweep: Fields = None,
        calibration_id: Calibration | str | None = None,
        idempotency_key: str | None = None,
    ) -> Evaluation:
        """Queue a job. The arguments are the fields of POST /evaluations; a key is made if none is given.

        With a calibration or its id, this is a shadow run: what that policy would have done on the `channel`.
        """
        call = _calls.submit_evaluation(
            idempotency_key,
            radio=radio,
            channel=channel,
            buffer=buffer,
            adaptive=adaptive,
            modem=modem,
            band=band,
            reports=reports,
            shares=shares,
            carrier=carrier,
            hardware=hardware,
            traffic=traffic,
            feedback=feedback,
            slots=slots,
            seed=seed,
            sweep=sweep,
            calibration_id=_calls.id_of(calibration_id),
        )
        return self._send(call)

    def get_evaluation(self, evaluation: Evaluation | str) -> Evaluation:
        """A job's present status and progress."""
        return self._send(_calls.get_evaluation(evaluation))

    def list_evaluations(self, *, limit: int | None = None, after: str | None = None) -> Page[Evaluation]:
        """A page of the jobs. `after` is the `next` of the page before."""
        return self._send(_calls.list_evaluations(limit, after))

    def cancel_evaluation(self, evaluation: Evaluation | str) -> Evaluation:
        """Stop a job, and keep the points that it has finished."""
        return self._send(_calls.cancel_evaluation(evaluation))

    def delete_evaluation(self, evaluation: Evaluation | str) -> None:
        """Remove a job and its result."""
        self._send(_calls.delete_evaluation(evaluation))

    def wait(
        self,
        evaluation: Evaluation | str,
        *,
        on_progress: Callable[[Progress], object] | None = None,
        timeout_s: float = inf,
    ) -> list[Point]:
        """The job's points once it succeeds. Raises EvaluationError if it does not, or TimeoutError."""
        give_up_at = time.monotonic() + checked_s("timeout_s", timeout_s)
        while not has_succeeded(self.get_evaluation(evaluation), on_progress, give_up_at):
            time.sleep(POLL_S)
        return self.get_result(evaluation)

    def get_result(self, evaluation: Evaluation | str, *, partial: bool = False) -> list[Point]:
        """The points of a job that succeeded; with `partial`, those so far of any job."""
        return self._send(_calls.get_result(evaluation, partial))

    def download(
        self, evaluation: Evaluation | str, format: Literal["csv", "png", "svg"], *, partial: bool = False
    ) -> bytes:
        """A job's result as the content of a file."""
        return self._send(_calls.download(evaluation, format, partial))

    def read_sites(
        self,
        file: bytes | str | os.PathLike[str],
        *,
        macro: str | int | tuple[float, float] | None = None,
        radius_m: float | None = None,
        demand_mbps: float | None = None,
        name_column: str | int | None = None,
        lat_column: str | int | None = None,
        lon_column: str | int | None = None,
        demand_column: str | int | None = None,
        loss_column: str | int | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        crs: str | None = None,
    ) -> SiteList:
        """The macro and cells of a site list, given by its path or its content. `macro` is a name or a place."""
        call = _plans.read_sites(
            file,
            macro,
            radius_m=radius_m,
            demand_mbps=demand_mbps,
            name_column=name_column,
            lat_column=lat_column,
            lon_column=lon_column,
            demand_column=demand_column,
            loss_column=loss_column,
            sheet=sheet,
            encoding=encoding,
            crs=crs,
        )
        return self._send(call)

    def read_links(
        self,
        file: bytes | str | os.PathLike[str],
        *,
        antenna_gains: Literal["included", "excluded"] | None = None,
        from_column: str | int | None = None,
        to_column: str | int | None = None,
        loss_column: str | int | None = None,
        sent_column: str | int | None = None,
        received_column: str | int | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        crs: str | None = None,
    ) -> LinkList:
        """The links of a table, a matrix or a map, given by its path or its content."""
        ends = {"from_column": from_column, "to_column": to_column}
        values = {"loss_column": loss_column, "sent_column": sent_column, "received_column": received_column}
        call = _plans.read_links(
            file, antenna_gains=antenna_gains, **ends, **values, sheet=sheet, encoding=encoding, crs=crs
        )
        return self._send(call)

    def submit_plan(
        self,
        *,
        macro: Fields,
        cells: Sequence[Fields],
        links: Sequence[Fields] | None = None,
        skip_unknown_ends: bool | None = None,
        radio: Fields = None,
        propagation: Fields = None,
        fading: Fields | Sequence[Fields] = None,
        modem: Fields = None,
        sharing: Literal["time", "frequency", "scheduled"] | None = None,
        band: Fields = None,
        delay_spread_ns: float | None = None,
        antennas: int | None = None,
        carrier: Fields | str = None,
        hardware: Fields = None,
        layers: int | None = None,
        max_group_cells: int | None = None,
        least_gain_percent: float | None = None,
        doppler_hz: float | None = None,
        reports: Fields = None,
        title: str | None = None,
        notes: Sequence[str] | None = None,
        idempotency_key: str | None = None,
    ) -> PlanJob:
        """Queue a job. The arguments are the fields of POST /plans; a key is made if none is given."""
        equipment = {"radio": radio, "propagation": propagation, "fading": fading, "modem": modem, "hardware": hardware}
        uplink = {"band": band, "carrier": carrier, "delay_spread_ns": delay_spread_ns, "antennas": antennas}
        network = {"macro": macro, "cells": cells, "links": links, "skip_unknown_ends": skip_unknown_ends}
        groups = {"layers": layers, "max_group_cells": max_group_cells, "least_gain_percent": least_gain_percent}
        others = {"sharing": sharing, "doppler_hz": doppler_hz, "reports": reports, "title": title, "notes": notes}
        return self._send(_plans.submit(idempotency_key, **network, **equipment, **uplink, **groups, **others))

    def get_plan(self, job: PlanJob | str) -> PlanJob:
        """A plan's present status and progress."""
        return self._send(_plans.get(job))

    def list_plans(self, *, limit: int | None = None, after: str | None = None) -> Page[PlanJob]:
        """A page of the plans' jobs. `after` is the `next` of the page before."""
        return self._send(_plans.list_jobs(limit, after))

    def cancel_plan(self, job: PlanJob | str) -> PlanJob:
        """Stop a plan's job."""
        return self._send(_plans.cancel(job))

    def delete_plan(self, job: PlanJob | str) -> None:
        """Remove a plan's job and its result."""
        self._send(_plans.delete(job))

    def wait_for_plan(
        self, job: PlanJob | str, *, on_progress: Callable[[Progress], object] | None = None, timeout_s: float = inf
    ) -> Plan:
        """The plan once its job succeeds. Raises PlanError if it does not, or TimeoutError."""
        give_up_at = time.monotonic() + checked_s("timeout_s", timeout_s)
        while not has_succeeded(self.get_plan(job), on_progress, give_up_at):
            time.sleep(POLL_S)
        return self.get_plan_result(job)

    def get_plan_request(self, job: PlanJob | str) -> dict[str, Any]:
        """What was asked for, as keywords of `submit_plan`: to change a cell and plan again."""
        return self._send(_plans.get_request(job))

    def get_plan_result(self, job: PlanJob | str) -> Plan:
        """The plan of a job that succeeded."""
        return self._send(_plans.get_result(job))

    def download_plan(self, job: PlanJob | str, format: PlanFormat) -> bytes:
        """A plan as the content of a file."""
        return self._send(_plans.download(job, format))

    def macro_scheduler(
        self,
        job: PlanJob | str,
        *,
        stream: bool = False,
        state: str | None = None,
        slot: int = 0,
        feedback: Feedback | None = None,
    ) -> MacroScheduler:
        """An object that grants a scheduled plan's slots. It fetches the plan, from which it can fall back.

        The keywords are those of `scheduler`.
        """
        plan, kind = self.get_plan_result(job), slots_of(job)
        route: Route[Grants] = Connections(self._endpoint, self._http, kind)
        if self._has_transport:
            route = GivenRoute(lambda body: self._send(_calls.slot(*kind, body)))
        elif stream:
            from backhaul_client._stream import Stream  # Only this needs websockets.

            route = Stream(self._endpoint, kind)
        return MacroScheduler(route, plan, state, slot, feedback)

    def upload_trace(
        self,
        file: bytes | str | os.PathLike[str],
        *,
        unit: Literal["gain", "gain_db", "h", "snr_db"],
        columns: Sequence[str | int] | str | None = None,
        missing: float | str | None = None,
        offset_db: Sequence[float] | None = None,
        link: str | int | None = None,
        value: Sequence[str | int] | str | int | None = None,
        axes: Sequence[str] | str | None = None,
        subcarrier: str | int | None = None,
        antenna: str | int | None = None,
        between_db: float | None = None,
        bandwidth_mhz: float | None = None,
        interval_ms: float | None = None,
    ) -> Trace:
        """Store a trace file, given by its path or its content. Use its id as a channel's `trace_id`.

        With a row for each link, `columns` are values of the column `link`, and `value` is the column of measurements.
        The rest are for a recording with subcarriers or antennas.
        """
        call = _calls.upload_trace(
            file,
            unit=unit,
            columns=columns,
            missing=missing,
            offset_db=offset_db,
            link=link,
            value=value,
            axes=axes,
            subcarrier=subcarrier,
            antenna=antenna,
            between_db=between_db,
            bandwidth_mhz=bandwidth_mhz,
            interval_ms=interval_ms,
        )
        return self._send(call)

    def get_trace(self, id: str) -> Trace:
        """The summary of a stored trace."""
        return self._send(_calls.get_trace(id))

    def list_traces(self, *, limit: int | None = None, after: str | None = None) -> Page[Trace]:
        """A page of the stored traces. `after` is the `next` of the page before."""
        return self._send(_calls.list_traces(limit, after))

    def delete_trace(self, trace: Trace | str) -> None:
        """Remove a trace."""
        self._send(_calls.delete_trace(trace))

    def version(self) -> str:
        """The service's version."""
        return self._send(_calls.version())

    def close(self) -> None:
        """Close the HTTP connections. Each scheduler is closed on its own."""
        self._http.close()
        self._connections.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post_slot(self, body: bytes) -> Decision:
        if self._has_transport:
            return self._send(_calls.select_mode(body))
        return self._connections.exchange(body)

    def _send(self, call: Call[T]) -> T:
        retries = Retries(self._endpoint.retries)
        while True:
            try:
                return call.result(self._request(call), retries.may_have_acted)
            except BackhaulError as error:
                time.sleep(retries.pause_s(error))

    def _request(self, call: Call[T]) -> httpx.Response:
        try:
            return self._http.request(**call.request_options(), timeout=self._endpoint.timeout(call.is_computed))
        except httpx.TransportError as error:
            raise self._endpoint.no_answer(error) from error
