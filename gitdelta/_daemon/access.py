"""Who may call over TCP, and what they may reach."""

import hmac
import os
import ssl
from hashlib import sha256
from typing import NamedTuple

import grpc

from gitdelta._daemon.config import Config
from gitdelta._repo.confine import Roots, confine, confine_folders
from gitdelta._repo.location import Location, join_folders, locate
from gitdelta._repo.repository import Repository
from gitdelta._repo.safe_directory import require_trusted
from gitdelta._rpc.addresses import is_loopback, split_address
from gitdelta._rpc.tokens import essence, parse_token
from gitdelta._rpc.wire import config_from
from gitdelta._system.errors import AccessError, InvalidArgumentError
from gitdelta._system.files import read_option_file
from gitdelta.v1 import gitdelta_pb2 as pb

_VARIABLES = {
    "git_dir": "GIT_DIR",
    "common_dir": "GIT_COMMON_DIR",
    "work_tree": "GIT_WORK_TREE",
    "index_file": "GIT_INDEX_FILE",
    "object_directory": "GIT_OBJECT_DIRECTORY",
}


class Access(NamedTuple):
    """The defaults are for the Unix socket, whose callers are the daemon's own user."""

    roots: Roots = None
    may_write: bool = True

    def require_write(self) -> None:
        if not self.may_write:
            raise AccessError("this daemon does not write for TCP callers; it needs --allow-write")

    def path(self, raw: bytes, field: str) -> str:
        path = os.fsdecode(raw)
        if not os.path.isabs(path) or "\0" in path:
            raise InvalidArgumentError(f"repository.{field}: {path!r} is not an absolute path")
        return confine(path, self.roots)

    def folder(self, message: pb.Repository) -> str:
        return self.path(message.path_bytes or message.path.encode(), "path")

    def open(self, message: pb.Repository) -> Repository:
        config = {
            key: value
            for key, value in config_from(message).items()
            if self.roots is None or key.startswith("gitdelta.")
        }
        return Repository(self._locate(message), config, self.roots)

    def _locate(self, message: pb.Repository) -> Location:
        folder = self.folder(message)
        environment = dict(os.environ)
        for field, name in _VARIABLES.items():
            if raw := getattr(message, field):
                environment[name] = self.path(raw, field)
        if alternates := message.alternate_object_directories:
            environment["GIT_ALTERNATE_OBJECT_DIRECTORIES"] = join_folders(
                self.path(raw, "alternate_object_directories") for raw in alternates
            )
        is_local, program = self.roots is None, None
        if is_local and message.git_program:
            program = self.path(message.git_program, "git_program")
        location = locate(folder, environment, program)._replace(quarantined=message.quarantined)
        if not is_local:
            confine_folders(location, self.roots)
            require_trusted(location)
        return location


class Token:
    def __init__(self, token: str) -> None:
        # Digests have one length, so the comparison's time does not give away the token's.
        self._digest = sha256(essence(token)).digest()

    def is_in(self, details: grpc.HandlerCallDetails) -> bool:
        for key, value in details.invocation_metadata:
            if key == "authorization" and isinstance(value, str):
                scheme, _, token = value.partition(" ")
                digest = sha256(essence(token)).digest()
                if hmac.compare_digest(digest, self._digest) and scheme.lower() == "bearer":
                    return True
        return False


class Listener(NamedTuple):
    host: str
    port: int
    access: Access
    token: Token | None
    credentials: grpc.ServerCredentials | None


def plan_listener(config: Config) -> Listener | None:
    """Refuses any way of listening that would let strangers in."""
    # Taken out so that no process that the daemon starts inherits it.
    token = os.environ.pop("GITDELTA_TOKEN", "")
    if config.listen is None:
        for name in (
            "token_file",
            "tls_cert",
            "tls_key",
            "tls_client_ca",
            "allow_root",
            "allow_write",
        ):
            if getattr(config, name):
                raise InvalidArgumentError(f"--{name.replace('_', '-')} needs --listen HOST:PORT")
        return None
    host, port = split_address(config.listen, "--listen")
    if config.token_file:
        content = read_option_file(config.token_file, "--token-file")
        token = parse_token(content.decode(errors="replace"), config.token_file)
        if not essence(token):
            raise InvalidArgumentError(f"--token-file: {config.token_file} is empty")
    elif not essence(token := parse_token(token, "GITDELTA_TOKEN")):
        token = ""
    if not token and not config.tls_client_ca:
        raise InvalidArgumentError(
            "--listen needs a way to know callers: --token-file, GITDELTA_TOKEN or --tls-client-ca"
        )
    credentials = _tls(config)
    if credentials is None and not is_loopback(host):
        raise InvalidArgumentError(
            f"--listen {config.listen} is beyond loopback, so it needs --tls-cert and --tls-key"
        )
    for root in config.allow_root:
        if not os.path.isdir(root):
            raise InvalidArgumentError(f"--allow-root: {root} is not a folder")
    access = Access(tuple(map(os.path.realpath, config.allow_root)), config.allow_write)
    return Listener(host, port, access, Token(token) if token else None, credentials)


def _tls(config: Config) -> grpc.ServerCredentials | None:
    if not (config.tls_cert or config.tls_key or config.tls_client_ca):
        return None
    if not (config.tls_cert and config.tls_key):
        raise InvalidArgumentError("TLS needs both --tls-cert and --tls-key")
    pair = (
        read_option_file(config.tls_key, "--tls-key"),
        read_option_file(config.tls_cert, "--tls-cert"),
    )
    ca = read_option_file(config.tls_client_ca, "--tls-client-ca") if config.tls_client_ca else None
    # gRPC reports a bad file only as a failure to bind.
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
        if config.tls_client_ca:
            context.load_verify_locations(config.tls_client_ca)
    except ssl.SSLError as error:
        raise InvalidArgumentError(
            f"the TLS files cannot be used ({error.reason or 'not PEM'}); "
            "they must be PEM, and the key unencrypted and the certificate's own"
        ) from None
    return grpc.ssl_server_credentials([pair], ca, require_client_auth=ca is not None)
