"""A grpcio server that takes the same messages as the daemon and does nothing with them."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc

from gitdelta.v1 import gitdelta_pb2 as pb


def _compare(request: pb.CompareRequest, context: object) -> pb.CompareResponse:
    return pb.CompareResponse()


def _batch(request: pb.CompareBatchRequest, context: object) -> Iterator[pb.CompareBatchResponse]:
    for index in range(len(request.pairs)):
        yield pb.CompareBatchResponse(index=index)


def main() -> None:
    """Prints its port, and serves until its standard input closes."""
    handlers: dict[str, Any] = {
        "Compare": grpc.unary_unary_rpc_method_handler(
            _compare, pb.CompareRequest.FromString, pb.CompareResponse.SerializeToString
        ),
        "CompareBatch": grpc.unary_stream_rpc_method_handler(
            _batch, pb.CompareBatchRequest.FromString, pb.CompareBatchResponse.SerializeToString
        ),
    }
    service = grpc.method_handlers_generic_handler("gitdelta.v1.GitDelta", handlers)
    server = grpc.server(
        ThreadPoolExecutor(4), [service], options=[("grpc.max_receive_message_length", -1)]
    )
    print(server.add_insecure_port("127.0.0.1:0"), flush=True)
    server.start()
    sys.stdin.read()
    server.stop(0)


if __name__ == "__main__":
    main()
