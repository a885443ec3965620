-- The ensemble's joint futures, for the newest forecast dates. In each, the locations make up Total.
CREATE OR REPLACE VIEW forecast_samples AS SELECT
    forecast_date,
    location,
    target,  -- weekly SIGNAL
    horizon,  -- Weeks 1 to 4
    target_date,  -- The week's last day
    sample,  -- From 1. One number is one future of all locations and weeks of a target
    value  -- In the signal's unit
FROM stored.sample_rows
WHERE horizon > 0;

-- What the samples say of the four weeks as a whole. Chances are NULL for a stale location.
CREATE OR REPLACE VIEW four_week_outlook AS SELECT
    forecast_date,
    location,
    'weekly ' || signal AS target,
    total,  -- The median of the four weeks' sum; NULL unless the signal is a count
    total_lower,  -- The lower end of its 95% interval
    total_upper,  -- The upper end of its 95% interval
    next_week_end,  -- The last day of the first week that is mostly still to come
    prob_next_week_higher,  -- The chance that this week is above the one before it
    prob_peak_passed,  -- The chance that the present wave's highest week is over; NULL with no wave
    prob_peak_within  -- The chance that it rises and turns within the four weeks
FROM stored.outlooks JOIN stored.daily_runs USING (run_id);

-- The chance of reaching each value in the setting alerts.thresholds.
CREATE OR REPLACE VIEW threshold_chances AS SELECT
    forecast_date,
    location,
    'weekly ' || signal AS target,
    threshold,  -- A weekly value, in the signal's unit
    horizon,  -- Weeks 1 to 4
    target_date,  -- The week's last day
    probability,  -- The chance that this week is at or above the threshold
    probability_by_then  -- The chance that this week or an earlier target week is
FROM stored.threshold_weeks JOIN stored.daily_runs USING (run_id);

-- The final totals expected for the recent weeks of each target that is a count.
CREATE OR REPLACE VIEW nowcasts AS SELECT
    forecast_date,
    location,
    signal,
    target_date,  -- The last of the seven days: one of the 29 before the forecast date
    quantile,  -- One of the forecast hubs' 23 levels
    value,  -- The total once all late reports are in
    reported,  -- The total as reported by the forecast date
    basis  -- editions, or assumed where too few editions show how the source is revised
FROM stored.nowcast_rows
WHERE kind = 'daily';

-- Nowcasts that `backtest` made for past dates, from the data as known then.
CREATE OR REPLACE VIEW backtest_nowcasts AS
SELECT forecast_date, location, signal, target_date, quantile, value, reported, basis
FROM stored.nowcast_rows
WHERE kind = 'backtest';
