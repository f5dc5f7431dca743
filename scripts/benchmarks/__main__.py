import sys
from importlib import import_module

SUITES = {
    "kernel": "edit distance, beside WFA2, RapidFuzz and edlib",
    "storage": "growth, delta sizes, and the time and memory of store, beside stock git",
    "hooks": "commits, gitdelta add and rebases, beside stock git",
    "team": "commit, push and pull on three sides, beside stock git and Git LFS",
    "archives": "track, beside stock git and gzip",
    "service": "the gRPC service, beside an empty grpcio one",
    "scan": "scan, beside git log --numstat and a pygit2 loop",
    "repack": "repack, beside git repack",
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SUITES:
        print("usage: scripts/bench SUITE [--help | OPTION...]\n")
        print("\n".join(f"  {name:<9}{summary}" for name, summary in SUITES.items()))
        sys.exit(0 if sys.argv[1:] in ([], ["-h"], ["--help"]) else 2)
    sys.exit(import_module(f"benchmarks.{sys.argv[1]}").main(sys.argv[2:]))
