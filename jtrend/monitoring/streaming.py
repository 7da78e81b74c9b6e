"""Monitoring one series as its values arrive."""

import os
from collections import deque
from typing import Any, NamedTuple

import jax
import numpy as np

from ..engine.batch import as_floats, is_instance
from ..support.arguments import Data
from . import loops, storage
from .classifier.discriminants import Classifier, as_record, from_record
from .configuration import configure
from .events import FIELDS, Event, announcements
from .filter.parameters import Parameters
from .packing import pack, unpack
from .state import WARM_UP, State
from .tracker import LONGEST_WAIT

_KIND, _VERSION = "jtrend monitor state", 1


class Update(NamedTuple):
    """What a value made known: numbers for one value, and arrays for a block.

    Attributes:
        instant: 1 if the value looks like a step or an outlier, else 0.
        previous: The delayed label of the value before: 0 steady, 1 step, 2 slope, 3 outlier.
        level, slope, sigma: As in the result of `monitor`; NaN until the warm-up is over.
        events: The events that became known.
    """

    instant: Any
    previous: Any
    level: Any
    slope: Any
    sigma: Any
    events: list[Event]


class _Recent(NamedTuple):
    """An observed value that an event may still be about."""

    position: int
    time: Any
    time_before: Any
    deviation: float
    outlier_probability: float


class Monitor:
    """`monitor` for a live series: constant cost per value, and a state that can be saved.

    The arguments are those of `monitor`, and so are the answers, however the values are split.

    Attributes:
        count: The number of values taken in, gaps included.
        last_time: The time of the last one.

    >>> live = Monitor(lmbda=1)
    >>> _ = live.update(np.sin(np.arange(60.0) ** 2))
    >>> int(live.update(9.0).instant), [event.kind for event in live.update(0.1).events]
    (1, ['outlier'])
    """

    def __init__(
        self,
        start: int = 50,
        *,
        lmbda: float | None = None,
        false_alarm_rate: float = 0.002,
        classifier: str | Classifier = "trained",
        parameters: Parameters | None = None,
    ) -> None:
        self._configuration = configure(start, lmbda, false_alarm_rate, classifier, parameters)
        with jax.enable_x64(True):
            self._settings = jax.device_put(self._configuration.settings())
        self._state: Any = None  # packed
        self._lmbda = np.full(1, np.nan)
        self._head: list[tuple[int, float]] = []  # the start sequence, with positions
        self._recent: deque[_Recent] = deque(maxlen=LONGEST_WAIT + 1)
        self.count = 0
        self.last_time: Any = None

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that would make a new monitor like this one."""
        chosen = self._configuration
        return {
            "start": chosen.start,
            "lmbda": chosen.lmbda,
            "false_alarm_rate": chosen.false_alarm_rate,
            "classifier": chosen.classifier if chosen.rule == "trained" else chosen.rule,
            "parameters": chosen.classifier.parameters,
        }

    @property
    def lmbda(self) -> float:
        """The Box-Cox parameter from the start sequence; NaN until that is complete."""
        return float(self._lmbda[0])

    @property
    def transformed(self) -> bool:
        """False once a zero or a negative value has ruled the transformation out."""
        if self._state is None:
            return all(value > 0 for _, value in self._head)
        return bool(self._unpacked().positive[0])

    def update(self, y: Data, time: Any = None) -> Update:
        """Take in one value or a block; NaN and None are gaps.

        `time` labels the value, or each value of a block, in events. It defaults to a pandas
        Series' index, or else to positions. After an error, nothing has been taken in.
        """
        given = np.asarray(as_floats(y, "y"), float)
        if given.ndim > 1:
            raise ValueError("a Monitor follows one series: give one value or a sequence of them")
        values = given.reshape(-1)
        if np.isinf(values).any():
            raise ValueError("y holds an infinity: give NaN to have it treated as a gap")
        if time is None:
            indexed = is_instance(y, "pandas", "Series")
            times = y.index if indexed else range(self.count, self.count + len(values))
        else:
            times = [time] if given.ndim == 0 else time
        if isinstance(times, str) or not hasattr(times, "__len__") or len(times) != len(values):
            raise ValueError(f"time must hold one label for each of the {len(values)} values")

        *columns, events = self._take(values, list(times))
        return Update._make([*(column.reshape(given.shape)[()] for column in columns), events])

    def _take(self, values: np.ndarray, times: list[Any]) -> Update:
        observed = np.flatnonzero(~np.isnan(values)).tolist()
        start = self._configuration.start
        head = self._head + [
            (self.count + row, float(values[row])) for row in observed[: start - len(self._head)]
        ]
        state, lmbda, fed = self._state, self._lmbda, values
        with jax.enable_x64(True):
            if len(self._head) < start == len(head):
                lmbda = self._configuration.lambda_from(_columns(head, start)[0], start)
            if state is None and len(head) >= min(WARM_UP, start):
                state, fed = self._begin(head), self._with_held_back(values)
            if state is None or not len(values):
                zero, blank = np.zeros(len(values), np.int8), np.full(len(values), np.nan)
                report = dict.fromkeys(("level", "slope", "sigma", "deviation"), blank)
                report |= dict.fromkeys(("instant", "delayed", "outliers", "change"), zero)
                report["outlier_probability"] = blank
            else:
                state, reports = loops.advance(state, fed[None], lmbda, self._settings)
                report = {k: v[0, -len(values) :] for k, v in reports._asdict().items()}

        events = self._events(report, observed, times)
        self._state, self._lmbda, self._head = state, lmbda, head
        self.count += len(values)
        self.last_time = times[-1] if times else self.last_time
        names = ("instant", "delayed", "level", "slope", "sigma")
        return Update._make([*(report[name] for name in names), events])

    def _begin(self, head: list[tuple[int, float]]) -> jax.Array:
        values, times = _columns(head, self._configuration.start)
        early = self._configuration.lambda_from(values, WARM_UP)
        return loops.begin(values, times, early, self._settings)

    def _with_held_back(self, values: np.ndarray) -> np.ndarray:
        """`values`, after those that arrived before there were enough to begin."""
        first = self._head[0][0] if self._head else self.count
        earlier = np.full(self.count - first, np.nan)
        for position, value in self._head:
            earlier[position - first] = value
        return np.concatenate([earlier, values])

    def _events(self, report: dict[str, Any], observed: list[int], times: list[Any]) -> list[Event]:
        """The block's events. Its last observed values are then remembered for later ones."""

        def recall(position: int) -> _Recent:
            row = position - self.count
            if row < 0:
                return next(past for past in self._recent if past.position == position)
            before = times[row - 1] if row else self.last_time
            as_outlier = (float(report[name][row]) for name in _Recent._fields[3:])
            return _Recent(position, times[row], before, *as_outlier)

        def label(position: int) -> Any:
            if position >= self.count - 1:
                return times[position - self.count] if position >= self.count else self.last_time
            past = next(past for past in self._recent if past.position >= position)
            return past.time if past.position == position else past.time_before

        events: list[Event] = []
        for row in np.flatnonzero(report["outliers"] | report["change"]).tolist():
            fields = {name: report[name][row] for name in FIELDS}
            events += announcements(self.count + row, fields, label, lambda at: recall(at)[3:])
        self._recent.extend([recall(self.count + row) for row in observed[-LONGEST_WAIT - 1 :]])
        return events

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the options and the state as versioned JSON. A crash leaves the old file whole."""
        chosen = self._configuration
        record = {
            "options": vars(chosen) | {"classifier": as_record(chosen.classifier)},
            "count": self.count,
            "last_time": self.last_time,
            "lmbda": self._lmbda,
            "head": self._head,
            "recent": list(self._recent),
            "state": None if self._state is None else storage.leaves_by_name(self._unpacked()),
        }
        storage.write(path, _KIND, _VERSION, record)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Monitor":
        """Resume from a file that `save` wrote."""
        return storage.read(path, _KIND, _VERSION, cls._from_record)

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> "Monitor":
        options = record["options"]
        rule, trained = options.pop("rule"), from_record(options.pop("classifier"))
        classifier = trained if rule == "trained" else rule
        live = cls(**options, classifier=classifier, parameters=trained.parameters)
        live.count, live.last_time = int(record["count"]), record["last_time"]
        live._lmbda = np.array(record["lmbda"], float).reshape(1)
        live._head = [(int(position), float(value)) for position, value in record["head"]]
        live._recent.extend(_Recent(*row) for row in record["recent"])
        if record["state"] is not None:
            live._state = pack(storage.filled(_layout(), record["state"]), np.dtype(float))
        return live

    def _unpacked(self) -> State:
        return unpack(np.asarray(self._state), _layout())

    def __repr__(self) -> str:
        return (
            f"Monitor(count={self.count}, lmbda={self.lmbda:.3g}, transformed={self.transformed})"
        )


def _layout() -> State:
    with jax.enable_x64(True):
        return loops.state_layout(np.dtype(float))


def _columns(head: list[tuple[int, float]], start: int) -> tuple[np.ndarray, np.ndarray]:
    """The start sequence's values and positions, each shaped (1, start) and padded with NaN."""
    positions, values = np.array(head + [(np.nan, np.nan)] * (start - len(head))).T
    return values[None], positions[None]
