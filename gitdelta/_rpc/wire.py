"""Between the jobs' types and the service's messages and status codes."""

import os
from contextlib import suppress
from typing import Any

from grpc import StatusCode

from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Decision, Reason, Record
from gitdelta._edits.comparison import Comparison, Verdict, from_bounds
from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._jobs.requests import Estimate, StoreResult
from gitdelta._repo.location import Location
from gitdelta._repo.settings import NO_THRESHOLD, Settings, Value
from gitdelta._report.note_words import in_words
from gitdelta._system import errors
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
_KEYS_OF_0_2 = {
    *("gitdelta.threshold", "gitdelta.minsize", "gitdelta.async", "gitdelta.guard"),
    *("gitdelta.guardsize", "gitdelta.pushwait", "core.bigfilethreshold", "pack.depth"),
    *("core.sharedrepository", "extensions.preciousobjects"),
}
_VERDICT_OF = {number: verdict for verdict, number in VERDICTS.items()}
_ENCODING_OF = {encoding.value: encoding for encoding in Encoding}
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
    """Carries what the caller's PATH and GIT_* variables meant, since the daemon has its own."""
    values = settings.values.items() if settings else ()
    return pb.Repository(
        path_bytes=os.fsencode(location.top),
        git_dir=os.fsencode(location.git_dir),
        work_tree=os.fsencode(location.work_tree or ""),
        index_file=os.fsencode(location.index_file or ""),
        common_dir=os.fsencode(location.variables()["GIT_COMMON_DIR"]),
        object_directory=os.fsencode(location.objects),
        alternate_object_directories=map(os.fsencode, location.alternates),
        git_program=os.fsencode(location.git_program or ""),
        quarantined=location.quarantined,
        config={key: pb.Setting(value=text(v.text), origin=text(v.origin)) for key, v in values},
    )


def config_from(message: pb.Repository) -> dict[str, Value]:
    config = {key.lower(): Value(each.value, each.origin) for key, each in message.config.items()}
    # Release 0.2 sends every key that it knows, and gives an origin to just those that are set.
    if config.keys() == _KEYS_OF_0_2 and config["gitdelta.threshold"] == Value(NO_THRESHOLD.text):
        config["gitdelta.threshold"] = NO_THRESHOLD
    return config


def store_message(result: StoreResult) -> pb.StoreResponse:
    causes = [
        pb.StoreNote(kind=kind, subject=text(subject), protection=protection, number=number)
        for kind, subject, protection, number in map(Note.plain, result.notes)
    ]
    words = [text(in_words(note)) for note in result.notes]
    return pb.StoreResponse(**{**result._asdict(), "notes": words, "causes": causes})


def store_from(message: pb.StoreResponse) -> StoreResult:
    notes = [Note(NoteKind.VERBATIM, words) for words in message.notes]
    for at, cause in enumerate(message.causes):
        with suppress(ValueError):
            notes[at] = Note.from_plain(cause.kind, cause.subject, cause.protection, cause.number)
    result = StoreResult._make(getattr(message, name) for name in StoreResult._fields)
    return result._replace(notes=notes)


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
        commit=message.commit or None,
        path=_path(message.path, message.path_bytes),
        old_path=_path(message.old_path, message.old_path_bytes) or None,
        old_oid=message.old_oid or None,
        new_oid=message.new_oid,
        old_size=message.old_size if has("old_size") else None,
        new_size=message.new_size if has("new_size") else None,
        max_edits=message.max_edits if verdict else None,
        verdict=verdict,
        lower=message.lower if verdict else None,
        upper=message.upper if verdict else None,
        distance=message.distance if has("distance") else None,
        decision=reason.decision,
        reason=reason,
        delta_size=message.delta_size or None,
        disk_size=message.disk_size or None,
        cost=message.cost if has("cost") else None,
        container=message.container or None,
        is_delta=message.is_delta,
        time=message.time,
        encoding=_ENCODING_OF.get(message.encoding) or _encoding_of_0_2(message.container),
        compressed_delta_size=message.compressed_delta_size or None,
        is_renamed=message.is_renamed,
        base_copy_size=message.base_copy_size,
    )


def estimate_message(path: str, estimate: Estimate) -> pb.PathEstimate:
    return pb.PathEstimate(
        path=os.fsencode(path),
        after_gc=estimate.after_gc,
        after_repack=estimate.after_repack,
        after_track=estimate.after_track,
        pattern=os.fsencode(estimate.pattern or ""),
    )


def estimate_from(message: pb.PathEstimate) -> tuple[str, Estimate]:
    track = (message.after_track, os.fsdecode(message.pattern)) if message.pattern else (None, None)
    return os.fsdecode(message.path), Estimate(message.after_gc, message.after_repack, *track)


def _encoding_of_0_2(container: str) -> Encoding | None:
    """That release sends only the container."""
    if container == "encrypted":
        return Encoding.ENCRYPTED
    return Encoding.COMPRESSED if container else None


def _path(shown: str, exact: bytes) -> str:
    return shown if shown.isascii() and not exact else os.fsdecode(exact or shown.encode())
