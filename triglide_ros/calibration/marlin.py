"""Takes a printer from a terminal's log of Marlin's M503."""

import re

from triglide_ros.calibration.commands import Commands, Word, cited, words
from triglide_ros.calibration.printer import Place, Printer, Taken
from triglide_ros.errors import InputError

_SETTING = re.compile(r"(?<![A-Za-z0-9])(G2[01]|M(?:92|20[136]|66[56]|851))(?![0-9.])([^;(*]*)")
_REPLY = re.compile(r"echo:", re.IGNORECASE)
_SENT = re.compile(r"\bsen[dt](ing)?\b|>>>", re.IGNORECASE)


def marlin_printer(file: str, text: str, height: float | None = None) -> Printer:
    """`height` [mm] is the nozzle's at home, for a dump that has no M665 H."""
    dump, warnings = _last_dump(file, text)
    delta = dump.of("M665")
    if "G20" in {word.name for word in dump.of("units").values()}:
        raise InputError(f"{file}: the dump is in inches; send G21, then M503 again")
    if not {"L", "R"} <= delta.keys():
        raise InputError(
            f"{file}: the last M503 dump has no M665 with L and R: it is cut short, or the machine"
            " is not a linear delta"
        )
    # B was the calibration radius, and is a rod's trim only between its neighbours.
    has_trims = {"A", "C"} <= delta.keys()
    trims, trimmed = dump.trims("M665", "ABC" if has_trims else "")
    rods = [delta["L"].number + trim for trim in trims or [0.0] * 3]
    printer = Printer(
        firmware="Marlin",
        rods=Taken(rods, cited([delta["L"], *trimmed])),
        radius=dump.positive("M665", "R", "the delta radius"),
        angles=dump.angles(),
        heights=_heights(dump, height, warnings),
        steps=dump.steps(),
        rates=dump.rates(speed_unit=1.0),
        warnings=warnings,
    )
    if "B" in delta and not has_trims:
        probed = dump.positive("M665", "B", "the calibration radius")
        why = f"the dump has no printable radius, so the calibration radius, {probed.source}"
        printer.usable_radius = Taken(probed.value, why, assumed=True)
    offsets, used = dump.trims("M206", "XYZ")
    if any(offsets):
        warnings.append(f"{cited(used)}: the home offset is not applied")
    return printer


def _last_dump(file: str, text: str) -> tuple[Commands, list[str]]:
    """A dump starts with the units, or where a command comes round again."""
    lines = list(enumerate(text.split("\n"), start=1))
    replies = [(at, line) for at, line in lines if _REPLY.search(line)]
    if not any(_SETTING.search(line) for _, line in replies):
        replies = [(at, line) for at, line in lines if not _SENT.search(line)]
    dumps, seen = [Commands(file)], set[str]()
    for at, line in replies:
        found = _SETTING.search(line.partition(";")[0])
        if not found or '"' in line:  # quoted, it is a complaint about a command
            continue
        code, place = found[1], Place(file, at)
        is_units = code.startswith("G")
        given = {} if is_units else words(code, found[2], place)
        if not is_units and not given.keys() & set("XYZL"):  # a further extruder's line
            continue
        if seen and (is_units or code in seen):
            dumps.append(Commands(file))
            seen = set()
        seen.add(code)
        dumps[-1].of("units" if is_units else code).update(given or {"G": Word(code, "", place)})
    several = [f"{file} holds {len(dumps)} dumps, and the last is used"] if len(dumps) > 1 else []
    return dumps[-1], several


def _heights(dump: Commands, height: float | None, warnings: list[str]) -> Taken:
    """After touching its switch, each carriage backs off by its M666. That pose is z = H."""
    adjustments, used = dump.trims("M666", "XYZ")
    if len(used) < 3:
        raise InputError(f"{dump.file}: the last M503 dump lacks M666 X Y Z; copy the whole of it")
    if max(adjustments) > 0.0:
        raise InputError(
            f"{cited(used)}: {max(adjustments):g} is above 0, but a carriage can only back off from"
            " its switch; calibrate in Marlin again"
        )
    if height is not None:
        return Taken([height - each for each in adjustments], f"--height; {cited(used)}")
    if "H" not in dump.of("M665"):
        raise InputError(
            f"{dump.file}: M665 has no H, as in Marlin 1.1.0; give the nozzle's height above the"
            " bed at home (M114 after G28) with --height"
        )
    used.insert(0, dump.of("M665")["H"])
    top, probe = used[0].number, dump.of("M851")
    if "Z" in probe and (offset := probe["Z"].number):
        # Only Marlin 2 prints the probe's X and Y. In doubt, the lower top keeps clear of the bed.
        if "X" in probe or offset > 0.0:
            top -= offset
            used.append(probe["Z"])
        warnings.append(
            f"{probe['Z'].place}: Marlin 2 takes the probe's offset of {offset:g} mm from H, and"
            f" older versions may not; z at home is taken as {top:g} mm. If M114 after G28 says"
            " otherwise, give that with --height"
        )
    return Taken([top - each for each in adjustments], cited(used))
