-- Every run, including superseded and failed runs. A backtest has a run for each date.
CREATE OR REPLACE VIEW runs AS SELECT
    run_id,
    kind,  -- daily, backtest, scenarios or mcmc
    forecast_date,
    status,  -- complete, failed or interrupted; unchanged if nothing was new; held or retracted if its edition was
    started_at,  -- When it began, in UTC
    finished_at,  -- When it ended, in UTC
    settings,  -- All of its settings, as JSON
    seed,  -- The seed of its random numbers
    version,  -- The version of epiforecast
    last_case_date,  -- The newest day with a report of the first target
    saw_revised_data,  -- True if no edition was as old as the forecast date, so a later edition was cut at that date
    error,  -- Why it failed
    targets,  -- Its target signals; NULL unless the run is complete
    fitted_signal  -- The count that its R_t, parameters and scenarios are based on; NULL if there are none
FROM stored.run_log LEFT JOIN stored.run_signals USING (run_id);

-- The messages of each run: how it read its input, what it assumed, and its warnings.
CREATE OR REPLACE VIEW run_notes AS SELECT
    run_id,
    level,  -- info or warning
    note  -- The message
FROM stored.notes;

-- The status of each location and target in the daily run of each forecast date.
CREATE OR REPLACE VIEW location_status AS SELECT
    forecast_date,
    location,
    population,  -- The number of people; NULL if unknown, and the model then has no depletion of susceptibles
    last_week AS last_week_cases,  -- The signal's repaired value over its seven newest known days
    status,  -- ok, limited, fallback, stale or failed
    reason,  -- The reason for the status, as a sentence
    signal
FROM stored.location_states JOIN stored.daily_runs USING (run_id);
