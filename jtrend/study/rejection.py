"""Counting how often a test rejects under a stack of trends, all on the same noise."""

import math
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from ..engine.status import Source
from ..engine.tails import fold
from ..nulls.pvalues import add_pvalues, choose_sources
from ..runtime.draws import host_share, simulate, simulate_chunks, sum_over_hosts
from ..support.arguments import (
    MAX_KEPT,
    MAX_SIMS,
    Key,
    flag,
    is_traced,
    key_words,
    one_of,
    probability,
    whole_number,
)
from ..support.terminal import progress_bar
from .critical import Rule, rules_at
from .noises import Noise, checked_noise
from .subjects import Subject, reusable
from .trials import CRITICAL_STREAM, POWER_STREAM, Inputs, Trial, laid_out, whole_series

Critical: TypeAlias = Literal["test", "simulated", "randomized"]

_ROWS_PER_PASS = 16
_SCORES_PER_PASS = 512
_SENSITIVITY_DRAWS = 20_000
_NUDGE = 0.25
_SINGLE_PRECISION_RANGE = 100.0


class NoAnswerError(ValueError):
    """The test failed on every simulated series."""


class Rates(NamedTuple):
    """Each shaped (trend, *outputs)."""

    power: np.ndarray
    stderr: np.ndarray
    failed: np.ndarray


class Study:
    """A subject, a noise and a rejection rule, to be tried on any trends."""

    def __init__(
        self,
        subject: Subject,
        noise: Any,
        alpha: float,
        critical: Critical,
        n_sims: int,
        key: Key,
        progress: bool | None = None,
    ) -> None:
        if is_traced(subject.options, noise, alpha, key):
            raise ValueError("power counts rejections, and cannot be traced: use smooth_power")
        self.subject, self.noise = reusable(subject), checked_noise(noise, subject.n)
        self.alpha, self.words = probability("alpha", alpha), key_words(key)
        self.progress = None if progress is None else flag("progress", progress)
        one_of("critical", critical, get_args(Critical))
        self.critical = "simulated" if critical == "test" and subject.plan is None else critical
        # Under AR(1) the verdict rests on the estimated coefficient too, so p-values are ranked.
        self._by_pvalue = subject.plan is not None and (
            self.critical == "test" or subject.plan.dependence != "none"
        )
        self._tails = 1 if self._by_pvalue else len(subject.folds)
        # A simulated critical value needs all its draws at once.
        kept = MAX_KEPT // (self._tails * math.prod(subject.outputs))
        self.n_sims = whole_number(
            "n_sims", n_sims, 1, MAX_SIMS if self.critical == "test" else kept
        )
        self._rules: dict[Any, list[Rule]] = {}
        least = math.ceil(5 * self._tails / self.alpha)
        if self.critical != "test" and self.n_sims < least:
            raise ValueError(f"n_sims must be at least {least:,} to find the critical value")

    def dtype_for(self, trends: np.ndarray) -> Any:
        """float32, unless its rounding could matter beside the noise."""
        scale = self.noise.parameters.get("scale", 1) if isinstance(self.noise, Noise) else math.nan
        fits = 1e-3 <= scale <= 1e3 and np.abs(trends).max() <= _SINGLE_PRECISION_RANGE * scale
        return np.float32 if fits else np.float64

    def _pvalues(self, outcome: dict[str, Any], inputs: Inputs, run: dict[str, Any]) -> np.ndarray:
        plan, shape = self.subject.plan, outcome["score"].shape
        assert plan is not None
        flat = {name: column.ravel() for name, column in outcome.items()}
        if isinstance(self.noise, Noise):  # its ties are only rounding
            flat["tied"] = np.zeros_like(flat["tied"])
        values = np.empty(0)
        if np.any((choose_sources(plan, flat, np) == Source.PERMUTATION) & (flat["status"] == 0)):
            again: Any = inputs._replace(means=inputs.means[: shape[1]])
            values = simulate(Trial(whole_series), again, **run, progress=False)["values"]
            values = np.moveaxis(values.reshape(-1, *self.subject.shape), 1, -1).astype(float)
        return add_pvalues(plan, values, flat)["pvalue"].reshape(shape)

    def _evidence(
        self, trends: np.ndarray, stream: int, dtype: Any
    ) -> Iterator[tuple[int, list[np.ndarray], np.ndarray]]:
        """Chunks of (first draw, evidence for each tail, failures), shaped (draw, trend, ...)."""
        subject, used = self.subject, len(trends)
        # All stacks share one compiled shape, unless the spare rows would be wide.
        rows = np.minimum(np.arange(used if subject.outputs else _ROWS_PER_PASS), used - 1)
        means = laid_out(subject, trends[rows], np)
        inputs: Any = Inputs(subject.options, self.noise, means, np.int32(used), np.uint32(stream))
        run = {"length": subject.shape[0], "words": self.words, "dtype": dtype}
        first, stop = host_share(0, self.n_sims)
        for chunk in simulate_chunks(Trial(subject.measure), inputs, **run, start=first, stop=stop):
            outcome = {name: column[:, :used] for name, column in chunk.items()}
            score, hows = outcome["score"], subject.folds
            if self._by_pvalue:
                span = {"start": first, "stop": first + len(score)}
                score, hows = self._pvalues(outcome, inputs, run | span), ("lower",)
            failed = np.isnan(score)
            clean = hows == ("upper",) and not failed.any()
            yield first, [score] if clean else [fold(score, how, np) for how in hows], failed
            first += len(score)

    def rules(self, dtype: Any) -> list[Rule]:
        """The rule of each tail, shaped (tail, *outputs), then of a lower and a higher level."""
        if dtype in self._rules:
            return self._rules[dtype]
        kind = np.float64 if self._by_pvalue else dtype
        null = np.zeros((self._tails, *self.subject.outputs, self.n_sims), kind)
        flat = np.zeros((1, self.subject.n))
        with progress_bar("Finding the critical value", self.n_sims, self.progress) as report:
            for first, tails, failed in self._evidence(flat, CRITICAL_STREAM, dtype):
                for row, tail in zip(null, tails, strict=True):
                    row[..., first : first + len(tail)] = np.moveaxis(tail[:, 0], 0, -1)
                report(first + len(failed))
        level = self.alpha / self._tails
        nudge = _NUDGE * min(level, 1 - level)
        rules = rules_at(sum_over_hosts(null), [level, level - nudge, level + nudge])
        if self.critical != "randomized":
            rules[0] = rules[0]._replace(chance=0 * rules[0].chance)
        return self._rules.setdefault(dtype, rules)

    def _tally(self, trends: np.ndarray, dtype: Any, report: Any) -> np.ndarray:
        """Rejections, failures, and for each tail the rejections gained by nudging its level."""
        own = Rule(np.array([-self.alpha * (1 + 1e-9)]), np.zeros(1))
        rules = [own] if self.critical == "test" else self.rules(dtype)
        total = np.zeros((2 + self._tails, len(trends), *self.subject.outputs))
        for first, tails, failed in self._evidence(trends, POWER_STREAM, dtype):
            total[1] += failed.sum(axis=0) if failed.any() else 0
            for side, tail in enumerate(tails):
                rule, *nudged = (Rule(each.value[side], each.chance[side]) for each in rules)
                total[0] += rule.rejections(tail)
                if nudged and first < _SENSITIVITY_DRAWS:
                    head = tail[: _SENSITIVITY_DRAWS - first]
                    total[2 + side] += nudged[1].rejections(head) - nudged[0].rejections(head)
            report(first + len(failed))
        return total

    def rates(self, trends: np.ndarray) -> Rates:
        """The rejection rate under each row of `trends`."""
        count, dtype = self.n_sims, self.dtype_for(trends)
        rows = max(1, min(_ROWS_PER_PASS, _SCORES_PER_PASS // math.prod(self.subject.outputs)))
        groups = [trends[start : start + rows] for start in range(0, len(trends), rows)]
        if self.critical != "test":
            self.rules(dtype)
        with progress_bar("Simulating", count * len(groups), self.progress) as report:
            tallies = [
                self._tally(group, dtype, lambda done, past=past * count: report(past + done))
                for past, group in enumerate(groups)
            ]
        rejected, failed, *gained = sum_over_hosts(np.concatenate(tallies, axis=1))
        if (failed == count).all():
            raise NoAnswerError(
                f"{self.subject.name} has no answer for any simulated series of {self.subject.n} "
                "values: check its options against n"
            )
        power, level = rejected / count, self.alpha / self._tails
        # A simulated critical value misses its level by a binomial error, which moves the power.
        width = 2 * _NUDGE * min(level, 1 - level) * min(count, _SENSITIVITY_DRAWS)
        spread = sum((each / width) ** 2 for each in gained) * level * (1 - level)
        return Rates(power, np.sqrt((power * (1 - power) + spread) / count), failed / count)
