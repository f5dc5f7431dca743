import deflate
import pytest

from gitdelta import compare, make_delta
from gitdelta._decide.policy import decide
from gitdelta._repo.location import locate
from gitdelta._rpc.wire import repository_message
from gitdelta._system.stop import Stop
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.conftest import serve  # noqa: F401
from tests.daemon.support import at
from tests.support import import_history, noise, rows

OLD = noise(30_000)
NEW = noise(10_000, 1) + OLD[10_000:]
SENT_BY_0_2 = {
    "gitdelta.threshold": "10%",
    "gitdelta.minSize": "16k",
    "gitdelta.async": "true",
    "gitdelta.guard": "warn",
    "gitdelta.guardSize": "5m",
    "gitdelta.pushWait": "20",
    "core.bigFileThreshold": "512m",
    "core.sharedRepository": "umask",
    "extensions.preciousObjects": "false",
    "pack.depth": "50",
}


def pairs(size):
    """Each with a share of what is costly to store replaced."""
    old, other = noise(size), noise(size, 1)
    text, other_text = rows(size // 60), rows(size // 60, 1)
    for percent in (20, 45, 55, 100):
        cut = size * percent // 100
        yield old, other[:cut] + old[cut:]
        yield old, old[cut:] + other[:cut]
        yield text, other_text[:cut] + text[cut:]
        # Most of the delta is text that compresses to nearly nothing.
        yield old, b"padding " * size + other[:cut] + old[cut:]
        for period in (100, size // 64):
            kept = period - period * percent // 100
            starts = range(0, size, period)
            yield old, b"".join(old[s : s + kept] + other[s + kept : s + period] for s in starts)


@pytest.mark.parametrize("size", [6400, 192_000])
def test_with_no_threshold_a_delta_is_kept_if_it_compresses_to_half(size):
    reasons = set()
    for old, new in pairs(size):
        loose, strict = (
            decide(old, new, len(new) // 10, is_strict, False, 1, Stop())
            for is_strict in (False, True)
        )
        assert loose.comparison == strict.comparison == compare(old, new)
        delta = make_delta(old, new)
        share = len(deflate.zlib_compress(delta, 6)) / len(deflate.zlib_compress(new, 6))
        if strict.delta:
            assert loose == strict
        elif share <= 0.5:
            assert (loose.reason, loose.delta) == ("small-delta", delta)
        else:
            assert (loose.reason, loose.delta) == ("over-threshold", None)
        reasons.add((loose.reason, strict.reason))
    assert {("small-delta", "over-threshold"), ("over-threshold", "over-threshold")} <= reasons


def test_new_material_that_repeats_itself_does_not_mislead_the_sample():
    old = noise(300_000)
    new = old + noise(20_000, 1) * 200
    outcome = decide(old, new, len(new) // 10, False, False, 1, Stop())
    assert (outcome.reason, outcome.delta) == ("small-delta", make_delta(old, new))


def test_a_threshold_that_is_set_stays_strict_however_it_reaches_a_warm_daemon(serve, repo):  # noqa: F811
    import_history(repo, [{"f": OLD}, {"f": NEW}])
    stub = serve().stub

    def is_delta(message, threshold=""):
        request = pb.CheckRequest(repository=message, revision="HEAD", threshold=threshold)
        (record,) = stub.Check(request).records
        steps = stub.Scan(pb.ScanRequest(repository=message, threshold=threshold))
        assert [each for step in steps for each in step.records][-1] == record
        assert (record.max_edits, record.verdict) == (3000, pb.VERDICT_OVER)
        assert record.reason in (pb.REASON_SMALL_DELTA, pb.REASON_OVER_THRESHOLD)
        return record.decision == pb.DECISION_DELTA

    def as_a_command_sends():
        location = locate(str(repo.path))
        return repository_message(location, location.read_settings())

    def with_config(values, origin=""):
        config = {k.lower(): pb.Setting(value=v, origin=origin) for k, v in values.items()}
        return pb.Repository(path=str(repo.path), config=config)

    assert is_delta(at(repo))
    assert not is_delta(at(repo), "10%")
    assert is_delta(as_a_command_sends())
    assert not is_delta(with_config({"gitdelta.threshold": "10%"}))
    assert is_delta(with_config(SENT_BY_0_2))
    assert not is_delta(with_config(SENT_BY_0_2, ".git/config"))
    repo.write({".gitattributes": b"f gitdelta-threshold=10%\n"})
    assert not is_delta(at(repo))
    repo.write({".gitattributes": None})
    repo.git("config", "gitdelta.threshold", "10%")
    assert not is_delta(at(repo))
    assert not is_delta(as_a_command_sends())
    assert repo.store().stored == 0
    repo.git("config", "--unset", "gitdelta.threshold")
    assert repo.store().stored == 1
    assert repo.base_of("HEAD:f") == repo.oid("HEAD^:f")
