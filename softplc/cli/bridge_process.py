"""What the bridge process runs. The supervisor names these functions and never imports them."""

import asyncio
from collections import deque
from collections.abc import Mapping
from typing import Any

from hmi_bridge.opcua.bridge import serve
from hmi_bridge.opcua.settings import Settings
from softplc.runtime.port import Port
from softplc.runtime.wire import Wire


def alone(wire: Wire, settings: Settings) -> None:
    async def main() -> None:
        await serve(Port(wire), settings)

    asyncio.run(main())


def with_mimic(wire: Wire, side_wire: Wire, settings: Settings, web: tuple[str, int]) -> None:
    """For the demo. The mimic is still a client, but shares the memory that the libraries take."""
    from hmi_bridge.mimic import serve_mimic

    async def main() -> None:
        controls = _RemoteControls(Port(side_wire))
        listening = asyncio.create_task(controls.listen())
        async with serve_mimic([settings.url], *web):
            await serve(Port(wire), settings, controls)
        listening.cancel()

    asyncio.run(main())


class _RemoteControls:
    """The other end of `Demonstration.attend`. Once that has gone, calls wait to be cancelled."""

    def __init__(self, port: Port[Any, str | None]) -> None:
        self._port = port
        self._asked: deque[asyncio.Future[Any]] = deque()

    async def command(self, text: str) -> tuple[bool, str]:
        done, reason = await self._ask(text)
        return done, reason

    async def view(self) -> Mapping[str, Any]:
        return dict(await self._ask(None))

    async def listen(self) -> None:
        async for answer in self._port:
            if not (asked := self._asked.popleft()).cancelled():
                asked.set_result(answer)

    def _ask(self, text: str | None) -> asyncio.Future[Any]:
        self._asked.append(asyncio.get_running_loop().create_future())
        self._port.send(text)
        return self._asked[-1]
