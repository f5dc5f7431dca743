import asyncio
import inspect
import mmap

import pytest

import gitdelta
from gitdelta import AsyncClient, Client
from tests.daemon.support import TOKEN, calls_in_flight
from tests.support import edited, noise, wait_until
from tests.support import gitdelta as command

LARGE = noise(3_000_000, 1)


async def until_in_flight(daemon, count):
    await asyncio.to_thread(wait_until, lambda: calls_in_flight(daemon) == count, 10)


def test_it_has_the_methods_and_arguments_of_client():
    names = [name for name in dir(Client) if name[0] != "_"]
    assert names == [name for name in dir(AsyncClient) if name[0] != "_"] == ["close", "compare"]
    for name in ("__init__", *names):
        ours, theirs = (inspect.signature(getattr(each, name)) for each in (AsyncClient, Client))
        assert ours == theirs


def test_tasks_get_their_own_answers_and_the_errors_of_client(tcp, home):
    listen = tcp("--max-message=1m", "--max-upload=7m").listen
    pairs = [(b"", b""), (LARGE, edited(LARGE, 1)), *((b"a" * n, b"b") for n in range(50))]

    async def main():
        async with AsyncClient(listen, token=TOKEN) as client:
            found = await asyncio.gather(*(client.compare(*pair, exact=True) for pair in pairs))
        assert found == [gitdelta.compare(*pair, exact=True) for pair in pairs]
        for error, address, token, base, options in [
            (gitdelta.AccessError, listen, "wrong", b"a", {}),
            (gitdelta.AccessError, listen, "wrong", LARGE, {}),
            (gitdelta.LimitError, listen, TOKEN, LARGE * 3, {}),
            (gitdelta.InvalidArgumentError, listen, TOKEN, b"a", {"threshold": "much"}),
            (gitdelta.InvalidArgumentError, listen, TOKEN, b"a", {"algorithm": "guess"}),
            (gitdelta.DaemonError, f"unix:{home}/none", None, b"a", {}),
            (TypeError, listen, TOKEN, "text", {}),
        ]:
            with Client(address, token=token) as blocking, pytest.raises(error) as expected:
                blocking.compare(base, b"b", **options)
            async with AsyncClient(address, token=token) as client:
                with pytest.raises(error) as caught:
                    await client.compare(base, b"b", **options)
            assert str(caught.value) == str(expected.value)

    asyncio.run(main())


@pytest.mark.parametrize("size", [1, len(LARGE)])
@pytest.mark.parametrize("threshold", ["1", "much"])
def test_an_error_of_either_client_does_not_keep_an_mmap_open(home, size, threshold):
    async def compare(mapped):
        async with AsyncClient(address) as client:
            await client.compare(mapped, mapped, threshold=threshold)

    address = f"unix:{home}/none"
    with pytest.raises(gitdelta.GitDeltaError), mmap.mmap(-1, size) as mapped:
        asyncio.run(compare(mapped))
    with pytest.raises(gitdelta.GitDeltaError), mmap.mmap(-1, size) as mapped:
        Client(address).compare(mapped, mapped, threshold=threshold)


def test_cancelling_a_timeout_and_closing_each_stop_the_daemons_work(serve):
    daemon = serve("--threads=1")
    client, other = AsyncClient(daemon.address), noise(3_000_000, 2)

    async def begin(size):
        pair = LARGE[:size], other[:size]
        task = asyncio.create_task(client.compare(*pair, algorithm="bfs-hash"))
        await until_in_flight(daemon, 1)
        assert (await client.compare(b"kitten", b"sitting", exact=True)).distance == 3
        return task

    async def main():
        for size in (500_000, len(LARGE)):
            (task := await begin(size)).cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            await until_in_flight(daemon, 0)
        with pytest.raises(gitdelta.DaemonError, match="did not answer in time"):
            await client.compare(LARGE, other, exact=True, timeout=0.1)
        await until_in_flight(daemon, 0)
        task = await begin(500_000)
        await client.close()
        with pytest.raises(gitdelta.CancelledError):
            await task
        await until_in_flight(daemon, 0)

    asyncio.run(main())


def test_it_starts_the_daemon_again_without_holding_up_the_loop_whichever_that_is(home):
    client = AsyncClient()

    async def turns_while_comparing():
        task, turns = asyncio.create_task(client.compare(b"a", b"b")), 0
        while not task.done():
            turns += 1
            await asyncio.sleep(0.005)
        assert task.result().distance == 1
        return turns

    for _ in range(2):
        assert asyncio.run(turns_while_comparing()) > 10
        assert command("daemon", "stop").out == "Stopped the daemon.\n"
    asyncio.run(client.close())
