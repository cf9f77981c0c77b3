"""Partial moments at any points, to the accuracy that the caller needs and by the cheapest means that give it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from claimsum.engine.errors import TooLarge
from claimsum.engine.laws.tails import CDF, DENSITY, EXCESS, EXCESS_2, MASS, SF, Bulk, Tails
from claimsum.engine.methods.exact.ceded import Ceded, ceded
from claimsum.engine.methods.exact.contour import DENSITY_ROW, MASS_ROW, MOMENTS, Contour
from claimsum.engine.methods.exact.damped import damped_contours
from claimsum.engine.methods.exact.effort import Effort
from claimsum.engine.methods.exact.ends import settle_ends
from claimsum.engine.methods.exact.extremes import bound_extremes
from claimsum.engine.methods.exact.planning import tilted_contours
from claimsum.engine.methods.exact.shortcuts import Shortcuts
from claimsum.engine.methods.exact.window import Window
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import EPS, Array

Need: TypeAlias = Callable[[Tails], Array]  # for each point, its error over the error allowed
_CACHE_SIZE = 1 << 23
_NEAREST = 1e-100  # a contour for a point closer to 0 would overflow
_INPUT_NOISE = 4e-14  # the relative error that special functions and rounded parameters may bring


class Solver:
    """Keeps its latest windows, since a search for a quantile returns to the same stretch."""

    def __init__(self, node: Node, tolerance: float) -> None:
        self.node, self.tolerance = node, tolerance
        self.bulk = Bulk(node.cumulants[0], node.cumulants[1], 16 * EPS)
        self.windows: list[Window] = []
        self.margin = 0.0  # room to leave around the points, for a caller that will ask again nearby
        self._effort = Effort()
        self.shortcuts = Shortcuts(node, self.bulk, tolerance)
        self._ceded: dict[float, Ceded] = {}

    def solve(self, x: Array, need: Need, known: Tails | None = None) -> Tails:
        """Returns the best that can be had, whether or not that meets the need."""
        if known is None and (known := self.shortcuts.tails(x)) is not None and (need(known) <= 1).all():
            return known
        job = _Job(self, known or Tails.unknown(x), need, fresh=known is None)
        for window in self.windows[::-1]:
            job.work([(window, np.flatnonzero(job.failing & (x >= window.contour.low) & (x <= window.contour.high)))])
        job.work(list(self._windows(partial(damped_contours, margin=self.margin), x, job.failing)))
        if job.failing.any():
            self._persevere(job)
        return job.found

    def _persevere(self, job: "_Job") -> None:
        x, value = job.found.x, job.found.value
        costly = any(window.size >= 8192 and window.is_intricate for window in self.windows)
        gentle = partial(damped_contours, margin=self.margin, gentle=True)
        job.work(list(self._windows(gentle, x, job.failing & (job.prospect < 100) & (not costly))))
        slack = 1.0 if costly else 2.0 if self.tolerance < 1e-8 else 4.0
        # First for the second moment, in wide groups. Then for the probability alone, and from either side.
        for order, leeway in ((2, slack), (0, 1.0)):
            for sign in (1, -1):
                own, other = (value[SF], value[CDF])[::sign]
                chosen = job.failing & ((own <= other) | (order == 0) & (other > 1e-4)) & (not self._effort.is_spent)
                for task in self._windows(partial(tilted_contours, sign=sign, slack=leeway, order=order), x, chosen):
                    job.work([task])
        job.settle()

    def _windows(
        self, plan: Callable[[Node, Array], Iterator[tuple[Contour, Array]]], x: Array, chosen: Array
    ) -> Iterator[tuple[Window, Array]]:
        points = np.flatnonzero(chosen & (x > _NEAREST))
        for contour, members in plan(self.node, x[points]) if points.size else ():
            while self.windows and (len(self.windows) > 32 or sum(w.size for w in self.windows) > _CACHE_SIZE):
                del self.windows[0]
            try:
                self.windows.append(Window(contour, self._effort))
            except (TooLarge, MemoryError):
                continue
            yield self.windows[-1], points[members]

    def read(self, window: Window, x: Array) -> tuple[Tails, Array]:
        """Both sides' values with their errors, and the part of each error that refining the window could remove."""
        contour, (value, fixed, loose) = window.contour, window.read(x)
        tails, side = Tails.unknown(x), contour.side
        tails.value[side], tails.value[MASS:] = value[MOMENTS], value[MASS_ROW:]
        np.maximum(tails.value, 0.0, out=tails.value)
        error = fixed + loose + _INPUT_NOISE * np.abs(value)
        error[DENSITY_ROW] = error[0]  # the density only guides a search: keep the one that came with the best cdf
        tails.error[side], tails.error[MASS:] = error[MOMENTS], error[MASS_ROW:]
        if contour.cap is not None:
            self._uncap(tails, contour.cap.amount)
            # The spill's size is at most the point, plus what capping took away.
            tails.error[SF:DENSITY] += contour.cap.spill * (4 * x) ** np.array([[0], [1], [2], [0]])
        tails.complete(side, self.bulk)
        return tails, loose[[0, 1, 2, 0, 1, 2, MASS_ROW, 0]]

    def _uncap(self, tails: Tails, cap: float) -> None:
        if cap not in self._ceded:
            self._ceded[cap] = ceded(self.node, cap)
        first, second, size = self._ceded[cap].excess(tails.x)
        for row, order, extra, error in ((EXCESS, 1, first, first), (EXCESS_2, 2, second, size)):
            finite = order < self.node.tail_index
            tails.value[row] += extra if finite else 0.0
            tails.error[row] += 25 * _INPUT_NOISE * error if finite else np.inf


class _Job:
    """The state of one call. A window is given up at a point once even its limit could not meet the need there."""

    def __init__(self, solver: Solver, found: Tails, need: Need, fresh: bool) -> None:
        self._solver, self.found, self._need = solver, found, need
        self._inside = settle_ends(solver.node, solver.bulk, found)
        fresh &= not bound_extremes(solver.node, solver.bulk, found, self._inside)
        self.failing = self._inside if fresh else self._inside & ~(need(found) <= 1)
        self._goal: Array | float = 1.0
        self.prospect = np.full(found.x.size, np.inf)  # the need as the best window so far would leave it in the limit
        self._given_up: list[tuple[Window, Array, Array]] = []

    def work(self, tasks: list[tuple[Window, Array]]) -> None:
        while tasks := [(window, points) for window, points in tasks if points.size]:
            readings = [self._solver.read(window, self.found.x[points]) for window, points in tasks]
            for (_, points), (tails, _) in zip(tasks, readings, strict=True):
                self.found.improve(points, tails)
            self.failing = self._inside & ~(self._need(self.found) <= self._goal)
            if not self.failing.any():
                return
            tasks = list(self._worth_refining(tasks, readings))

    def _worth_refining(
        self, tasks: list[tuple[Window, Array]], readings: list[tuple[Tails, Array]]
    ) -> Iterator[tuple[Window, Array]]:
        value, error = self.found.value, self.found.error
        limit = Tails(self.found.x, np.where((value < error) & (error < np.inf), error, value), error.copy())
        for (_, points), (tails, loose) in zip(tasks, readings, strict=True):
            limit.error[:, points] = np.fmin(limit.error[:, points], np.maximum(tails.error - loose, EPS * tails.error))
        prospect = np.nan_to_num(self._need(limit), nan=np.inf)
        self.prospect = np.minimum(self.prospect, np.where(prospect > 0.7, prospect, np.inf))
        for (window, points), (tails, loose) in zip(tasks, readings, strict=True):
            failing, hopeful = self.failing[points], (prospect <= 0.7 * self._goal)[points]
            unfinished = (loose[:DENSITY] > 0.2 * tails.error[:DENSITY]).any(axis=0)
            if (later := points[failing & unfinished & ~hopeful]).size:
                self._given_up.append((window, later, prospect[later]))
            if (now := points[failing & unfinished & hopeful]).size and window.refine():
                yield window, now

    def settle(self) -> None:
        """Where the need cannot be met, get close to what the most promising window can give."""
        if not (self._given_up and self.failing.any()):
            return
        best = np.full(self.failing.size, np.inf)
        for _, points, prospect in self._given_up:
            best[points] = np.minimum(best[points], prospect)
        self._goal = np.where(np.isfinite(best), np.maximum(4 * best, 1.0), np.inf)
        for window, points, prospect in list(self._given_up):
            self.work([(window, points[self.failing[points] & (prospect == best[points])])])
