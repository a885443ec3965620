-- Every run, superseded and failed ones included. A backtest has a run for each date.
CREATE OR REPLACE VIEW runs AS SELECT
    run_id,
    kind,  -- daily, backtest, scenarios or mcmc
    forecast_date,
    status,  -- complete, failed, interrupted, or unchanged for a scheduled run with no new data
    started_at,  -- When it began, in UTC
    finished_at,  -- When it ended, in UTC
    settings,  -- All of its settings, as JSON
    seed,  -- The seed of its random numbers
    version,  -- The version of epiforecast
    last_case_date,  -- The newest day that it had a report for
    saw_revised_data,  -- True if no edition was as old as the forecast date, so a later one was cut
    error  -- Why it failed
FROM stored.run_log;

-- What each run said: how it read its input, what it assumed, and its warnings.
CREATE OR REPLACE VIEW run_notes AS SELECT
    run_id,
    level,  -- info or warning
    note  -- The message
FROM stored.notes;

-- How each location fared in the daily run of each forecast date.
CREATE OR REPLACE VIEW location_status AS SELECT
    forecast_date,
    location,
    population,  -- NULL if unknown; the model then has no depletion of susceptibles
    last_week_cases,  -- Repaired cases in the seven newest days that are known
    status,  -- ok, or what went wrong
    reason  -- The same in a sentence
FROM stored.location_states JOIN stored.daily_runs USING (run_id);
