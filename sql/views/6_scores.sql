-- The scores of each weekly forecast whose week is over. Lower scores are better.
CREATE OR REPLACE VIEW scores AS SELECT
    kind,  -- daily for forecasts made at the time, backtest for forecasts made later for a past date
    run_id,
    forecast_date,
    model,  -- As in `forecasts`
    location,
    'weekly ' || signal AS target,
    horizon,  -- Weeks ahead, 1 to 4
    target_date,  -- The week's last day
    observed,  -- The reported value
    wis,  -- The weighted interval score, in the signal's unit: the sum of the next three columns
    overprediction,  -- The part of wis for a forecast that was too high
    underprediction,  -- The part of wis for a forecast that was too low
    spread,  -- The part of wis for the width of the intervals
    log_wis,  -- The weighted interval score of log(1 + value)
    absolute_error,  -- The distance from the median to the reported value
    bias,  -- From -1 (every quantile was too low) to 1 (every quantile was too high)
    coverage_50,  -- 1 if the 50% interval contained the reported value, else 0
    coverage_95,  -- 1 if the 95% interval contained the reported value, else 0
    log_wis / nullif(max(log_wis) FILTER (model = 'baseline') OVER (
        PARTITION BY run_id, signal, location, horizon
    ), 0) AS ratio_to_baseline  -- log_wis divided by the baseline's log_wis for the same location and week
FROM stored.forecast_scores JOIN stored.current_runs USING (run_id);

-- Mean scores for each target, model and horizon. `Total` is left out, to avoid counting twice.
CREATE OR REPLACE VIEW leaderboard AS SELECT
    mine.kind,
    mine.model,
    mine.horizon,
    count(*) AS forecasts,  -- How many forecasts were scored
    avg(mine.wis) AS wis,  -- The mean weighted interval score, in the signal's unit
    avg(mine.log_wis) AS log_wis,  -- The mean weighted interval score of log(1 + value)
    avg(mine.absolute_error) AS absolute_error,  -- The mean error of the median
    avg(mine.bias) AS bias,  -- Above 0 if the model tends to be too high
    avg(mine.coverage_50) AS coverage_50,  -- The share of 50% intervals that contained the reported value
    avg(mine.coverage_95) AS coverage_95,  -- The share of 95% intervals that contained the reported value
    sum(mine.log_wis) FILTER (baseline.log_wis IS NOT NULL) / nullif(sum(baseline.log_wis), 0)
        AS ratio_to_baseline,  -- The mean log_wis divided by the baseline's; below 1 is better than the baseline
    'weekly ' || signal AS target
FROM (FROM stored.forecast_scores JOIN stored.current_runs USING (run_id)) AS mine
LEFT JOIN (SELECT * FROM stored.forecast_scores WHERE model = 'baseline') AS baseline
    USING (run_id, signal, location, horizon)
WHERE location <> 'Total' OR signal IN (FROM stored.reported_totals)
GROUP BY signal, mine.kind, mine.model, mine.horizon
ORDER BY target, mine.kind, mine.horizon, log_wis;

-- Each surge probability with the outcome that was reported later. `Total` is left out.
CREATE OR REPLACE VIEW alert_outcomes AS SELECT
    kind,
    forecast_date,
    location,
    probability,
    raised,
    observed >= threshold AS surged,  -- True if the reported value reached the threshold
    'weekly ' || signal AS target
FROM stored.surge_chances
JOIN stored.current_runs USING (run_id)
JOIN (FROM stored.forecast_scores WHERE model = 'ensemble')
    USING (run_id, signal, location, target_date)
WHERE probability IS NOT NULL AND threshold IS NOT NULL
    AND (location <> 'Total' OR signal IN (FROM stored.reported_totals));
