"""The cohorts of an outline, at one level of accuracy.

Those who enter between dates are *spread* over Gauss's nodes in each piece of the times of entry. Those who enter on a
date, and the lives that are followed one by one, have cohorts of their own.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.times import merge_times, snap
from .gauss import rule_of
from .grading import subdivided
from .layout import Layout
from .outline import Outline


class Level(NamedTuple):
    nodes: int  # in each panel, piece and step
    parts: int = 1  # into which each panel, and each span between marks, is split
    is_deep: bool = False  # the cuts of the times of entry become dates, which make further cuts


@dataclass(frozen=True)
class Cohorts:
    """Those of one group, in the order in which they begin. Each passes its range of the `marks`."""

    entered: Floats
    panel: Ints  # in which it begins: at the edge, unless it is spread
    weight: Floats  # the share of that panel for which it stands; 0 unless it is spread
    marks: Floats
    ranges: Ints
    pieces: Floats  # the edges of the pieces over which cohorts are spread


class Mesh:
    """Its last panel is the horizon itself, and has no width. Cohorts are numbered group by group."""

    def __init__(self, outline: Outline, level: Level) -> None:
        self.outline, self.nodes = outline, level.nodes
        edges = outline.edges if level.parts == 1 else subdivided(outline.edges, level.parts)
        self.edges = np.append(edges, edges[-1])
        self.panels = edges.size
        self.life_panel = self.panel_of(outline.lives.time)
        self._life = np.zeros(self.life_panel.size, dtype=np.int64)
        self._on_dates = np.full((self.panels, outline.is_timed.size), -1)
        self.cohorts = [self._cohorts(group, level) for group in range(outline.is_timed.size)]
        self.first = np.cumsum([0, *(each.entered.size for each in self.cohorts)])
        self.group = np.repeat(np.arange(len(self.cohorts)), np.diff(self.first))

    def panel_of(self, times: Floats) -> Ints:
        """The panel that begins at each time, or nearest to it."""
        edges = self.edges[:-1]
        return np.searchsorted((edges[1:] + edges[:-1]) / 2, times)

    def rows(self, layout: Layout) -> Ints:
        """A cohort has a row for each member of its group. This is the first of each, and then their number."""
        sizes = np.diff(layout.tables.of_group)[:, 0]
        return np.concatenate([[0], np.cumsum(sizes[self.group])])

    def life_rows(self, layout: Layout) -> Ints:
        return np.asarray(self.rows(layout)[self.first[self.outline.lives.group] + self._life])

    def entry_rows(self, layout: Layout) -> Ints:
        """By panel and state, the row of those who enter on the panel's first date, or -1."""
        base = layout.model.base
        rows = self.rows(layout)[self.first[base] + self._on_dates[:, base]] + layout.tables.position
        return np.ascontiguousarray(np.where(self._on_dates[:, base] >= 0, rows, -1))

    @cached_property
    def points(self) -> float:
        """About how many pairs of a time and a time in state it has."""
        return float(self.steps_by_panel.sum() * self.nodes)

    @cached_property
    def steps_by_panel(self) -> Floats:
        """About how many steps the cohorts take in each."""
        steps, widths = np.zeros(self.panels), np.diff(self.edges)
        for each in self.cohorts:
            begun = np.cumsum(np.bincount(each.panel, minlength=self.panels))
            marks = np.diff(each.ranges).mean() if each.entered.size else 0.0
            steps += begun + marks * each.entered.size * widths / max(self.edges[-1], 1e-9)
        return steps

    def _cohorts(self, group: int, level: Level) -> Cohorts:
        outline, edges = self.outline, self.edges[:-1]
        if not outline.is_timed[group]:
            self._on_dates[:, group] = 0
            no_marks = np.empty(0), np.zeros((1, 2), dtype=np.int64)
            return Cohorts(np.zeros(1), np.zeros(1, dtype=np.int64), np.zeros(1), *no_marks, edges)
        rule, cuts = rule_of(level.nodes), outline.cuts[group]
        pieces = np.union1d(edges, snap(merge_times(cuts[(cuts > 0) & (cuts < edges[-1])]), edges))
        own, widths = np.searchsorted(edges, pieces[:-1], side="right") - 1, np.diff(pieces)[:, None]
        lives = np.flatnonzero(outline.lives.group == group)
        dated = self.panel_of(outline.dates) if outline.is_entered_on_dates[group] else np.empty(0, np.int64)
        single = np.concatenate([self.life_panel[lives], dated])
        since = edges[single] - np.append(outline.lives.time_in_state[lives], np.zeros(dated.size))
        entered = np.append(since, pieces[:-1, None] + widths * rule.nodes)
        panel = np.append(single, np.repeat(own, level.nodes))
        weight = np.append(np.zeros(single.size), widths * rule.weights / np.diff(edges)[own, None])
        order = np.argsort(panel, kind="stable")
        place = np.argsort(order)
        self._life[lives], self._on_dates[dated, group] = place[: lives.size], place[lives.size : single.size]
        return Cohorts(entered[order], panel[order], weight[order], *self._marks(group, entered[order], level), pieces)

    def _marks(self, group: int, entered: Floats, level: Level) -> tuple[Floats, Ints]:
        shared = self.outline.marks[group]
        shared = shared if level.parts == 1 else subdivided(shared, level.parts)
        own = [each.oblique_marks(group, entered) for each in self.outline.thresholds if each.oblique[group]]
        if not own or not entered.size:
            return shared, np.tile([0, shared.size], (entered.size, 1))
        marks = np.sort(np.vstack([np.tile(shared[:, None], entered.size), snap(np.vstack(own), shared)]), axis=0).T
        ends = np.cumsum((~np.isnan(marks)).sum(axis=1))
        return marks[~np.isnan(marks)], np.column_stack([np.append(0, ends[:-1]), ends])
