"""Between the jobs' types and the service's messages and status codes."""

import os
from typing import Any

from grpc import StatusCode

from gitdelta import _errors as errors
from gitdelta._comparison import Comparison, Verdict, from_bounds
from gitdelta._record import Decision, Reason, Record
from gitdelta._repo.location import Location
from gitdelta._requests import StoreResult
from gitdelta._settings import Settings
from gitdelta.v1 import gitdelta_pb2 as pb

CODES: dict[type[errors.GitDeltaError], StatusCode] = {
    errors.InvalidArgumentError: StatusCode.INVALID_ARGUMENT,
    errors.NotFoundError: StatusCode.NOT_FOUND,
    errors.LimitError: StatusCode.RESOURCE_EXHAUSTED,
    errors.AccessError: StatusCode.PERMISSION_DENIED,
    errors.CorruptError: StatusCode.DATA_LOSS,
    errors.StorageError: StatusCode.FAILED_PRECONDITION,
    errors.CancelledError: StatusCode.CANCELLED,
    errors.DaemonError: StatusCode.UNAVAILABLE,
}
ERRORS = {code: kind for kind, code in CODES.items()} | {
    StatusCode.UNAUTHENTICATED: errors.AccessError
}

ALGORITHMS = {
    name.removeprefix("ALGORITHM_").lower().replace("_", "-"): pb.Algorithm.ValueType(number)
    for name, number in pb.Algorithm.items()
}
VERDICTS = {verdict: pb.Verdict.Value(f"VERDICT_{verdict.name}") for verdict in Verdict}
_DECISIONS = {decision: pb.Decision.Value(f"DECISION_{decision.name}") for decision in Decision}
_REASONS = {reason: pb.Reason.Value(f"REASON_{reason.name}") for reason in Reason}
_VERDICT_OF = {number: verdict for verdict, number in VERDICTS.items()}
_REASON_OF = {number: reason for reason, number in _REASONS.items()}


def text(string: str) -> str:
    """Protobuf strings are UTF-8, and file names need not be."""
    return string if string.isascii() else os.fsencode(string).decode(errors="backslashreplace")


def code_of(error: errors.GitDeltaError) -> StatusCode:
    codes = (code for kind, code in CODES.items() if isinstance(error, kind))
    return next(codes, StatusCode.FAILED_PRECONDITION)


def comparison_from(reply: pb.CompareResponse) -> Comparison:
    return from_bounds(reply.lower, reply.upper, reply.max_edits)


def repository_message(location: Location, settings: Settings | None) -> pb.Repository:
    """Carries what the caller's GIT_* variables meant, since the daemon has none of them."""
    values = settings.values.items() if settings else ()
    return pb.Repository(
        path_bytes=os.fsencode(location.top),
        git_dir=os.fsencode(location.git_dir),
        work_tree=os.fsencode(location.work_tree or ""),
        index_file=os.fsencode(location.index_file or ""),
        config={key: pb.Setting(value=text(v.text), origin=text(v.origin)) for key, v in values},
    )


def store_message(result: StoreResult) -> pb.StoreResponse:
    return pb.StoreResponse(**result._replace(notes=list(map(text, result.notes)))._asdict())


def store_from(message: pb.StoreResponse) -> StoreResult:
    result = StoreResult._make(getattr(message, name) for name in StoreResult._fields)
    return result._replace(notes=list(message.notes))


def record_message(record: Record) -> pb.Record:
    fields: dict[str, Any] = dict(zip(Record._fields, record, strict=True))
    fields["verdict"] = record.verdict and VERDICTS[record.verdict]
    fields["decision"], fields["reason"] = _DECISIONS[record.decision], _REASONS[record.reason]
    for name in ("path", "old_path"):
        if (path := fields[name]) and not path.isascii():
            fields[name] = text(path)
            if fields[name].encode() != (exact := os.fsencode(path)):
                fields[f"{name}_bytes"] = exact
    return pb.Record(**fields)


def record_from(message: pb.Record) -> Record:
    """Spelled out because a scan does this for every version."""
    has, reason = message.HasField, _REASON_OF[message.reason]
    verdict = _VERDICT_OF.get(message.verdict)
    return Record(
        message.commit or None,
        _path(message.path, message.path_bytes),
        _path(message.old_path, message.old_path_bytes) or None,
        message.old_oid or None,
        message.new_oid,
        message.old_size if has("old_size") else None,
        message.new_size if has("new_size") else None,
        message.max_edits if verdict else None,
        verdict,
        message.lower if verdict else None,
        message.upper if verdict else None,
        message.distance if has("distance") else None,
        reason.decision,
        reason,
        message.delta_size or None,
        message.disk_size or None,
        message.cost if has("cost") else None,
        message.container or None,
        message.is_delta,
        message.time,
    )


def _path(shown: str, exact: bytes) -> str:
    return shown if shown.isascii() and not exact else os.fsdecode(exact or shown.encode())
