"""What stands behind each method and each writable variable of an interlocking."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from asyncua.ua.status_codes import StatusCodes

from hmi_bridge.opcua import limits
from hmi_bridge.opcua.desk import Desk, certain, written_commands
from hmi_bridge.opcua.events import EventLog
from hmi_bridge.opcua.identity import Identity, Role
from hmi_bridge.opcua.model import condition_of
from hmi_bridge.opcua.space import Action, RefusalError, Space
from hmi_bridge.opcua.view import View
from softplc.blocks.catalogue import Alarm
from softplc.files.errors import UserError
from softplc.interlocking.exchange import Result


class Services:
    def __init__(self, space: Space, view: View, desk: Desk, log: EventLog) -> None:
        self._space = space
        self._view = view
        self._desk = desk
        self._log = log

    def offer(self, commands: Mapping[str, str], posts: Iterable[str]) -> None:
        actions = self._space.actions
        actions |= {
            "Interlocking.Command": Action(self._command, lambda it: it.role != Role.VIEWER),
            "Interlocking.Objections": Action(self._objections),
            "Interlocking.Why": Action(self._why),
            "Interlocking.Events": Action(self._events),
            "Interlocking.WhoAmI": Action(self._who_am_i),
        }
        for method, text in commands.items():
            actions[method] = Action(partial(self._give, text), partial(self._may_give, text))
        for alarm in self._view.conditions.alarms:
            actions[f"{condition_of(alarm)}.Acknowledge"] = Action(
                partial(self._acknowledge, alarm)
            )
        for post in posts:
            works_here = partial(_works_at, post)
            actions[f"Posts.{post}.why"] = Action(partial(self._ask, post), works_here)
            actions[f"Posts.{post}.command"] = written_commands(
                self._space,
                f"Posts.{post}",
                self._desk.command,
                partial(self._trespass, post),
                works_here,
            )

    async def _command(self, caller: Identity, text: str) -> Sequence[str]:
        return certain(await self._desk.command(caller, text))

    async def _give(self, text: str, caller: Identity, destination: str = "") -> Sequence[str]:
        return await self._command(caller, f"{text} {destination}".rstrip())

    def _may_give(self, text: str, caller: Identity) -> bool:
        return not self._desk.forbidden(caller, text)

    async def _trespass(self, post: str, caller: Identity, text: str) -> None:
        veto = f"{caller.user} works at the post {caller.post}, not {post}"
        await self._desk.command(caller, text, veto="" if caller.role == Role.VIEWER else veto)

    async def _acknowledge(
        self, alarm: Alarm, caller: Identity, event_id: bytes, _: object
    ) -> None:
        if caller.role != Role.VIEWER:
            self._view.conditions.check_acknowledgement(alarm, event_id)
        result, _ = await self._command(caller, alarm.acknowledge)
        if result != Result.ACCEPTED:
            raise RefusalError(StatusCodes.BadUserAccessDenied)

    async def _objections(self, caller: Identity, texts: str) -> Sequence[str]:
        commands = texts.split("\n")
        if len(commands) > limits.OBJECTIONS_PER_CALL:
            raise RefusalError(StatusCodes.BadTooManyOperations)
        reasons = []
        for text in commands:
            reasons.append(self._desk.objections(caller, text).replace("\n", " "))
            await asyncio.sleep(0)
        return ["\n".join(reasons)]

    async def _why(self, _: Identity, name: str) -> Sequence[str]:
        try:
            return [self._explain(name)]
        except UserError:
            raise RefusalError(StatusCodes.BadNoMatch) from None

    async def _ask(self, post: str, caller: Identity, name: str) -> None:
        if not _works_at(post, caller):
            raise RefusalError(StatusCodes.BadUserAccessDenied)
        try:
            explanation = self._explain(name)
        except UserError as error:
            explanation = str(error)
        asked = name[: limits.COMMAND_CHARACTERS]
        await self._space.publish(
            {f"Posts.{post}.why": asked, f"Posts.{post}.explanation": explanation}
        )

    def _explain(self, name: str) -> str:
        return "\n".join(self._view.why(name[: limits.COMMAND_CHARACTERS]))

    async def _events(self, _: Identity, since: int) -> Sequence[str]:
        return [self._log.since(since)]

    async def _who_am_i(self, caller: Identity) -> Sequence[str]:
        return caller.user, caller.role, caller.post


def _works_at(post: str, caller: Identity) -> bool:
    return caller.post == post and caller.role != Role.VIEWER
