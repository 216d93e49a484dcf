"""Trace files as arrays, on the same grid as foresail puts them."""

import csv
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

TRAIN_FRACTION = 0.8


@dataclass(frozen=True)
class Series:
    """One column of a trace, with NaN for a gap."""

    path: Path
    column: str
    step: int
    values: Floats

    @property
    def split(self) -> int:
        """The index of the first test sample."""
        return int(len(self.values) * TRAIN_FRACTION + 1e-9)

    @property
    def low(self) -> float:
        return float(np.nanmin(self.values[: self.split]))

    @property
    def span(self) -> float:
        return float(np.nanmax(self.values[: self.split])) - self.low

    def unit(self, values: Floats) -> Floats:
        """`values` with the training range mapped onto 0 to 1."""
        return (values - self.low) / self.span

    def origins(self, horizon: int) -> Indices:
        """For each known test sample, the index at which `foresail evaluate` predicts it."""
        tested = self.split + np.flatnonzero(np.isfinite(self.values[self.split :]))
        return (tested - horizon).astype(np.int64)

    def outcomes(self, horizon: int) -> Floats:
        """The samples after each origin: (origin, step)."""
        return np.array(self.values[self.origins(horizon)[:, None] + np.arange(1, horizon + 1)])


def slots_of(times: list[str], step: int) -> Indices:
    """The index of the sample that each row belongs to."""
    slots = np.array([int(datetime.fromisoformat(time).timestamp()) // step for time in times], dtype=np.int64)
    return np.array(slots - slots[0])


def read(path: Path, step: int) -> dict[str, Series]:
    """Every column, as the mean of each `step` seconds."""
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    slots = slots_of([row[0] for row in rows], step)
    columns = {}
    for index, name in enumerate(header[1:], 1):
        values = np.array([float(row[index] or "nan") for row in rows])
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            means = np.bincount(slots, np.where(known, values, 0.0)) / np.bincount(slots, known)
        columns[name] = Series(path, name, step, means.astype(np.float64))
    return columns


def bridged(values: Floats) -> Floats:
    """`values` with each gap filled from the sample before it. Interpolating would let the future in."""
    known = np.isfinite(values)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), np.argmax(known)))]


def collector_faults(values: Floats, samples_a_day: int) -> Mask:
    """The samples below two thirds of the median at their time of day, over a week before and after."""
    reach = 7 * samples_a_day
    around = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)
    return np.array(values < 2 / 3 * np.nanmedian(around[:, ::samples_a_day], axis=1))


def as_json(values: Floats) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]
