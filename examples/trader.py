"""Place a limit order, follow it, and cancel what is left of it. Needs aio-pika and tickbus-contracts.

python trader.py amqp://guest:guest@localhost/ buy 0.01 BTC-USDT 20000
"""

import argparse
import asyncio
import sys
import time
from uuid import uuid4

import aio_pika
from yarl import URL

from tickbus_contracts import (
    CancelOrder,
    Exchanges,
    FillEvent,
    OrderEvent,
    PlaceOrder,
    Result,
    command_key,
    read_account_event,
)


async def trade(options):
    names, url = Exchanges(options.prefix), URL(options.url)
    # The id is what makes a retry safe: the same command again gets the first result, never a second order.
    # So a real client stores the whole command before sending it, and after a crash sends it unchanged.
    place = PlaceOrder(
        command_id=uuid4().hex,
        symbol=options.symbol,
        side=options.side,
        order_type="limit",
        price=options.price,
        amount=options.amount,
        expires_at_us=time.time_ns() // 1000 + 30_000_000,
    )
    cancel = CancelOrder(command_id=uuid4().hex, symbol=place.symbol, place_command_id=place.command_id)

    async with await aio_pika.connect(url) as connection:
        channel = await connection.channel(on_return_raises=True)
        commands = await channel.get_exchange(names.commands, ensure=False)
        # Listen before sending, or the answer could come first.
        queue = await channel.declare_queue(exclusive=True, arguments={"x-max-length": 10_000})
        await queue.bind(names.orders, f"v1.*.{options.account}.#")

        async def send(command, delay=0):
            await asyncio.sleep(delay)
            body = command.model_dump_json(exclude_none=True).encode()
            message = aio_pika.Message(
                body, content_type="application/json", type=command.type, delivery_mode=2, user_id=url.user
            )
            await commands.publish(message, command_key(options.account), mandatory=True)

        await send(place)
        async with asyncio.TaskGroup() as tasks, queue.iterator(no_ack=True) as messages:
            cancelling = tasks.create_task(send(cancel, delay=options.cancel_after))
            try:
                return await follow(messages, place.command_id)
            finally:
                cancelling.cancel()


async def follow(messages, command_id):
    """Print what becomes of one order, and return the exit code."""
    seen = set()
    async for message in messages:
        if message.message_id in seen:  # delivery is at least once, and a repeat keeps its id
            continue
        seen.add(message.message_id)
        match event := read_account_event(message.body):
            case Result() if event.command_id == command_id:
                # `unknown` is no failure: the order may exist. Never place it anew; a second result follows.
                print(event.outcome, event.error.code if event.error else event.order_id)
                if event.outcome == "rejected":
                    return 1
            case FillEvent() if event.place_command_id == command_id:
                print("fill", f"{event.amount:f} @ {event.price:f}")
            case OrderEvent() if event.place_command_id == command_id:
                print(event.state)
                if event.final:
                    return 0
    return f"lost the broker; the order's command id is {command_id}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("url", "side", "amount", "symbol", "price"):
        parser.add_argument(name)
    parser.add_argument("--prefix", default="tickbus")
    parser.add_argument("--account", default="main")
    parser.add_argument("--cancel-after", type=float, default=3, metavar="SECONDS")
    sys.stdout.reconfigure(line_buffering=True)
    sys.exit(asyncio.run(trade(parser.parse_args())))
