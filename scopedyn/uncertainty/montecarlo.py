"""The one Monte Carlo driver (JCGM 101): seeded, in blocks, on all cores, fixed or adaptive."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, quoted

# A model draws `count` trials from the generator, and returns its outputs with shape (outputs, count).
Model = Callable[[np.random.Generator, int], FloatArray]
# Called with the trials done, and the trials planned if that is known.
Progress = Callable[[int, int | None], None]

ADAPTIVE = "adaptive"
MIN_TRIALS = 100
_ADAPTIVE_TRIALS = 5_000_000
# JCGM 101 allows a stop after two batches, whose scatter is below a tenth of the truth one time in twelve.
_MIN_BATCHES = 5


@dataclass(frozen=True, eq=False)
class Simulation:
    """Each output's mean and standard deviation, and every trial of the kept outputs."""

    trials: int
    mean: FloatArray
    standard: FloatArray
    samples: FloatArray
    settled: bool | None  # None for a fixed number of trials
    _ordered: dict[int, FloatArray] = field(default_factory=dict, init=False, repr=False)

    def ordered(self, output: int = 0) -> FloatArray:
        """Return a kept output's trials in rising order."""
        if output not in self._ordered:
            self._ordered[output] = np.sort(self.samples[output])
        return self._ordered[output]

    def symmetric_interval(self, coverage: float, output: int = 0) -> tuple[float, float]:
        """Return the probabilistically symmetric coverage interval (7.7.1)."""
        low, high = _symmetric_interval(self.ordered(output), coverage)
        return float(low), float(high)

    def shortest_interval(self, coverage: float, output: int = 0) -> tuple[float, float]:
        """Return the shortest coverage interval (7.7.2)."""
        ordered = self.ordered(output)
        inside = _trials_inside(self.trials, coverage)
        first = int(np.argmin(ordered[inside:] - ordered[:-inside]))
        return float(ordered[first]), float(ordered[first + inside])


def trial_count(trials: int | float | str) -> int | None:
    """Return a number of trials as a user wrote it (100000, "1e6"), or None for "adaptive"."""
    if str(trials).strip().casefold() == ADAPTIVE:
        return None
    try:
        count = float(trials)
    except (ValueError, OverflowError):
        count = math.nan
    if not (count >= MIN_TRIALS and count.is_integer()):
        remedy = f'Give a whole number from {MIN_TRIALS} up, or "{ADAPTIVE}".'
        raise InputError(f"{quoted(trials)} is not a usable number of trials", remedy)
    caps.at_most(count, caps.TRIALS, "trials", "A million is enough for a 95 % interval.")
    return int(count)


def numerical_tolerance(standard: float, digits: int = 2) -> float:
    """Return half a unit in the last place of `standard` rounded to `digits` digits (7.9.2).

    >>> numerical_tolerance(0.9998, 3)
    0.005
    """
    if standard == 0:
        return 0.0
    exponent = int(f"{standard:.{digits - 1}e}".split("e")[1])
    return float(f"5e{exponent - digits}")


def validates(
    interval: tuple[float, float], estimate: float, expanded: float, standard: float, digits: int = 2
) -> bool:
    """Return whether a Monte Carlo interval confirms the first-order `estimate` ± `expanded` (clause 8)."""
    distance = max(abs(estimate - expanded - interval[0]), abs(estimate + expanded - interval[1]))
    return bool(distance <= numerical_tolerance(standard, digits))


def simulate(
    model: Model,
    trials: int | None,
    *,
    seed: int = 0,
    block: int = 10_000,
    keep: int | None = None,
    coverage: float = 0.95,
    digits: int = 2,
    strictness: float = 1.0,
    most: int = _ADAPTIVE_TRIALS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run `trials` trials or, with None, as many as settle the results to `digits` digits (7.9).

    The model gets `block` trials at a time, which bounds its memory. Only the first `keep` outputs (all by
    default) are stored and tested for settling. `strictness` divides the tolerance: clause 8 asks for 5.
    An adaptive run gives up after `most` trials. Each block has its own random stream, so the numbers do
    not depend on `threads`.
    """
    if seed < 0:
        raise InputError(f"the seed {seed} is negative", "Give a whole number from 0 up.")
    batch_blocks = math.ceil(max(10_000, 100 / (1 - coverage)) / block)
    kept: list[FloatArray] = []
    batches: list[FloatArray] = []
    done, mean, squares = 0, np.zeros(1), np.zeros(1)
    settled = None if trials else False
    with closing(_blocks(model, trials or min(most, _ADAPTIVE_TRIALS), block, seed, threads)) as blocks:
        for values, block_mean, block_squares in blocks:
            # Chan's update pools the moments without cancellation.
            count, shift = values.shape[1], block_mean - mean
            squares = squares + block_squares + shift**2 * done * count / (done + count)
            done += count
            mean = mean + shift * count / done
            kept.append(values if keep is None else values[:keep].copy())
            if progress:
                progress(done, trials)
            if trials is None and len(kept) % batch_blocks == 0:
                batches.append(_batch_results(np.hstack(kept[-batch_blocks:]), coverage))
                standard = np.sqrt(squares[:keep] / (done - 1))
                settled = _has_settled(
                    batches, [numerical_tolerance(u, digits) / strictness for u in standard]
                )
                if settled:
                    break
    return Simulation(done, mean, np.sqrt(squares / (done - 1)), np.hstack(kept), settled)


_Block = tuple[FloatArray, FloatArray, FloatArray]


def _blocks(
    model: Model, trials: int, block: int, seed: int, threads: int | None
) -> Generator[_Block, None, None]:
    """Yield each block's values, means and sums of squared deviations, in order."""
    from threadpoolctl import threadpool_limits

    def run(index: int) -> _Block:
        generator = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
        with np.errstate(all="ignore"):
            values = np.atleast_2d(model(generator, min(block, trials - index * block)))
            mean = values.mean(axis=1)
            squares = values.var(axis=1) * values.shape[1]
        if not np.isfinite(squares).all():
            raise InputError(
                "the model has no finite value in some Monte Carlo trials",
                "Check for an input whose distribution reaches outside the model's domain.",
            )
        return values, mean, squares

    workers = threads or min(os.cpu_count() or 1, 16)
    pending: deque[Future[_Block]] = deque()
    # One BLAS thread for each worker: more would fight over the cores, and change the order of sums.
    with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
        try:
            for index in range(math.ceil(trials / block)):
                pending.append(pool.submit(run, index))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _trials_inside(trials: int, coverage: float) -> int:
    return min(max(int(coverage * trials + 0.5), 1), trials - 1)


def _symmetric_interval(ordered: FloatArray, coverage: float) -> FloatArray:
    trials = ordered.shape[-1]
    inside = _trials_inside(trials, coverage)
    first = (trials - inside - 1) // 2
    return ordered[..., [first, first + inside]]


def _batch_results(values: FloatArray, coverage: float) -> FloatArray:
    ends = _symmetric_interval(np.sort(values), coverage).T
    return np.vstack([values.mean(axis=1), values.std(axis=1, ddof=1), ends])


def _has_settled(batches: Sequence[FloatArray], tolerances: Sequence[float]) -> bool:
    if len(batches) < _MIN_BATCHES:
        return False
    scatter = np.std(batches, axis=0, ddof=1) / math.sqrt(len(batches))
    return bool(np.all(2 * scatter <= np.array(tolerances)))
