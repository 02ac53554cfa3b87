"""Plays the scenes of play.json, and appends a report on each to reports.jsonl. player.mjs is its twin.

A driver's `Conversation` has `ask(turn)`, which returns the answer or `AWAITS_APPROVAL`, and `resume(turn)`.
"""

import asyncio
import gc
import json
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import openai
from shop import AWAITS_APPROVAL, Shop


async def handle(turn, conversation, shop):
    """Handle one turn, as one request or, where a person has to decide, as two."""
    with shop.instrumentation.request(turn):
        if turn.leaves == "cancels":
            await cancel(asyncio.create_task(conversation.ask(turn)), shop)
            return
        if turn.leaves == "times out":
            await expect_time_out(conversation.ask(turn))
            return
        answers = await asyncio.gather(*(conversation.ask(turn) for _ in range(turn.copies)))
    if AWAITS_APPROVAL in answers:
        await asyncio.sleep(0.05)
        with shop.instrumentation.request(turn):
            await conversation.resume(turn)


async def cancel(task, shop):
    await asyncio.wait_for(shop.request_sent.wait(), 30)
    await asyncio.sleep(0.3)
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


async def expect_time_out(answer):
    try:
        await answer
    except Exception as error:
        # Each SDK and framework has a class of its own for it.
        if "timed out" not in str(error) and not isinstance(error.__cause__, openai.APITimeoutError):
            raise


async def play(scene, driver, shop):
    async def talk(user):
        conversation = driver.Conversation(shop, scene.history)
        for turn in (turn for turn in scene.turns if turn.user == user):
            # As in a server, no context outlives its request.
            await asyncio.create_task(handle(turn, conversation, shop))

    await asyncio.gather(*map(talk, dict.fromkeys(turn.user for turn in scene.turns)))
    if any(turn.leaves for turn in scene.turns):
        gc.collect()  # some libraries end the span of an unfinished call only when it is collected
        await asyncio.sleep(0.3)


async def main(driver, instrumentation, scenes):
    for scene in scenes:
        shop = Shop(instrumentation)
        report = {"scene": scene.name, "start_ms": time.time() * 1000, "tool_runs": shop.tool_runs}
        try:
            await asyncio.wait_for(play(scene, driver, shop), 60)
        except Exception:
            report["error"] = traceback.format_exc(limit=-3)
        instrumentation.flush()
        with Path("reports.jsonl").open("a") as reports:
            print(json.dumps(report), file=reports)
        await asyncio.sleep(0.02)  # start times tell the scenes' spans apart


if __name__ == "__main__":
    plan = json.loads(Path("play.json").read_text(), object_hook=lambda fields: SimpleNamespace(**fields))
    if plan.driver == "openai_agents":
        import_module("agents").set_trace_processors([])  # its own would send to OpenAI
    started = import_module(f"instrumentations.{plan.instrumentation}").Instrumentation(plan.libraries)
    asyncio.run(main(import_module(f"drivers.{plan.driver}"), started, plan.scenes))
