-- How right each weekly forecast was, once its week is over. Lower scores are better.
CREATE OR REPLACE VIEW scores AS SELECT
    kind,  -- daily for forecasts made at the time, backtest for replayed ones
    run_id,
    forecast_date,
    model,
    location,
    'weekly cases' AS target,  -- Always weekly cases
    horizon,  -- Weeks ahead, 1 to 4
    target_date,  -- The week's Saturday
    observed,  -- The reported total
    wis,  -- The weighted interval score, in cases: the sum of the next three
    overprediction,  -- Its part for being too high
    underprediction,  -- Its part for being too low
    spread,  -- Its part for the width of the intervals
    log_wis,  -- The weighted interval score of log(1 + cases)
    absolute_error,  -- The distance from the median to the reported total
    bias,  -- From -1, every quantile too low, to 1, every quantile too high
    coverage_50,  -- 1 if the 50% interval held the reported total, else 0
    coverage_95,  -- 1 if the 95% interval held the reported total, else 0
    log_wis / nullif(max(log_wis) FILTER (model = 'baseline') OVER (
        PARTITION BY run_id, location, horizon
    ), 0) AS ratio_to_baseline  -- log_wis over the baseline's for the same forecast
FROM stored.forecast_scores JOIN stored.current_runs USING (run_id);

-- Mean scores for each model and horizon. `Total` is left out: it would count every case twice.
CREATE OR REPLACE VIEW leaderboard AS SELECT
    mine.kind,
    mine.model,
    mine.horizon,
    count(*) AS forecasts,  -- How many forecasts were scored
    avg(mine.wis) AS wis,  -- The mean weighted interval score, in cases
    avg(mine.log_wis) AS log_wis,  -- The mean weighted interval score of log(1 + cases)
    avg(mine.absolute_error) AS absolute_error,  -- The mean error of the median
    avg(mine.bias) AS bias,  -- Above 0 if the model tends to be too high
    avg(mine.coverage_50) AS coverage_50,  -- The share of 50% intervals that held the truth
    avg(mine.coverage_95) AS coverage_95,  -- The share of 95% intervals that held the truth
    sum(mine.log_wis) FILTER (baseline.log_wis IS NOT NULL) / nullif(sum(baseline.log_wis), 0)
        AS ratio_to_baseline  -- Mean log_wis over the baseline's; below 1 is better
FROM scores AS mine
LEFT JOIN (SELECT * FROM stored.forecast_scores WHERE model = 'baseline') AS baseline
    USING (run_id, location, horizon)
WHERE location <> 'Total' OR (SELECT total_is_reported FROM stored.facts)
GROUP BY mine.kind, mine.model, mine.horizon
ORDER BY mine.kind, mine.horizon, log_wis;

-- Each surge probability beside what then happened. `Total` is left out.
CREATE OR REPLACE VIEW alert_outcomes AS SELECT
    kind,
    forecast_date,
    location,
    probability,
    raised,
    observed >= threshold AS surged  -- True if the reported total reached the threshold
FROM stored.surge_chances
JOIN stored.current_runs USING (run_id)
JOIN (FROM stored.forecast_scores WHERE model = 'ensemble') USING (run_id, location, target_date)
WHERE probability IS NOT NULL AND threshold IS NOT NULL
    AND (location <> 'Total' OR (SELECT total_is_reported FROM stored.facts));
