"""An async deadline covers the wait behind other calls, and slots, state and feedback stay in the calls' order."""

import asyncio

import pytest

from backhaul_client import ApiError, AsyncClient
from tests.client.test_feedback import EXCHANGES, SILENT, gained_bits, held_bits

PATIENT_S = 10


@pytest.fixture(params=[False, True], ids=["http", "stream"])
def held_up(relay, request):
    """Runs a test's coroutine on a scheduler and its first decision, with the replies held back from then on."""

    async def run(test):
        async with (
            AsyncClient(relay.url) as client,
            client.scheduler(await client.calibrate(modem={}), stream=request.param) as scheduler,
        ):
            first = await scheduler.decide(snr_db=EXCHANGES)
            relay.flowing.clear()
            await asyncio.wait_for(test(scheduler, first), PATIENT_S)

    return lambda test: asyncio.run(run(test))


async def started(call):
    task = asyncio.create_task(call)
    await asyncio.sleep(0)
    return task


def test_a_call_falls_back_while_those_before_it_still_wait(relay, held_up):
    async def test(scheduler, first):
        scheduler.report(first, ["exchange"])
        asking = await started(scheduler.decide(snr_db=EXCHANGES))
        queued = await started(scheduler.decide_within(PATIENT_S, snr_db=EXCHANGES))
        impatient = await started(scheduler.decide_within(0.01, snr_db=EXCHANGES))
        behind = await started(scheduler.decide(snr_db=SILENT))
        safe = await impatient
        scheduler.report(safe)
        later = await scheduler.decide_within(0, snr_db=EXCHANGES)
        assert (safe.is_fallback, safe.state, len(scheduler.feedback)) == (True, first.state, 1)
        relay.flowing.set()
        decisions = [await asking, await queued, safe, await behind, later, await scheduler.decide(snr_db=SILENT)]
        assert [decision.slot for decision in decisions] == [1, 2, 3, 4, 5, 6]
        assert (scheduler.slot, scheduler.feedback) == (7, [])
        assert held_bits(scheduler.state) == pytest.approx(sum(gained_bits(each, []) for each in decisions[:2]))

    held_up(test)


def test_a_call_that_fails_leaves_its_number_to_the_next(relay, held_up):
    async def test(scheduler, _):
        refused = await started(scheduler.decide(snr_db=[200, 0, 0]))
        cancelled = await started(scheduler.decide(snr_db=EXCHANGES))
        queued = await started(scheduler.decide(snr_db=EXCHANGES))
        cancelled.cancel()
        with pytest.raises(ValueError, match="three links"):
            await scheduler.decide_within(0.01, snr_db=[44, 14])
        relay.flowing.set()
        with pytest.raises(ApiError, match="150 dB"):
            await refused
        assert ((await queued).slot, scheduler.slot) == (1, 2)

    held_up(test)


def test_no_number_is_used_twice_if_a_call_fails_after_it_was_overtaken(relay, held_up):
    async def test(scheduler, first):
        cancelled = await started(scheduler.decide(snr_db=EXCHANGES))
        assert (await scheduler.decide_within(0.01, snr_db=EXCHANGES)).slot == 2
        cancelled.cancel()
        relay.flowing.set()
        decision = await scheduler.decide(snr_db=SILENT)
        assert (decision.slot, decision.state["backlog_bits"]) == (3, first.state["backlog_bits"])

    held_up(test)
