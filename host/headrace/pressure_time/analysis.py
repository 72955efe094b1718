"""One closure, solved: what the budget, the checks and the exhibits all read."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.pressure_time.conduit import Conduit, brunone_coefficient
from headrace.pressure_time.momentum import Balance, Friction, solve_balance
from headrace.pressure_time.record import PressureRecord, Window
from headrace.pressure_time.trend import Ringing, fit_trend

#: A gap is a step this many times the usual one: three missing samples, with room for jitter.
_GAP_STEPS = 3.5
#: Two periods that differ by less than this share are those of one swing.
_SAME_PERIOD = 0.05
#: Each window is tried again on these parts of it, to see how much its choice matters.
_WINDOW_PARTS = ((0.0, 0.7), (0.3, 1.0))


@dataclass(frozen=True)
class Closure:
    """A record with its windows, and its balance by each friction model.

    `window_shifts_m3_s` are the largest changes that a part of each window gives in place of the
    whole. `noise_pa_s` is the integral of the noise, at the knots before the closure.
    """

    record: PressureRecord
    conduit: Conduit
    before: Window
    after: Window
    ringing: Ringing | None
    leakage_m3_s: float
    friction: Friction
    balances: dict[Friction, Balance]
    window_shifts_m3_s: tuple[float, float]
    noise_pa_s: Floats

    @property
    def balance(self) -> Balance:
        return self.balances[self.friction]

    @property
    def closing(self) -> Window:
        return Window(self.before.end_s, self.after.start_s)

    @property
    def whole(self) -> Window:
        return Window(self.before.start_s, self.after.end_s)

    @property
    def gaps(self) -> list[Window]:
        """Stretches of the part in use where three or more samples in a row are missing."""
        time = self.record.time_s
        inside = (time[1:] > self.whole.start_s) & (time[:-1] < self.whole.end_s)
        rows = np.flatnonzero(inside & (np.diff(time) > _GAP_STEPS * self.record.step_s))
        return [Window(float(time[row]), float(time[row + 1])) for row in rows]

    @property
    def modelled_decrement(self) -> float:
        """What the ringing should lose in each period. In Brunone's model that is his k."""
        swing_m3_s = self.balance.flow_m3_s[self.after.rows(self.balance.time_s)].std()
        return float(brunone_coefficient(self.conduit.reynolds(swing_m3_s, self.conduit.narrowest)))

    @property
    def friction_factor(self) -> float:
        balance = self.balance
        return self.conduit.mean_friction_factor(balance.discharge_m3_s, balance.initial_loss_pa)

    @property
    def reynolds(self) -> float:
        return float(self.conduit.reynolds(self.balance.discharge_m3_s, self.conduit.narrowest))


def analyse(
    record: PressureRecord,
    conduit: Conduit,
    before: Window,
    after: Window,
    leakage_m3_s: float,
    friction: Friction,
) -> Closure:
    """Solve by both models, and again on the early and the late part of each window."""
    lead, tail = fit_trend(record, before), fit_trend(record, after)
    models: tuple[Friction, ...] = ("unsteady", "standard")
    balances = {m: solve_balance(record, conduit, lead, tail, leakage_m3_s, m) for m in models}
    trials = (
        [(fit_trend(record, before.part(*part)), tail) for part in _WINDOW_PARTS],
        [(lead, fit_trend(record, after.part(*part), tail.ringing)) for part in _WINDOW_PARTS],
    )
    early, late = (
        max(
            abs(
                solve_balance(record, conduit, *trends, leakage_m3_s, "standard").discharge_m3_s
                - balances["standard"].discharge_m3_s
            )
            for trends in trial
        )
        for trial in trials
    )
    # The pipe may ring at its own period before the closure too. That is fitted, and is no noise.
    periods = [trend.ringing.period_s for trend in (lead, tail) if trend.ringing]
    rings_before = len(periods) == 2 and math.isclose(*periods, rel_tol=_SAME_PERIOD)
    return Closure(
        record,
        conduit,
        before,
        after,
        tail.ringing,
        leakage_m3_s,
        friction,
        balances,
        (early, late),
        lead.residuals_pa_s if rings_before else record.integral_pa_s[before.rows(record.knots_s)],
    )
