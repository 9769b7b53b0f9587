"""What an edited map would change, in sentences."""

from collections.abc import Iterator

from softplc.fieldio.iomap import IoMap, Wire


def differences(old: IoMap, new: IoMap) -> list[str]:
    return [*_of_devices(old, new), *_of_wires(old, new)]


def _of_devices(old: IoMap, new: IoMap) -> Iterator[str]:
    for name in sorted({*old.devices, *new.devices}):
        if name not in new.devices:
            yield f"- device {name} ({old.devices[name].endpoint})"
        elif name not in old.devices:
            yield f"+ device {name} ({new.devices[name].endpoint})"
        else:
            before, after = old.devices[name].settings(), new.devices[name].settings()
            for key in before | after:
                if before.get(key) != after.get(key):
                    change = f"{_shown(before.get(key))} -> {_shown(after.get(key))}"
                    yield f"~ device {name}: {key} {change}"


def _of_wires(old: IoMap, new: IoMap) -> Iterator[str]:
    old_tags = {(wire.device, wire.address): tag for tag, wire in old.wires.items()}
    new_tags = {(wire.device, wire.address): tag for tag, wire in new.wires.items()}
    for tag in sorted({*old.wires, *new.wires}):
        before, after = old.wires.get(tag), new.wires.get(tag)
        if _place(before) == _place(after):
            continue
        if before and after:
            line = f"~ {tag}: {_place(before)} -> {_place(after)}"
        else:
            line = f"{'-' if before else '+'} {tag}: {_place(before or after)}"
        if after and (was := old_tags.get((after.device, after.address), tag)) != tag:
            line += f"; that was {was}"
        if before and old.tags[tag].direction == "output":
            heir = new_tags.get((before.device, before.address))
            if heir is None or new.tags[heir].direction == "input":
                line += f"; nothing will write {before.address} any more"
        yield line


def _place(wire: Wire | None) -> str:
    return f"{wire.device} {wire.address}{' inverted' * wire.invert}" if wire else ""


def _shown(setting: object) -> str:
    if isinstance(setting, bool):
        return str(setting).lower()
    return "unset" if setting is None else str(setting)
