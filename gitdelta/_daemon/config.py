"""What `gitdelta daemon run` can be told."""

from typing import NamedTuple


class Config(NamedTuple):
    listen: str | None = None
    token_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_client_ca: str | None = None
    allow_root: tuple[str, ...] = ()
    allow_write: bool = False
    metrics: str | None = None
    threads: int | None = None
    max_message: int = 64 << 20
    max_upload: int = 8 << 30
    max_batch: int = 10_000
    max_queue: int = 256
    max_memory: int | None = None
    cache_size: int | None = None
    idle_exit: int | None = None
    log_level: str = "info"
    background: bool = False
    """Started by `lifecycle.start`, which waits to hear from it, and may later replace it."""
