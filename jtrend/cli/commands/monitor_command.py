"""`jtrend monitor`: the events of a file or a live stream."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...support.terminal import printable
from ..options import checked_format
from ..outputs import emit
from ..reading import ReaderOptions, with_reader_options

if TYPE_CHECKING:
    from ...monitoring import Monitor


Record = dict[str, Any]


def _option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


@with_reader_options
def command(
    file: Annotated[
        str | None,
        typer.Argument(help="A table, or - for lines of `value` or `time,value` as they arrive."),
    ] = None,
    example: Annotated[str | None, _option("Bundled data: ozone, nile or nottem.", "NAME")] = None,
    state: Annotated[
        Path | None, _option("Resume from this file if it exists, and keep it up to date.", "FILE")
    ] = None,
    start: Annotated[int | None, _option("Values that set lambda. [default: 50]", "N")] = None,
    period: Annotated[
        str | None,
        _option(
            "A cycle to learn: its steps, or day, week, year or none. [default: from the dates]",
            "N",
        ),
    ] = None,
    lmbda: Annotated[
        float | None, _option("A fixed Box-Cox parameter; 1 for none.", "L", "--lmbda", "--lambda")
    ] = None,
    false_alarm_rate: Annotated[
        float | None, _option("Events per steady value. [default: 0.002]", "RATE")
    ] = None,
    alarms: Annotated[
        bool, _option("Also print each value that looks unusual on arrival.", None, "--alarms")
    ] = False,
    classifier: Annotated[
        str | None, _option("For --alarms: trained, naive, thesis or a saved classifier.", "RULE")
    ] = None,
    format: Annotated[
        str | None, _option("table (for a file), json (a line per event, for -) or csv.", "NAME")
    ] = None,
    *,
    reader: ReaderOptions,
) -> None:
    """Report outliers, steps, slope changes, drifts and stuck sensors as soon as they are known."""
    live_input = file == "-" and example is None
    format = format or ("json" if live_input else "table")
    format = checked_format("table" if format == "text" else format)
    if file is not None and not live_input and reader.bad_cells is None:
        reader = dataclasses.replace(reader, bad_cells="gap")
    frame = None if live_input else _measurements(reader.read(file, example))
    if state is not None and frame is not None and frame.shape[1] > 1:
        raise ValueError("--state holds one series: choose it with --columns")
    options: Record = {"start": start, "lmbda": lmbda, "false_alarm_rate": false_alarm_rate}
    options["classifier"] = _rule(classifier)
    given = {name: value for name, value in options.items() if value is not None}
    if period is not None:
        given["period"] = _period(period)
    live = _open(state, given)
    printer = _Printer(format, alarms, state)
    if frame is None:
        _follow(live, reader, printer)
        return
    for name, column in frame.items():
        live = live if state else type(live)(**live.options)
        column = _unseen(column, live)
        times = None if column.index.name == "step" else list(column.index)
        printer.feed(live, column.to_numpy(), times, name)
        _summarise(live, f"{name}: ")
    if format == "table" and not printer.printed:
        print("no events")


def _measurements(frame: Any) -> Any:
    """Without times, counters, identifiers and flags. A constant column may be a stuck sensor."""
    from ...io.not_series import IDLE

    marked = frame.attrs.get("not_series", {})
    left = {name: why for name, why in marked.items() if why not in IDLE}
    if len(left) in (0, frame.shape[1]):
        return frame
    named = ", ".join(f"{name} ({why})" for name, why in left.items())
    print(printable(f"note: not monitored: {named}; see --columns"), file=sys.stderr)
    return frame.drop(columns=list(left))


def _rule(name: str | None) -> Any:
    from ...monitoring import Classifier
    from ...monitoring.classifier.rules import RULES

    if name is None or name in RULES:
        return name
    if not Path(name).exists():
        raise ValueError(f"--classifier takes {', '.join(RULES)} or a file, not {name!r}")
    return Classifier.load(name)


def _period(text: str) -> int | str | None:
    from ...monitoring.clock import NAMED_PERIODS

    if text.isdecimal():
        return int(text)
    if text not in (*NAMED_PERIODS, "none"):
        raise ValueError(f"--period takes a number of steps, day, week, year or none, not {text!r}")
    return None if text == "none" else text


def _open(state: Path | None, given: dict[str, Any]) -> "Monitor":
    from ...monitoring import Monitor

    if state is None or not state.exists():
        live = Monitor(**{"period": "auto", **given})
        if state is not None:
            live.save(state)  # a path that cannot be written shows now, before values are lost
        return live
    live, wanted = Monitor.load(state), Monitor(**given).options
    for name in given:
        same_steps = name == "period" and live.count > 0 and wanted[name] == live.period
        if wanted[name] != live.options[name] and not same_steps:
            raise ValueError(
                f"{state} was begun with another --{name.replace('_', '-')}: leave the option "
                "out, or name a new state file"
            )
    return live


def _follow(live: "Monitor", reader: ReaderOptions, printer: "_Printer") -> None:
    from .monitor_lines import LineParser, arriving

    parser = LineParser(reader, live.count, live.last_time)
    for lines in arriving(sys.stdin.buffer):
        times, values = parser.parse(lines)
        printer.feed(live, values, times)
    _summarise(live)


def _unseen(column: Any, live: "Monitor") -> Any:
    """The rows after the last time that the monitor has seen. Rows without times are all new."""
    if live.count == 0 or column.index.name == "step":
        return column
    try:
        new = column[column.index > live.last_time]
    except (TypeError, ValueError):
        raise ValueError(
            f"the file's times do not follow on from {live.last_time}, where --state ends: "
            "name a new state file"
        ) from None
    if len(new) < len(column):
        skipped = len(column) - len(new)
        print(f"note: skipped {skipped} rows up to {live.last_time}, seen before", file=sys.stderr)
    return new


def _summarise(live: "Monitor", prefix: str = "") -> None:
    if not live.transformed:
        scale = "monitored untransformed, as there are zero or negative values"
    elif math.isnan(live.lmbda):
        scale = "still in the start sequence, and the first 20 values are not judged"
    else:
        scale = f"Box-Cox lambda {live.lmbda:.2f}"
    print(f"note: {printable(prefix)}{live.count} steps, {scale}{_cycle(live)}", file=sys.stderr)


def _cycle(live: "Monitor") -> str:
    if live.period is None:
        return ""
    if live.uses_cycle:
        text = f"; follows a cycle of {live.period} steps"
    else:
        text = f"; no cycle of {live.period} steps found so far"
    if live.options["period"] == "auto":
        text += " (--period sets another: day, week, year, none or a number)"
    return text


class _Printer:
    """Feeds a monitor, prints what it finds, and only then saves it, so that no event is lost."""

    def __init__(self, format: str, alarms: bool, state: Path | None) -> None:
        self.format, self.alarms, self.state, self.printed = format, alarms, state, 0

    def feed(self, live: "Monitor", values: Any, times: Any, series: Any = None) -> None:
        from ...monitoring import Event

        first = live.count
        update = live.update(values, times)
        events = list(update.events)
        for row in update.instant.nonzero()[0].tolist() if self.alarms else ():
            time = first + row if times is None else times[row]
            events.append(Event(time, "alarm", math.nan, math.nan, time, first + row, 0, ""))
        events.sort(key=lambda event: event.position + event.delay)
        named = {} if series is None else {"series": series}
        self._print(named | event._asdict() for event in events)
        if self.state is not None:
            live.save(self.state)

    def _print(self, records: Iterable[Record]) -> None:
        from ...report.exports import csv_line

        for raw in records:
            record = {name: _plain(value) for name, value in raw.items()}
            if self.format == "csv":
                if not self.printed:
                    emit(csv_line(record), None)
                emit(csv_line(record.values()), None)
            else:
                emit(json.dumps(record) if self.format == "json" else _sentence(record), None)
            self.printed += 1
        sys.stdout.flush()


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int | str):
        return None if value == "" else value
    return str(value).removesuffix(" 00:00:00")


def _sentence(record: Record) -> str:
    text = f"{record['series']}: " if "series" in record else ""
    word = "since" if record["kind"] == "stuck" else "at"
    text += f"{record['kind']} {word} {record['time']}"
    if record["kind"] == "stuck":
        text += f", at {record['size']:.6g} (known at {record['known']})"
    elif record["kind"] == "drift":
        text += f", {record['size']:+.4g} from the usual level"
    elif record["size"] is not None:
        unit = " per step" if record["kind"] == "slope" else ""
        text += f", {record['size']:+.4g}{unit}"
        text += f" (probability {record['probability']:.2f}, known at {record['known']})"
    if record["corrects"]:
        text += f", in place of the last {record['corrects']}"
    return printable(text)
