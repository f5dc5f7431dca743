"""Compare, CompareBatch and CompareUpload."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

from gitdelta._daemon.access import Access
from gitdelta._daemon.calls import Call, status_of
from gitdelta._daemon.resources import Resources
from gitdelta._daemon.scheduler import SMALL
from gitdelta._daemon.upload import Upload
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.comparison import Comparison
from gitdelta._edits.delta import encode
from gitdelta._edits.distance import measure
from gitdelta._edits.threshold import DEFAULT_THRESHOLD, parse_threshold
from gitdelta._repo.history import object_named
from gitdelta._repo.repository import Repository
from gitdelta._rpc.wire import ALGORITHMS, VERDICTS
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import InvalidArgumentError, LimitError, NotFoundError
from gitdelta.v1 import gitdelta_pb2 as pb

_ALGORITHM_NAMES = {number: name for name, number in ALGORITHMS.items()}
# Up to this size an exact request first tries bounded work, which often finds the distance too.
_WORTH_TRYING = 8 << 20
# Items of a batch, for each core, that may be compared before their turn to be sent.
_AHEAD = 4


class _Stored(NamedTuple):
    """A blob of a repository, not yet read."""

    repo: Repository
    oid: bytes
    size: int


class _Repositories(ExitStack):
    """Those that one call has opened, so that a batch opens each once."""

    def __init__(self, access: Access) -> None:
        super().__init__()
        self._access = access
        self._opened: dict[bytes, Repository] = {}

    def find(self, message: pb.GitObject) -> _Stored:
        key = message.repository.SerializeToString(deterministic=True)
        if key not in self._opened:
            self._opened[key] = self.enter_context(self._access.open(message.repository))
        repo = self._opened[key]
        oid = object_named(repo, message.name)
        size = repo.objects.size(oid)
        if size is None:
            raise NotFoundError(f"object {oid.hex()} is not in {repo.location.top}")
        return _Stored(repo, oid, size)


class CompareService:
    def __init__(self, resources: Resources, access: Access) -> None:
        self._resources, self._access = resources, access
        self._scheduler = resources.scheduler

    def compare(self, request: pb.CompareRequest, call: Call) -> pb.CompareResponse:
        if _is_inline(request):
            return self._answer(request, request.base.data, request.target.data, call)
        with _Repositories(self._access) as repositories:
            return self._compare(request, repositories, call)

    def compare_batch(
        self, request: pb.CompareBatchRequest, call: Call
    ) -> Iterator[pb.CompareBatchResponse]:
        limit = self._resources.config.max_batch
        if len(request.pairs) > limit:
            raise LimitError(
                f"the batch has {len(request.pairs):,} pairs, past --max-batch ({limit:,})"
            )
        cores = self._scheduler.cores
        ahead: deque[Callable[[], pb.CompareBatchResponse]] = deque()
        with (
            _Repositories(self._access) as repositories,
            ThreadPoolExecutor(cores, "batch") as pool,
        ):
            for index, pair in enumerate(request.pairs):
                item = partial(self._item, index, pair, repositories, call)
                # Inline pairs are compared as earlier replies go out; a repository is not shared.
                ahead.append(pool.submit(item).result if _is_inline(pair) else item)
                if len(ahead) > _AHEAD * cores:
                    yield ahead.popleft()()
            while ahead:
                yield ahead.popleft()()

    def _item(
        self, index: int, pair: pb.CompareRequest, repositories: _Repositories, call: Call
    ) -> pb.CompareBatchResponse:
        call.stop.check()
        try:
            with call.part() as part:
                result = self._compare(pair, repositories, part)
        except Exception as error:
            call.stop.check()
            code, message = status_of(error)
            status = pb.ItemStatus(code=code.value[0], message=message)
            return pb.CompareBatchResponse(index=index, status=status)
        return pb.CompareBatchResponse(index=index, status=pb.ItemStatus(), result=result)

    def compare_upload(
        self, parts: Iterator[pb.CompareUploadRequest], call: Call
    ) -> pb.CompareResponse:
        first = next(parts, None)
        if first is None or not first.HasField("header"):
            raise InvalidArgumentError("the first message of an upload must be its header")
        header, limit = first.header, self._resources.config.max_upload
        sizes = {"base": header.base_size, "target": header.target_size}
        if (total := sum(sizes.values())) > limit:
            raise LimitError(f"the upload has {total:,} bytes, past --max-upload ({limit:,})")
        # A bad option should not cost the caller the whole upload.
        _options(header.options, 0)
        uploads = {}
        call.hold(total + header.ByteSize())
        for side, size in sizes.items():
            if getattr(header.options, side).WhichOneof("source") is None:
                uploads[side] = Upload(side, size)
            elif size:
                raise InvalidArgumentError(f"the header sets both options.{side} and {side}_size")
        for part in parts:
            field = part.WhichOneof("part") or "nothing"
            if (upload := uploads.get(field.removesuffix("_chunk"))) is None:
                raise InvalidArgumentError(f"the upload has {field} where a chunk should be")
            upload.append(getattr(part, field))
        call.stop.check()
        with _Repositories(self._access) as repositories:
            base, target = (
                uploads[side].finish()
                if side in uploads
                else _source(header.options, side, repositories)
                for side in sizes
            )
            return self._answer(header.options, base, target, call)

    def _compare(
        self, request: pb.CompareRequest, repositories: _Repositories, call: Call
    ) -> pb.CompareResponse:
        base, target = (
            _source(request, "base", repositories),
            _source(request, "target", repositories),
        )
        return self._answer(request, base, target, call)

    def _answer(
        self, request: pb.CompareRequest, base: Bytes | _Stored, target: Bytes | _Stored, call: Call
    ) -> pb.CompareResponse:
        max_edits, algorithm = _options(
            request, target.size if isinstance(target, _Stored) else len(target)
        )
        results, key = self._resources.warm.comparisons, None
        if isinstance(base, _Stored) and isinstance(target, _Stored):
            key = (base.oid, target.oid, max_edits, request.exact, algorithm, self._access.roots)
        comparison = results.get(key) if key else None
        delta = None
        if comparison is None or request.want_delta:
            old, new = self._read(base, call), self._read(target, call)
            comparison = comparison or self._measure(request, old, new, max_edits, algorithm, call)
            if key:
                results.put(key, comparison, 600)
            if request.want_delta:
                with self._scheduler.bounded.turn(0, call.stop):
                    delta = encode(old, new, None, call.stop)
        return pb.CompareResponse(
            verdict=VERDICTS[comparison.verdict],
            lower=comparison.lower,
            upper=comparison.upper,
            distance=comparison.distance,
            max_edits=max_edits,
            delta=delta,
        )

    def _read(self, source: Bytes | _Stored, call: Call) -> Bytes:
        if not isinstance(source, _Stored):
            return source
        call.hold(source.size)
        with self._scheduler.bounded.turn(0, call.stop):
            return Workspace(call.stop, self._resources.warm).blob(*source)

    def _measure(
        self,
        request: pb.CompareRequest,
        base: Bytes,
        target: Bytes,
        max_edits: int,
        algorithm: str,
        call: Call,
    ) -> Comparison:
        size, scheduler, stop = len(base) + len(target), self._scheduler, call.stop
        if algorithm == "auto" and (not request.exact or size <= _WORTH_TRYING):
            exact = request.exact and size <= SMALL
            with scheduler.bounded.turn(size, stop, request.threads) as threads:
                found = measure(base, target, max_edits, exact=exact, threads=threads, stop=stop)
            if not request.exact or found.distance is not None:
                return found

        def work(threads: int) -> Comparison:
            memory = scheduler.memory
            try:
                return measure(
                    base,
                    target,
                    max_edits,
                    exact=True,
                    algorithm=algorithm,
                    block_size=request.block_size or 32,
                    threads=threads,
                    memory_limit=max(1, (memory.limit - memory.used) * threads // scheduler.cores),
                    stop=stop,
                )
            except LimitError as error:
                raise LimitError(f"past this call's share of --max-memory: {error}") from None

        return scheduler.run_unbounded(work, size, stop, request.threads)


def _is_inline(request: pb.CompareRequest) -> bool:
    return request.base.HasField("data") and request.target.HasField("data")


def _options(request: pb.CompareRequest, target_size: int) -> tuple[int, str]:
    if request.algorithm not in _ALGORITHM_NAMES:
        raise InvalidArgumentError(f"algorithm: {request.algorithm} is unknown to this daemon")
    threshold = parse_threshold(request.threshold or DEFAULT_THRESHOLD)
    return threshold.max_edits(target_size), _ALGORITHM_NAMES[request.algorithm]


def _source(request: pb.CompareRequest, side: str, repositories: _Repositories) -> Bytes | _Stored:
    blob: pb.Blob = getattr(request, side)
    if blob.HasField("data"):
        return blob.data
    if not blob.HasField("object"):
        raise InvalidArgumentError(
            f"{side} is not set; give its data, or an object of a repository"
        )
    return repositories.find(blob.object)
