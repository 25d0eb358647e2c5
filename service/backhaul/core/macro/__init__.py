"""The scheduler of a whole macro. Start at `slot.py`.

A *pool* is the bits that the same senders hold: one relay, or the cells of a beam. A *route* is one cell's way into a
pool, by an exchange. Each slot, every codeword that could be sent is an *offer*, worth some price a bit. The search
then lays out *runs* of subbands, each with one exchange or a few layers to the macro, for the highest worth.

A *link* is what has an outer loop. Links are numbered: each cell's to the macro, then each pool's, then each route's.
"""
