"""Inputs, reference answers, and a way to call the kernel with its instruction set forced."""

from random import Random

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from _gitdelta import distance as native

ALL_BYTES = bytes(range(256))
ISAS = native.isas()
# Every way to an exact answer: the five algorithms, and each search that `auto` is made of.
EXACT = {
    name: code for name, code in (native.ALGORITHMS | native.METHODS).items() if name != "bounds"
}
SCALABLE = [name for name in EXACT if name != "dac-sd"]
NO_LIMIT = 2**62


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def naive(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        diagonal, row[0] = row[0], i
        for j, y in enumerate(b, 1):
            diagonal, row[j] = row[j], min(diagonal + (x != y), row[j] + 1, row[j - 1] + 1)
    return row[-1]


def reference(a, b):
    return Levenshtein.distance(bytes(a), bytes(b), score_hint=32)


def solve(a, b, method="auto", max_edits=NO_LIMIT, *, isa=ISAS[0], **options):
    """The distance, or None above `max_edits`."""
    lower, upper = native.bounds(
        a, b, max_edits, False, EXACT[method], isa=ISAS.index(isa), **options
    )
    assert lower == upper or max_edits < lower < upper
    return lower if lower <= max_edits else None


def text(length, alphabet=ALL_BYTES, seed=0):
    return Random(seed).randbytes(length).translate((alphabet * 256)[:256])


def mutate(data, edits, alphabet=ALL_BYTES, seed=0, longest=1):
    """Inserts, deletes or overwrites up to `longest` bytes at each of `edits` places."""
    random = Random(seed)
    parts, start = [], 0
    for place in sorted(random.randint(0, len(data)) for _ in range(edits)):
        size, kind = random.randint(1, longest), random.choice("idr")
        parts.append(data[start:place])
        if kind != "d":
            parts.append(bytes(random.choices(alphabet, k=size)))
        start = max(start, place + (0 if kind == "i" else size))
    return b"".join([*parts, data[start:]])


def table(count, seed=0):
    random = Random(seed)
    return [
        b"INSERT INTO orders VALUES (%d, 'customer %d', %d, 'shipped');\n"
        % (key, random.randrange(10**6), random.randrange(1000))
        for key in range(count)
    ]


@st.composite
def related_pairs(draw, longest):
    """Random or periodic text, and a copy with single edits, block edits or a move."""
    seed = draw(st.integers(0, 2**32))
    random = Random(seed)
    alphabet = random.choice([b"\0\xff", b"ACGT", b"etaoin shrdlu\n", ALL_BYTES])
    length = random.randint(0, longest >> random.choice([0, 0, 2, 4]))
    unit = text(random.choice([length, length, length, 1, 3, 50, 700]), alphabet, seed)
    a = b = (unit * (length // max(len(unit), 1) + 1))[:length]
    a = mutate(a, random.choice([0, 0, 4]), alphabet, seed + 1)
    b = mutate(b, random.choice([1, 5, length // 100, length // 12]), alphabet, seed + 2)
    b = mutate(b, random.choice([0, 0, 3]), alphabet, seed + 3, longest=length // 8 + 1)
    if random.random() < 0.2:
        start, middle, end = sorted(random.randint(0, len(b)) for _ in range(3))
        b = b[:start] + b[middle:end] + b[start:middle] + b[end:]
    return (a, b) if random.random() < 0.5 else (b, a)


def large_pairs():
    """Named pairs big enough for several tiles, many strips, seeds and a team of threads."""
    noise, dna, rows = text(200_000), text(120_000, b"ACGT"), table(2500)
    other = table(2500, seed=1)
    periodic, sparse = b"abcdefg" * 20_000, text(100_000, b"a" * 254 + b"bb")
    return {
        "sparse edits": (noise, mutate(noise, 2500)),
        "dense edits": (dna[:30_000], mutate(dna[:30_000], 3500, b"ACGT")),
        "dna": (dna, mutate(dna, 2000, b"ACGT")),
        "block insert": (noise, mutate(noise[:90_000] + dna[:4000] + noise[90_000:], 12)),
        "block move": (noise, mutate(noise[1200:90_000] + noise[:1200] + noise[90_000:], 12)),
        "changed rows": (
            b"".join(rows),
            b"".join(other[k] if k % 13 == 0 else row for k, row in enumerate(rows)),
        ),
        "zeros": (mutate(bytes(150_000), 150, seed=1), mutate(bytes(150_000), 150, seed=2)),
        "periodic": (mutate(periodic, 120, seed=1), mutate(periodic, 120, seed=2)),
        "sparse letter": (sparse, mutate(sparse, 1200, b"ab")),
        "unrelated": (noise[:3000], dna[:3500]),
        "unequal": (noise[:700], noise[1000:9000]),
    }


LARGE_PAIRS = large_pairs()
