"""`softplc send`, `get` and `why`, and the options of every command that logs in to a server."""

import asyncio
import getpass
import os
import sys
from collections.abc import Awaitable, Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from softplc.files.errors import UserError
from softplc.interlocking.exchange import Result

if TYPE_CHECKING:
    from hmi_bridge.opcua.client import Client, Login

_T = TypeVar("_T")

LOCAL_SERVER = "opc.tcp://127.0.0.1:4840"
PASSWORD_VARIABLE = "SOFTPLC_PASSWORD"

ServerOption = Annotated[
    str,
    typer.Option(
        metavar="URL", envvar="SOFTPLC_SERVER", help="The interlocking; URL,URL for a standby pair."
    ),
]
UserOption = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        envvar="SOFTPLC_USER",
        help=f"Log in, with the password in {PASSWORD_VARIABLE} or else asked for. "
        "On an insecure server: the name of a post.",
    ),
]
PkiOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="SOFTPLC_PKI",
        help="The folder of certificates. Default: ~/.local/share/softplc/pki.",
    ),
]
_Name = Annotated[str, typer.Argument(metavar="NAME", help="Such as RAR.E1.aspect.")]


def read_password(prompt: str) -> str:
    """From the environment, the terminal, or the first line of standard input."""
    if PASSWORD_VARIABLE in os.environ:
        return _whole(os.environ[PASSWORD_VARIABLE])
    if not sys.stdin.isatty():
        return _whole(sys.stdin.readline().rstrip("\r\n"))
    try:
        return getpass.getpass(prompt)
    except EOFError:
        raise UserError("no password was given") from None


def login(user: str, pki: Path | None) -> "Login":
    from hmi_bridge.opcua.client import Login

    return Login(_whole(user), cache(partial(read_password, f"Password for {user}: ")), pki)


def send(
    text: Annotated[list[str], typer.Argument(metavar="TEXT", help="Such as: I RAR E1 S1/1")],
    server: ServerOption = LOCAL_SERVER,
    user: UserOption = "",
    pki: PkiOption = None,
    simulator: Annotated[
        bool, typer.Option("--simulator", help="The text is a step for the simulated field.")
    ] = False,
) -> None:
    """Give a command, and print the answer. The exit status is 1 if it is refused."""
    line = _whole(" ".join(text))
    reply = _ask(server, user, pki, lambda it: it.simulate(line) if simulator else it.command(line))
    print(reply.result + (reply.reason and f": {reply.reason}"))
    if reply.result == Result.REFUSED:
        raise typer.Exit(1)


def get(
    name: _Name, server: ServerOption = LOCAL_SERVER, user: UserOption = "", pki: PkiOption = None
) -> None:
    """Print the value of an indication, or of any other variable."""
    value = _ask(server, user, pki, lambda client: client.read(_whole(name)))
    print(str(value).lower() if isinstance(value, bool) else value)


def why(
    name: _Name, server: ServerOption = LOCAL_SERVER, user: UserOption = "", pki: PkiOption = None
) -> None:
    """Explain why an indication is as it is."""
    print(*_ask(server, user, pki, lambda client: client.why(_whole(name))), sep="\n")


def _ask(
    server: str, user: str, pki: Path | None, request: Callable[["Client"], Awaitable[_T]]
) -> _T:
    from hmi_bridge.opcua.client import Client

    async def ask() -> _T:
        async with Client(server, login(user, pki)) as client:
            return await request(client)

    return asyncio.run(ask())


def _whole(text: str) -> str:
    """Without the bytes that were not text in the terminal's encoding."""
    return text.encode(errors="replace").decode()
