-- The ensemble's joint samples, for the newest forecast dates. In each sample, Total is computed
-- from the locations.
CREATE OR REPLACE VIEW forecast_samples AS SELECT
    forecast_date,
    location,
    target,  -- weekly SIGNAL
    horizon,  -- Weeks 1 to 4
    target_date,  -- The week's last day
    sample,  -- The sample's number, from 1. A sample is one possible future of all locations and weeks of a target
    value  -- In the signal's unit
FROM stored.sample_rows
WHERE horizon > 0;

-- A summary of the samples over all four weeks. Chances are NULL for a stale location.
CREATE OR REPLACE VIEW four_week_outlook AS SELECT
    forecast_date,
    location,
    'weekly ' || signal AS target,
    total,  -- The median of the four weeks' sum; NULL unless the signal is a count
    total_lower,  -- The lower end of its 95% interval
    total_upper,  -- The upper end of its 95% interval
    next_week_end,  -- The last day of the first week that is mostly in the future
    prob_next_week_higher,  -- The chance that this week is above the previous week
    prob_peak_passed,  -- The chance that the present wave's highest week is over; NULL if there is no wave
    prob_peak_within  -- The chance that the signal rises and then peaks within the four weeks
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
    probability_by_then  -- The chance that this week or an earlier target week reaches the threshold
FROM stored.threshold_weeks JOIN stored.daily_runs USING (run_id);

-- The final totals expected for the recent weeks of each target that is a count.
CREATE OR REPLACE VIEW nowcasts AS SELECT
    forecast_date,
    location,
    signal,
    target_date,  -- The last of the seven days in the total. It is one of the 29 days before the forecast date
    quantile,  -- One of the forecast hubs' 23 levels
    value,  -- The total after all late reports have arrived
    reported,  -- The total as reported by the forecast date
    basis  -- editions if revisions are estimated from past editions; assumed if there are too few editions
FROM stored.nowcast_rows
WHERE kind = 'daily';

-- Nowcasts that `backtest` made for past dates, from the data as known then.
CREATE OR REPLACE VIEW backtest_nowcasts AS
SELECT forecast_date, location, signal, target_date, quantile, value, reported, basis
FROM stored.nowcast_rows
WHERE kind = 'backtest';
