"""The few calls of etcd's JSON gateway that a standby pair needs, each with a deadline."""

import ssl
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import aiohttp

CALL_TIMEOUT_S = 1.2


class EtcdError(OSError):
    """The call failed. It may have taken effect all the same."""


@dataclass(frozen=True)
class Key:
    revision: int  # of its last change
    lease: int


class Etcd:
    def __init__(self, urls: Sequence[str], tls: ssl.SSLContext | None = None) -> None:
        self._urls = list(urls)
        self._tls = tls

    @cached_property
    def _session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=self._tls or True))

    def prefer_next_member(self) -> None:
        self._urls.append(self._urls.pop(0))

    async def close(self) -> None:
        await self._session.close()

    async def grant(self, ttl_s: int) -> tuple[int, int]:
        """A new lease, and the time to live that etcd really gave it."""
        reply = await self._call("lease/grant", {"TTL": ttl_s})
        return int(reply["ID"]), int(reply["TTL"])

    async def renew(self, lease: int) -> bool:
        """False if the lease has ended, which etcd shows only by leaving out its time."""
        reply = await self._call("lease/keepalive", {"ID": str(lease)})
        if "result" not in reply:
            raise EtcdError(str(reply.get("error")))
        return int(reply["result"].get("TTL", 0)) > 0

    async def revoke(self, lease: int) -> None:
        await self._call("lease/revoke", {"ID": str(lease)})

    async def keys(self, prefix: str) -> dict[str, Key]:
        """The keys that start with a prefix ending in a slash, as a quorum has them now."""
        span = {"key": _encoded(prefix), "range_end": _encoded(prefix[:-1] + "0")}
        reply = await self._call("kv/range", span | {"keys_only": True})
        return {
            b64decode(each["key"]).decode(errors="replace"): Key(
                int(each["mod_revision"]), int(each.get("lease", 0))
            )
            for each in reply.get("kvs", ())
        }

    async def get(self, key: str) -> bytes | None:
        found = (await self._call("kv/range", {"key": _encoded(key)})).get("kvs")
        return b64decode(found[0].get("value", "")) if found else None

    async def put(
        self, values: Mapping[str, bytes], *, lease: int = 0, provided: Mapping[str, int]
    ) -> int | None:
        """Put them all if each key in `provided` still has that revision (0: it is absent).

        Gives the revision of the change, or None if nothing was put.
        """
        compare = [
            {"key": _encoded(key), "target": "MOD", "mod_revision": str(revision)}
            for key, revision in provided.items()
        ]
        puts = [
            {"key": _encoded(key), "value": b64encode(value).decode(), "lease": str(lease)}
            for key, value in values.items()
        ]
        success = [{"request_put": put} for put in puts]
        reply = await self._call("kv/txn", {"compare": compare, "success": success})
        return int(reply["header"]["revision"]) if reply.get("succeeded") else None

    async def _call(self, method: str, body: Mapping[str, object]) -> dict[str, Any]:
        url = self._urls[0]
        timeout = aiohttp.ClientTimeout(total=CALL_TIMEOUT_S)
        try:
            async with self._session.post(
                f"{url}/v3/{method}", json=body, timeout=timeout, allow_redirects=False
            ) as response:
                reply = await response.json(content_type=None)
                if not isinstance(reply, dict):
                    raise ValueError("it does not answer as etcd does")
                if response.status != 200 or not {"header", "result", "error"} & reply.keys():
                    raise ValueError(reply.get("message", "it does not answer as etcd does"))
                return reply
        except (aiohttp.ClientError, TimeoutError, ValueError) as error:
            if self._urls[0] == url:
                self.prefer_next_member()
            raise EtcdError(f"{url}: {str(error) or 'no answer in time'}") from None


def _encoded(key: str) -> str:
    return b64encode(key.encode()).decode()
