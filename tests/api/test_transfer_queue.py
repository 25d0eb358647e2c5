"""The order and the size of large transfers' pieces."""

import asyncio
import time

from backhaul.api.offload.transfer_queue import TransferQueue


def test_the_shortest_goes_first_but_the_longest_is_not_starved():
    async def order():
        transfers, served = TransferQueue(), []

        async def transfer(bytes_left):
            await transfers.wait(bytes_left)
            served.append(bytes_left)

        await asyncio.gather(*map(transfer, (900, 50, 40, 30, 20, 10)))
        return served

    assert asyncio.run(order()) == [10, 20, 30, 900, 40, 50]


def test_pieces_are_small_only_while_slots_come_between_them():
    async def sizes():
        transfers = TransferQueue()
        await transfers.wait(1)
        alone = transfers.piece_bytes
        while transfers.piece_bytes == alone:  # A long pause of the machine's counts as the end of the slots.
            transfers.last_slot_at = time.monotonic()
            await transfers.wait(1)
        beside_slots = transfers.piece_bytes
        await asyncio.sleep(0.2)
        await transfers.wait(1)
        return alone, beside_slots, transfers.piece_bytes

    alone, beside_slots, afterwards = asyncio.run(asyncio.wait_for(sizes(), 30))
    assert beside_slots < alone == afterwards
