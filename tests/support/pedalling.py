"""Made-up thighs, and a way to run a phase estimator over them."""

import numpy as np

from stimcore.modes.cycling.phase import UNKNOWN, create

TICK_S = 0.01


def turns_at(rpm, seconds):
    """Return the turns made by each tick, at a cadence that may change with every tick."""
    return np.cumsum(np.broadcast_to(rpm, round(seconds / TICK_S))) * TICK_S / 60


def thigh_deg(turns, range_deg=40.0):
    return 20 + range_deg / 2 * np.cos(2 * np.pi * turns)


def follow(name, *angles_deg, lead_ms=0, legs=None, **settings):
    """Return phase (%, NaN if unknown) and cadence (rpm), a row for each leg."""
    estimator = create({"estimator": name, **settings}, legs or len(angles_deg), lead_ms)
    phases, cadences = [], []
    for angles_cdeg in np.rint(100 * np.transpose(angles_deg)).astype(int).tolist():
        estimator.update(angles_cdeg, 10)
        phases.append(list(estimator.phase_cpct))
        cadences.append(list(estimator.cadence_crpm))
    phases = np.transpose(phases)
    return np.where(phases == UNKNOWN, np.nan, phases / 100), np.transpose(cadences) / 100


def error_percent(phase_percent, turns):
    return (phase_percent - 100 * turns + 50) % 100 - 50


def crossings(phase_percent, target):
    """Return the ticks at which the phase reaches a target."""
    past = (phase_percent - target + 50) % 100 - 50
    return np.flatnonzero((past[:-1] < 0) & (past[1:] >= 0)) + 1
