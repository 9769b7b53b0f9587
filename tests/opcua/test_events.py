"""Alarms as conditions, OPC UA events, and the list of recent events."""

import json

import pytest
from asyncua import ua
from asyncua.ua import uaerrors

from tests.support.opcua import call, eventually, ours, read, stock_client

AG = "RAR.A1.alarm_AG"
FIELDS = ["", "EventId", "EventType", "SourceName", "Message", "Severity", "Retain", "User"]
FIELDS += ["Command", "Result", "ActiveState/Id", "AckedState/Id"]
REFRESH_START = ua.NodeId(ua.ObjectIds.RefreshStartEventType)
REFRESH_END = ua.NodeId(ua.ObjectIds.RefreshEndEventType)


class Listener:
    def __init__(self):
        self.events = []

    def event_notification(self, event):
        self.events.append(dict(zip(FIELDS, (it.Value for it in event.event_fields), strict=True)))

    def about(self, alarm):
        return [each for each in self.events if each[""] == ours(f"{alarm}.condition")]


async def listen(client, of_type, emitter=ua.ObjectIds.Server):
    wanted = ua.EventFilter()
    for path in FIELDS:
        steps = [ua.QualifiedName(step) for step in path.split("/") if step]
        attribute = ua.AttributeIds.Value if path else ua.AttributeIds.NodeId
        wanted.SelectClauses.append(
            ua.SimpleAttributeOperand(BrowsePath=steps, AttributeId=attribute)
        )
    operand = ua.LiteralOperand(ua.Variant(client.get_node(of_type).nodeid))
    wanted.WhereClause.Elements.append(ua.ContentFilterElement(ua.FilterOperator.OfType, [operand]))
    listener = Listener()
    listener.subscription = await client.create_subscription(20, listener)
    await listener.subscription.subscribe_events(emitter, evfilter=wanted, queuesize=1)
    return listener


async def acknowledge(client, alarm, event_id):
    method = ua.NodeId(ua.ObjectIds.AcknowledgeableConditionType_Acknowledge)
    condition = client.get_node(ours(f"{alarm}.condition"))
    await condition.call_method(method, event_id, ua.LocalizedText("seen"))


async def refresh(client, subscription_id):
    await client.get_node(ua.ObjectIds.ConditionType).call_method(
        ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh),
        ua.Variant(subscription_id, ua.VariantType.UInt32),
    )


def states(events):
    return [(each["ActiveState/Id"], each["AckedState/Id"], each["Retain"]) for each in events]


async def test_an_alarm_comes_is_acknowledged_and_goes(rig, scada):
    listener = await listen(scada, ua.ObjectIds.ConditionType)

    rig.play("fail RAR.A1\nwait 2s")
    (raised,) = await eventually(lambda: listener.about(AG))
    assert (await read(scada, AG), await read(scada, f"{AG}_unacknowledged")) == (True, True)
    assert raised["SourceName"] == "RAR.A1"
    assert "A1" in raised["Message"].Text

    await acknowledge(scada, AG, raised["EventId"])
    assert await read(scada, f"{AG}_unacknowledged") is False
    assert await read(scada, f"{AG}.condition.AckedState.Id") is True
    rig.play("repair RAR.A1")

    await eventually(lambda: len(listener.about(AG)) == 3)
    assert states(listener.about(AG)) == [
        (True, False, True),
        (True, True, True),
        (False, True, False),
    ]
    assert [each.order.text for each in rig.requests] == ["RA RAR A1"]
    assert all(each["Command"] is None for each in listener.events)


async def test_a_refresh_gives_an_alarm_that_was_over_before_anybody_looked(rig, scada):
    rig.play("fail RAR.A1\nwait 2s\nrepair RAR.A1")
    listener = await listen(scada, ua.ObjectIds.AlarmConditionType, ours("RAR"))

    await refresh(scada, listener.subscription.subscription_id)

    await eventually(lambda: listener.events and listener.events[-1]["EventType"] == REFRESH_END)
    assert listener.events[0]["EventType"] == REFRESH_START
    assert states(listener.about(AG)) == [(False, False, True)]


async def test_only_an_alarm_that_was_seen_can_be_acknowledged(rig, scada):
    rig.play("fail RAR.A1\nwait 2s")
    first = await read(scada, f"{AG}.condition.EventId")
    await acknowledge(scada, AG, first)
    with pytest.raises(uaerrors.BadConditionBranchAlreadyAcked):
        await acknowledge(scada, AG, first)

    rig.play("repair RAR.A1")
    rig.play("fail RAR.A1\nwait 2s")
    with pytest.raises(uaerrors.BadEventIdUnknown):
        await acknowledge(scada, AG, first)

    assert await read(scada, f"{AG}_unacknowledged") is True


async def test_a_post_without_control_acknowledges_nothing(rig):
    rig.play("fail RAR.A1\nwait 2s")
    async with stock_client(rig.url, "ctc") as ctc:
        with pytest.raises(uaerrors.BadUserAccessDenied):
            await acknowledge(ctc, AG, await read(ctc, f"{AG}.condition.EventId"))

        assert await read(ctc, f"{AG}_unacknowledged") is True


async def test_a_command_is_an_event_with_its_user(scada):
    listener = await listen(scada, ours("Types.CommandEvent"))

    await call(scada, "RAR.A1.BA")
    await call(scada, "RAR.A1.MA")

    await eventually(lambda: len(listener.events) == 2)
    assert [
        (it["SourceName"], it["User"], it["Command"], it["Result"]) for it in listener.events
    ] == [
        ("RAR.A1", "anonymous", "BA RAR A1", "accepted"),
        ("RAR.A1", "anonymous", "MA RAR A1", "refused"),
    ]


async def test_an_occupation_is_a_train_event_but_a_stale_input_is_not(rig, scada):
    listener = await listen(scada, ours("Types.TrainEvent"))

    rig.play("stale RAR.CV3")
    rig.play("fresh RAR.CV3")
    rig.play("wait 2s")
    rig.play("occupy RAR.CV1")

    await eventually(lambda: listener.events)
    assert [each["Message"].Text for each in listener.events] == ["RAR.CV1 is occupied"]


async def test_the_recent_events_go_on_from_a_number(rig, scada):
    since = await read(scada, "Interlocking.last_event")
    await call(scada, "Interlocking.Command", "I RAR E1 S1/3")
    rig.play("wait 5s")
    await call(scada, "Interlocking.Command", "no\nsuch\x1b[2J thing")

    events = json.loads(await call(scada, "Interlocking.Events", since))

    assert [each["number"] for each in events] == list(range(since + 1, since + 1 + len(events)))
    assert (events[0]["kind"], events[0]["command"]) == ("command", "I RAR E1 S1/3")
    assert "RAR.E1.aspect is caution" in [each["text"] for each in events]
    assert events[-1]["text"].isprintable()
    assert await call(scada, "Interlocking.Events", events[-1]["number"]) == "[]"


async def test_a_message_that_was_never_sent_cannot_be_republished(scada):
    number = (await scada.create_subscription(100)).subscription_id
    request = ua.RepublishRequest()
    request.Parameters = ua.RepublishParameters(SubscriptionId=number, RetransmitSequenceNumber=9)

    with pytest.raises(uaerrors.BadMessageNotAvailable):
        await scada.uaclient.protocol.send_request(request)


async def test_a_clients_odd_filter_does_not_stop_the_others_values(rig, scada):
    subscription = await scada.create_subscription(20, Listener())
    await subscription.deadband_monitor(scada.get_node(ours("RAR.E1.destination")), 1.0)

    await call(scada, "RAR.E1.I", "S1/3")

    assert await read(scada, "RAR.E1.destination") == "S1/3"
