import os

import grpc
import pytest

from gitdelta.v1 import gitdelta_pb2 as pb
from tests.support import noise

TOKEN = "a-token-for-tests"
KNOWN = {"metadata": [("authorization", f"Bearer {TOKEN}")]}
LISTEN = "--listen=127.0.0.1:0"


def at(repo):
    return pb.Repository(path_bytes=os.fsencode(getattr(repo, "path", repo)))


def stored(repo, name):
    return pb.Blob(object=pb.GitObject(repository=at(repo), name=name))


def pair(base, target, **options):
    base, target = (
        pb.Blob(data=side) if isinstance(side, bytes) else side for side in (base, target)
    )
    return pb.CompareRequest(base=base, target=target, **options)


def endless_pair():
    """An exact comparison that takes minutes."""
    return pair(noise(6_000_000, 1), noise(6_000_000, 2), exact=True)


def refusal(code, call, *arguments, **options):
    """Asserts the status code, and returns the message."""
    with pytest.raises(grpc.RpcError) as caught:  # noqa: PT012
        reply = call(*arguments, timeout=30, **options)
        list(reply)
    assert caught.value.code().name == code, caught.value.details()
    return caught.value.details()


def calls_in_flight(daemon):
    return daemon.stub.Status(pb.StatusRequest()).daemon.calls
