-- Every run, superseded and failed ones included. A backtest has a run for each date.
CREATE OR REPLACE VIEW runs AS SELECT
    run_id,
    kind,  -- daily, backtest, scenarios or mcmc
    forecast_date,
    status,  -- complete, failed or interrupted; unchanged if nothing was new; held or retracted with its edition
    started_at,  -- When it began, in UTC
    finished_at,  -- When it ended, in UTC
    settings,  -- All of its settings, as JSON
    seed,  -- The seed of its random numbers
    version,  -- The version of epiforecast
    last_case_date,  -- The newest day that it had a report of the first target for
    saw_revised_data,  -- True if no edition was as old as the forecast date, so a later one was cut
    error,  -- Why it failed
    targets,  -- The signals that are its targets, if it is complete
    fitted_signal  -- The count that its R_t, parameters and scenarios are of; NULL if there are none
FROM stored.run_log LEFT JOIN stored.run_signals USING (run_id);

-- What each run said: how it read its input, what it assumed, and its warnings.
CREATE OR REPLACE VIEW run_notes AS SELECT
    run_id,
    level,  -- info or warning
    note  -- The message
FROM stored.notes;

-- How each location of each target fared in the daily run of each forecast date.
CREATE OR REPLACE VIEW location_status AS SELECT
    forecast_date,
    location,
    population,  -- NULL if unknown; the model then has no depletion of susceptibles
    last_week AS last_week_cases,  -- The signal's repaired value over its seven newest known days
    status,  -- ok, limited, fallback, stale or failed
    reason,  -- The same in a sentence
    signal
FROM stored.location_states JOIN stored.daily_runs USING (run_id);
