-- Forecast quantiles, from the latest complete daily run of each forecast date.
CREATE OR REPLACE VIEW forecasts AS SELECT
    run_id,
    forecast_date,
    model,  -- baseline, renewal, compartmental, hybrid, seasonal or ensemble (the main forecast)
    location,
    target,  -- weekly SIGNAL and, for a daily source, daily SIGNAL
    horizon,  -- Weeks 1 to 4, or days 1 to 28; day 1 is the forecast date
    target_date,  -- The day, or the week's last day
    quantile,  -- One of the forecast hubs' 23 levels
    value  -- In the signal's unit
FROM stored.quantile_rows
WHERE kind = 'daily';

-- Forecast quantiles that `backtest` made for past dates, from the data as known then.
CREATE OR REPLACE VIEW backtest_forecasts AS
SELECT run_id, forecast_date, model, location, target, horizon, target_date, quantile, value
FROM stored.quantile_rows
WHERE kind = 'backtest';

-- The ensemble's forecast of the newest forecast date.
CREATE OR REPLACE VIEW latest_forecast AS SELECT
    location,
    target,
    target_date,
    quantiles[12] AS median,  -- The median of the forecast
    quantiles[7] AS lower_50,  -- The lower end of the 50% interval
    quantiles[17] AS upper_50,  -- The upper end of the 50% interval
    quantiles[2] AS lower_95,  -- The lower end of the 95% interval
    quantiles[22] AS upper_95,  -- The upper end of the 95% interval
    horizon,
    forecast_date
FROM stored.quantiles JOIN stored.latest_run USING (run_id)
WHERE model = 'ensemble'
ORDER BY location, target DESC, target_date;

-- What XGBoost added to the compartmental model's weekly forecast.
CREATE OR REPLACE VIEW corrections AS SELECT
    forecast_date,
    location,
    horizon,  -- Weeks ahead, 1 to 4
    target_date,  -- The week's last day
    compartmental,  -- The median before the correction
    hybrid,  -- The median after the correction
    log_correction,  -- The correction, on the scale of log(1 + count)
    trust,  -- The share of XGBoost's output that is applied, chosen from its past errors; 0 if the history is short
    'weekly ' || signal AS target  -- weekly SIGNAL
FROM stored.boosts JOIN stored.daily_runs USING (run_id);

-- The features that contributed most to each row of `corrections`.
CREATE OR REPLACE VIEW correction_reasons AS SELECT
    forecast_date,
    location,
    horizon,
    feature,  -- The feature's name, `signal NAME` for a side signal, or other for all the rest
    description,  -- What the feature measures
    contribution,  -- Its part of log_correction
    'weekly ' || signal AS target
FROM stored.boost_parts JOIN stored.daily_runs USING (run_id);

-- The weight of each model in the ensemble.
CREATE OR REPLACE VIEW ensemble_weights AS SELECT
    forecast_date,
    horizon,
    model,  -- A member of the ensemble
    weight,  -- Its share of the ensemble
    'weekly ' || signal AS target
FROM stored.member_weights JOIN stored.daily_runs USING (run_id);

-- The chance of a surge in each location and target, on each forecast date.
CREATE OR REPLACE VIEW alerts AS SELECT
    forecast_date,
    location,
    probability,  -- The probability that the week's value reaches the threshold
    raised,  -- True if the probability is high enough for an alert
    target_date,  -- The last day of the week that the probability is for
    last_week,  -- The value of the recent week that the forecast is compared with
    threshold,  -- The weekly value that counts as a surge
    'weekly ' || signal AS target
FROM stored.surge_chances JOIN stored.daily_runs USING (run_id);
