-- Where each location stands on each forecast date: the table that a run ends with.
CREATE OR REPLACE VIEW summary AS SELECT
    forecast_date,
    location,
    last_week_cases,  -- Repaired cases in the seven newest days that are known
    last_week_cases / population * 100000 AS last_week_per_100k,  -- The same for 100,000 people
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
    END AS trend,  -- growing or declining (90% sure, by 3% or more), steady, unclear or not estimated
    coalesce(rt.status, 'no_recent_data') AS rt_status,  -- ok, or why R_t is withheld
    week.target_date AS next_week_end,  -- The Saturday of the first week that is mostly still to come
    quantiles[12] AS next_week_cases,  -- The ensemble's median for that week
    quantiles[2] AS next_week_lower,  -- The lower end of its 95% interval
    quantiles[22] AS next_week_upper,  -- The upper end of its 95% interval
    probability AS surge_probability,  -- As in `alerts`
    coalesce(raised, false) AS alert,  -- True if a surge alert was raised
    state.status,  -- As in `location_status`
    reason
FROM stored.location_states AS state
JOIN stored.daily_runs USING (run_id)
LEFT JOIN (
    -- The last day with data stands for silent days after it; a stale source has no current R_t.
    FROM rt_estimates
    WHERE date >= forecast_date - 14
    QUALIFY row_number() OVER (
        PARTITION BY forecast_date, location ORDER BY status = 'missing_data', date DESC
    ) = 1
) AS rt USING (forecast_date, location)
LEFT JOIN (
    SELECT run_id, location, target_date, quantiles
    FROM stored.quantiles JOIN stored.daily_runs USING (run_id)
    WHERE model = 'ensemble' AND target = 'weekly cases'
        AND target_date - forecast_date BETWEEN 3 AND 9
) AS week USING (run_id, location)
LEFT JOIN stored.surge_chances USING (run_id, location);
