"""Findings that say what the method did to the data, and what it could not do."""

from collections.abc import Iterator

import numpy as np

from .._blocks.measurement import Measurement
from .._evidence.current import Current
from .._evidence.weighing import FALSE_ALARM
from .._fields.cell_search import Gridded
from .._fields.linear import LinearModel
from .._fields.space import Space
from .._instrument.correction import Corrected
from .._instrument.first_lag import CLEAN_FIRST_LAG
from .._instrument.high_pass import HighPass
from .._instrument.lines import Lines
from .._instrument.wrapping import period_advice
from .._results.findings import Finding
from .._traffic.budget import Budget, diffusion_mismatch

_MOST_BREAKS = 0.05
_NOTABLE_NOISE = 0.05  # of D·dt
_DOMINANT_LINE = 1.0  # the line's variance over that of the rest
_FEWEST_PER_CELL = 10
_CLEAR_FLOW = 4.0  # standard errors
_MOST_FAKED = 0.5  # share of σ, by an allowance that is several times what a filter does add


def on_corrections(corrected: Corrected, dt: float, budget: Budget | None) -> Iterator[Finding]:
    """Report each correction. With a `budget`, say what it took from σ. `dt` is that of a row."""
    if wrapped := corrected.wrapped:
        message = (
            f"Column {', '.join(wrapped)} leaps from one end of its range to the other: it wraps."
        )
        period = next(iter(wrapped.values()))
        yield Finding("wrapped", period, message, period_advice(wrapped), unreliable=True)
    elif corrected.n_breaks:
        share = corrected.n_breaks / (corrected.segments.n_steps * corrected.segments.factor)
        yield Finding(
            "breaks",
            share,
            f"The track was cut at {corrected.n_breaks:,} step(s) far outside the distribution of "
            "steps, such as tracking glitches and joins between recordings make.",
            "If these jumps are real, the motion is no diffusion and σ leaves them out.",
            unreliable=share > _MOST_BREAKS,
        )
    if count := corrected.n_interpolated:
        message = (
            f"{count:,} frames lie on straight lines, as filled-in gaps do; they were cut out."
        )
        advice = "Turn off the tracker's gap filling."
        yield Finding("interpolated_frames", count, message, advice)
    if corrected.lines:
        yield _on_lines(corrected, corrected.lines, dt, budget)
    yield from _on_centres(corrected, dt, budget)
    yield from _on_short_lags(corrected)
    if budget:
        yield from _on_noise(corrected, budget.model)


def _on_lines(corrected: Corrected, lines: Lines, dt: float, budget: Budget | None) -> Finding:
    listed = ", ".join(f"{f / dt:.4g}" for f in lines.frequencies[:4])
    more = f" and {len(lines.frequencies) - 4} more" if len(lines.frequencies) > 4 else ""
    share = f"{lines.step_share:.1%} of the steps' variance"
    found = f"Narrow lines at frequency {listed}{more} carry {share}"
    if corrected.line_steps is None:
        advice = "If they come from the instrument, set remove_lines=True."
        return Finding("spectral_lines", lines.step_share, f"{found}; they were kept.", advice)
    sums, with_them = corrected.sums, ""
    dominant = bool(lines.position_variance > _DOMINANT_LINE * np.trace(sums.x_covariance))
    if budget:
        # A periodic drive adds its mean squared velocity over D. A step shortens it by a sinc.
        axes, factor = budget.model.axes, corrected.segments.factor
        added = np.trace(axes @ corrected.line_steps @ axes.T) / np.sinc(lines.frequencies[0]) ** 2
        total = (budget.total(with_inflow=True).value / factor + added * factor) / dt
        with_them = f"σ would be about {total:.3g} with them: "
    return Finding(
        "spectral_lines",
        lines.step_share,
        f"{found}; they were removed"
        + (", and with them most of the motion." if dominant else "."),
        f"If they are a real periodic drive, {with_them}keep them with remove_lines=False "
        "(--keep-lines).",
        unreliable=dominant,
    )


def on_high_pass(high_pass: HighPass | None, dt: float, claimed: float) -> Iterator[Finding]:
    """Report a high-pass filter. It spoils a `claimed` σ, per row, of which it could be much."""
    if high_pass and high_pass.matters(claimed):
        yield Finding(
            "high_pass",
            high_pass.time * dt,
            f"The spectrum falls to zero below a time of about {high_pass.time * dt:.2g}, as "
            "behind a high-pass filter. That can feign a σ of up to "
            f"{high_pass.most_faked / dt:.2g}, which no lower bound counts.",
            "Record with DC coupling, and do not subtract a running mean.",
            unreliable=0 < claimed < high_pass.most_faked / _MOST_FAKED,
        )


def on_skew(current: Current, dt: float) -> Iterator[Finding]:
    """Report a current that is clear, but that a skew between channels would explain."""
    if current.p_without_skew < FALSE_ALARM <= current.p_value:
        yield Finding(
            "channel_skew",
            current.skewed / dt,
            "The coordinates seem to circulate, but no more than if one channel were read up to "
            "a frame after another. No lower bound counts that.",
            "Sample the channels together, or record faster.",
        )


def _on_centres(corrected: Corrected, dt: float, budget: Budget | None) -> Iterator[Finding]:
    keep = "remove_drift=False (--keep-drift)"
    if common := corrected.common:
        message = (
            f"The tracks move together, {common.excess:.3g} times more than by chance, as on a "
            "stage that wanders; their common motion was subtracted"
        )
        hidden = f", with any flow slower than about {common.hidden_speed / dt:.2g}."
        message += ", except for a steady flow." if common.flow.any() else hidden
        yield Finding(
            "common_drift", common.excess, message, f"If it is real, keep it with {keep}."
        )
    if trend := corrected.trend:
        message = f"The centre of the motion moves, by {trend.share:.2g} times its own variance; "
        drag = "its drag"
        if budget:
            basis = budget.fields.space.basis
            added = np.trace(basis @ trend.motion()[1] @ basis.T) * corrected.segments.factor / dt
            drag = f"its drag of {added:.3g}"
        advice = f"If it is moved on purpose, {keep} adds {drag} to σ."
        if corrected.counts_drift:
            message += f"{drag} is part of σ." if budget else "that was taken out of the windows."
            advice = "A drifting stage looks the same."
        else:
            message += "that was taken for drift, and subtracted."
        yield Finding("drift", trend.share, message, advice)
    if centres := corrected.centres:
        message = (
            f"Each recording stays around a place of its own ({centres.ratio:.2g} times the "
            "variance of one, all together); those centres were subtracted."
        )
        advice = "The fields describe the tracks as moved to one common centre."
        yield Finding("different_centres", centres.ratio, message, advice)


def on_tracks(space: Space) -> Iterator[Finding]:
    """Report tracks that differ in their D, and a steady flow along directions that are free."""
    if space.diffusion and (scales := space.diffusion.scales) is not None:
        ratio = float((scales[space.tracks].max() / scales[space.tracks].min()) ** 2)
        message = (
            f"D differs between the tracks, by a factor of up to {ratio:.2g}; each has its own."
        )
        yield Finding(
            "mixed_diffusion", ratio, message, "σ is the mean per track, and D_ the mean D."
        )
    model, plain = space.model, space.ring_periods == 0
    flow = space.to_columns[plain] @ (model.mean_velocity * ~model.confined)
    errors = np.linalg.norm(space.to_columns[plain], axis=1) * np.sqrt(2 / space.segments.n_steps)
    if (np.abs(flow) > _CLEAR_FLOW * errors).any():
        speed = float(np.linalg.norm(flow) / space.dt)
        message = f"There is a steady flow, of speed {speed:.3g}; it is counted in σ."
        advice = "A drifting stage looks the same: check that with something that is stuck to it."
        yield Finding("steady_flow", speed, message, advice)


def on_resonance(corrected: Corrected, sigma: Measurement, dt: float) -> Iterator[Finding]:
    """Report a peak that is too wide to remove. It matters if dissipation is claimed."""
    if corrected.resonance:
        yield Finding(
            "resonance",
            corrected.resonance / dt,
            f"A resonance at frequency {corrected.resonance / dt:.3g} is too wide to remove, and "
            "is no large part of the motion. A vibration of the set-up would count as dissipation.",
            "Compare with a passive sample on the same instrument.",
            unreliable=sigma.interval(0.95)[0] > 0,
        )


def _on_short_lags(corrected: Corrected) -> Iterator[Finding]:
    factor = corrected.segments.factor
    if factor > 1:
        yield Finding(
            "averaged_samples",
            factor,
            f"Noise or a filter swamps single steps, so groups of {factor} samples were averaged.",
            "Dynamics faster than a few such groups are not counted in σ.",
        )
    if corrected.first_lag > CLEAN_FIRST_LAG:
        first = corrected.first_row
        yield Finding(
            "skipped_lags",
            first,
            f"Lags below {first} were skipped: a filter, delay or correlated noise may spoil them.",
            "Dynamics faster than that are not counted in σ; first_lag= overrides the choice.",
        )


def _on_noise(corrected: Corrected, model: LinearModel) -> Iterator[Finding]:
    factor = corrected.segments.factor
    noise = float(np.trace(model.noise)) / len(model.noise)
    if factor == 1 and corrected.first_lag == CLEAN_FIRST_LAG and abs(noise) > _NOTABLE_NOISE:
        kind = "Measurement noise" if noise > 0 else "Motion blur"
        message = (
            f"{kind} changes the variance of positions by {noise:.2g}·D·dt; that was corrected."
        )
        yield Finding("noise_or_blur", noise, message, "Nothing needs doing.")


def on_known_diffusion(model: LinearModel, shift: float, sigma: Measurement) -> Iterator[Finding]:
    """Report a given D that the data contradict."""
    if ratio := diffusion_mismatch(model):
        yield Finding(
            "diffusion_mismatch",
            ratio,
            f"The given D is {ratio:.3g} times the D that the steps show.",
            "Check its units and dt, or leave D out.",
            unreliable=abs(shift) > sigma.se,
        )


def on_grid(grid: Gridded | None, given: bool) -> tuple[Finding, ...]:
    """Report a grid that the points do not fill. `given` says if the user set its size."""
    if grid is None or grid.counts is None:
        return ()
    lonely = float(grid.counts[grid.counts < _FEWEST_PER_CELL].sum() / grid.counts.sum())
    message = (
        f"{lonely:.0%} of the points lie in cells with fewer than {_FEWEST_PER_CELL}, so G is a "
        "loose lower bound."
    )
    advice = 'Use cell_size="cv".' if given else "Record for longer."
    return (Finding("sparse_grid", lonely, message, advice, given),) if lonely > 0.5 else ()
