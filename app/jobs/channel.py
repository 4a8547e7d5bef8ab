"""A sealed conversation between the server and one worker, through one hash in Redis.

Whatever is put in the hash is encrypted and authenticated with a key made from the secret, and is
bound to its hash and field. Messages are also bound to the worker's random token and to their place
in the conversation, so they cannot be replayed. The hash expires unless the server renews it, and
nothing can be written to one that is gone.
"""

import functools
import hashlib
import json
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import redis
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from app.folders import private_folder
from app.settings import Settings
from engine import InputError

SECRET_FILE = Path("broker", "secret")

_SECRET_BYTES = 32
_NONCE_BYTES = 12
_PIECE_BYTES = 4 * 2**20
_WRITE = """
if redis.call('EXISTS', KEYS[1]) == 0 then return -1 end
return redis.call(ARGV[1], KEYS[1], ARGV[2], ARGV[3])
"""


class BrokenError(Exception):
    """The hash is gone, or holds something that the other side did not write."""


def connect(url: str) -> Any:
    return redis.Redis.from_url(url, socket_timeout=5, socket_connect_timeout=2)


def is_full(error: Exception) -> bool:
    """Whether Redis refused a write for lack of memory."""
    return "maxmemory" in str(error)


def shared_key(settings: Settings, data_dir: Path, *, create: bool = False) -> bytes | None:
    """From SUBFUNNEL_WORKER_SECRET, or else from the secret that the server keeps in its folder."""
    if settings.worker_secret:
        return _derive(settings.worker_secret.encode())
    path = data_dir / SECRET_FILE
    with suppress(OSError):
        if len(stored := path.read_bytes()) >= 2 * _SECRET_BYTES:  # else its write was cut short
            return _derive(stored)
    if not create:
        return None
    private_folder(path.parent)
    secret = secrets.token_hex(_SECRET_BYTES).encode()
    try:
        with open(path, "wb", opener=functools.partial(os.open, mode=0o600)) as file:
            file.write(secret)
    except OSError as error:
        raise InputError(
            f"The workers' secret cannot be written to '{path}': {error.strerror}. Check the disk "
            "and the folder's permissions, or set SUBFUNNEL_WORKER_SECRET."
        ) from None
    return _derive(secret)


@functools.cache
def _derive(secret: bytes) -> bytes:
    return hashlib.scrypt(secret, salt=b"subfunnel workers", n=2**14, r=8, p=1, dklen=32)


class Channel:
    """One side's end. `waiting` is called while it waits for the other, and may raise to stop."""

    def __init__(self, connection: Any, key: bytes, name: str) -> None:
        self._redis, self._cipher, self.name = connection, AESGCM(key), name
        self._token, self._pieces = "", 0
        self._own, self._other = "from-server", "from-worker"
        self.waiting: Callable[[], None] = lambda: None

    def open(self, offer: Any, seconds: int) -> None:
        """Create the hash, as the server does."""
        sealed = self._seal("offer", json.dumps(offer).encode())
        self._redis.pipeline().hset(self.name, "offer", sealed).expire(self.name, seconds).execute()

    def renew(self, seconds: int) -> None:
        """Keep the hash for longer. It is a write, so that a full Redis is noticed."""
        self._write("HSET", "wanted", b"")
        self._redis.expire(self.name, seconds)

    def claim(self) -> str | None:
        """Become the only worker of this job. Gives its token, or None if there is one already."""
        token = secrets.token_hex(16)
        if not self._write("HSETNX", "claim", self._seal("claim", json.dumps(token).encode())):
            return None
        self.begin(token, as_worker=True)
        return token

    def begin(self, token: str, *, as_worker: bool) -> None:
        """Bind all that follows to the worker that holds the claim."""
        self._token = token
        if as_worker:
            self._own, self._other = "from-worker", "from-server"

    def post(self, field: str, value: Any) -> None:
        """Put up a small value, in place of the one before."""
        self._write("HSET", field, self._seal(field, json.dumps(value).encode()))

    def read(self, field: str) -> Any:
        """The value that was last posted, or None."""
        sealed = self._redis.hget(self.name, field)
        return None if sealed is None else json.loads(self._unseal(field, sealed))

    def send(self, head: Any, body: bytes = b"") -> None:
        """Hand over a message piece by piece, so that Redis never holds much. Sides take turns."""
        whole = json.dumps(head).encode() + b"\n" + body
        for start in range(0, len(whole), _PIECE_BYTES):
            is_last = start + _PIECE_BYTES >= len(whole)
            piece = bytes([is_last]) + whole[start : start + _PIECE_BYTES]
            self._write("HSET", self._own, self._seal(self._next(self._own), piece))
            for _ in self.polls():
                if not self._redis.hexists(self.name, self._own):
                    break

    def receive(self) -> tuple[Any, bytes]:
        """Wait for the other side's message, and take it out of Redis."""
        pieces: list[bytes] = []
        is_last = False
        while not is_last:
            for _ in self.polls():
                if sealed := self._redis.hget(self.name, self._other):
                    break
            piece = self._unseal(self._next(self._other), sealed)
            self._redis.hdel(self.name, self._other)
            is_last = bool(piece[0])
            pieces.append(piece[1:])
        head, _, body = b"".join(pieces).partition(b"\n")
        return json.loads(head), body

    def polls(self) -> Iterator[None]:
        """Yield for ever: at once, then less and less often."""
        pause = 0.002
        while True:
            self.waiting()
            yield
            time.sleep(pause)
            pause = min(1.3 * pause, 0.1)

    def _next(self, field: str) -> str:
        self._pieces += 1
        return f"{field} {self._pieces}"

    def _write(self, command: str, field: str, value: bytes) -> int:
        if (written := self._redis.eval(_WRITE, 1, self.name, command, field, value)) < 0:
            raise BrokenError
        return int(written)

    def _place(self, field: str) -> bytes:
        return f"{self.name} {self._token} {field}".encode()

    def _seal(self, field: str, plain: bytes) -> bytes:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, plain, self._place(field))

    def _unseal(self, field: str, sealed: bytes) -> bytes:
        nonce, rest = sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:]
        try:
            return self._cipher.decrypt(nonce, rest, self._place(field))
        except InvalidTag, ValueError:
            raise BrokenError from None
