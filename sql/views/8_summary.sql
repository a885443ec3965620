-- The state of each location and target on each forecast date. A run prints this table at its end.
CREATE OR REPLACE VIEW target_summary AS SELECT
    forecast_date,
    signal,  -- The target signal
    list_position(targets, signal) AS target_position,  -- 1 for the first target, and so on
    location,
    state.last_week,  -- The repaired value over the seven newest days that are known
    CASE WHEN unit IN ('count', 'level') THEN state.last_week / population * 100000 END
        AS last_week_per_100k,  -- The same value per 100,000 people; NULL for a rate or a percentage
    fitted_signal AS rt_signal,  -- The count that R_t and the trend are based on; NULL if there is none
    rt.date AS rt_date,  -- The day of the newest R_t, if there is one from the last two weeks
    rt.mean AS rt,  -- Its posterior mean
    rt.q025 AS rt_lower,  -- The lower end of its 95% interval
    rt.q975 AS rt_upper,  -- The upper end of its 95% interval
    CASE
        WHEN rt.mean IS NULL THEN 'not estimated'
        WHEN rt.prob_above_one >= 0.9 AND rt.mean >= 1.03 THEN 'growing'
        WHEN rt.prob_above_one <= 0.1 AND rt.mean <= 0.97 THEN 'declining'
        WHEN rt.q025 >= 0.85 AND rt.q975 <= 1.15 THEN 'steady'
        ELSE 'unclear'
    END AS trend,  -- growing or declining (a probability of 90% or more, and R_t at least 3% from 1), steady, unclear or not estimated
    CASE WHEN fitted_signal IS NULL THEN 'no_count' ELSE coalesce(rt.status, 'no_recent_data') END
        AS rt_status,  -- ok, or why R_t is not estimated
    week.target_date AS next_week_end,  -- The last day of the first week that is mostly in the future
    quantiles[12] AS next_week,  -- The ensemble's median for that week
    quantiles[2] AS next_week_lower,  -- The lower end of its 95% interval
    quantiles[22] AS next_week_upper,  -- The upper end of its 95% interval
    probability AS surge_probability,  -- As in `alerts`
    coalesce(raised, false) AS alert,  -- True if a surge alert was raised
    state.status,  -- As in `location_status`
    reason
FROM stored.location_states AS state
JOIN stored.daily_runs USING (run_id)
JOIN stored.run_signals USING (run_id)
LEFT JOIN (SELECT signal, unit FROM stored.signal_facts) USING (signal)
LEFT JOIN (
    -- If the newest days have no data, the last day with data is used. A stale source has no R_t.
    SELECT * EXCLUDE (signal) FROM rt_estimates
    WHERE date >= forecast_date - 14
    QUALIFY row_number() OVER (
        PARTITION BY forecast_date, location ORDER BY status = 'missing_data', date DESC
    ) = 1
) AS rt USING (forecast_date, location)
LEFT JOIN (
    SELECT run_id, signal, location, target_date, quantiles
    FROM stored.quantiles JOIN stored.daily_runs USING (run_id)
    JOIN (SELECT run_id, unnest(targets) AS signal FROM stored.run_signals) USING (run_id)
    WHERE model = 'ensemble' AND target = 'weekly ' || signal
        AND target_date - forecast_date BETWEEN 3 AND 9
) AS week USING (run_id, signal, location)
LEFT JOIN stored.surge_chances USING (run_id, signal, location);

-- The rows of `target_summary` for the first target. The columns named for cases hold that signal.
CREATE OR REPLACE VIEW summary AS SELECT
    forecast_date,
    location,
    last_week AS last_week_cases,  -- The repaired value over the seven newest days that are known
    last_week_per_100k, rt_date, rt, rt_lower, rt_upper, trend, rt_status, next_week_end,
    next_week AS next_week_cases,  -- The ensemble's median for that week
    next_week_lower, next_week_upper, surge_probability, alert, status, reason, signal
FROM target_summary WHERE target_position = 1;
