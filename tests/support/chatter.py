"""Scripts for tests of the radio."""

import asyncio

from motefield.nodes import message

BYTE = 32e-6
ACK = 11 * BYTE
SEND, RECEIVE = 57.42e-3, 62e-3
"""The CC2420's watts."""


@message
class Blob:
    data: bytes


def blob(size):
    """A message of exactly this many bytes, from 4 to 259."""
    return Blob(bytes(size - 4))


def airtime(size):
    return (size + 17) * BYTE


def sends(to, count=1, size=20, every=0.0, at=0.0):
    """A script that returns the receipts."""

    async def script(node):
        receipts = []
        for number in range(count):
            await asyncio.sleep(at + number * every - node.now)
            receipts.append(await node.post(to, blob(size)))
        return receipts

    return script


async def listens(node):
    """Returns a list that fills with the sender and time of each message."""
    heard = []
    node.on(Blob, lambda sender, _: heard.append((sender, node.now)))
    return heard


def both_ways(*pairs, value=-70):
    return {link: value for a, b in pairs for link in ((a, b), (b, a))}
