-- Scenarios by day. These are projections under stated assumptions, not forecasts.
CREATE OR REPLACE VIEW scenario_results AS SELECT
    forecast_date,
    scenario,  -- The scenario's name; expected and no_change are built in
    location,
    date,  -- The projected day
    outcome,  -- infections, cases (admissions, if fitted to those), deaths, hospital_occupancy or icu_occupancy
    median,  -- The median over the draws
    lower,  -- The lower end of the 95% interval
    upper  -- The upper end of the 95% interval
FROM stored.projected_days JOIN stored.scenario_runs USING (run_id);

-- A summary of each scenario. These are projections under stated assumptions, not forecasts.
CREATE OR REPLACE VIEW scenario_summary AS SELECT
    forecast_date,
    scenario,
    location,
    outcome,  -- Such as total_cases or cases_averted; an outcome ending in _day is in days from the forecast date
    median,
    lower,
    upper,
    CASE WHEN suffix(outcome, '_day') AND note IS DISTINCT FROM 'still rising'
        THEN forecast_date + median::INTEGER END
        AS median_date,  -- For an outcome ending in _day, the median as a date; NULL if the curve is still rising
    note,  -- For a peak that is not within the period: still rising, or highest today (on the forecast date)
    base  -- expected or no_change: the scenario that this one modifies, and from which averted numbers are counted
FROM stored.projected_totals JOIN stored.scenario_runs USING (run_id);

-- `scenario_summary` by age group, if ages are loaded. It has no capacities and no restrictions.
CREATE OR REPLACE VIEW scenario_ages AS SELECT
    forecast_date,
    scenario,
    location,
    outcome,
    median,
    lower,
    upper,
    CASE WHEN suffix(outcome, '_day') AND note IS DISTINCT FROM 'still rising'
        THEN forecast_date + median::INTEGER END
        AS median_date,
    note,
    base,
    age_group,  -- Such as 0-9 or 80+
    regexp_extract(age_group, '^[0-9]+')::INTEGER AS first_age  -- The youngest age in the group, to sort by
FROM stored.projected_ages JOIN stored.scenario_runs USING (run_id);

-- What each scenario assumes. The rows of no_change apply to all scenarios.
CREATE OR REPLACE VIEW scenario_assumptions AS SELECT
    forecast_date,
    scenario,
    name,  -- What is assumed
    value,  -- The assumption, in words
    position  -- The order in which the scenario file gives them
FROM stored.assumptions JOIN stored.scenario_runs USING (run_id);

-- The capacities that the scenarios were compared with.
CREATE OR REPLACE VIEW scenario_capacities AS SELECT
    forecast_date,
    location,
    outcome,  -- The outcome that the capacity limits
    capacity  -- Beds, or cases per day
FROM stored.capacities JOIN stored.scenario_runs USING (run_id);

-- The chance of exceeding a capacity in each week. With the base no_change, it ignores the random
-- variation of small counts.
CREATE OR REPLACE VIEW capacity_chances AS SELECT
    forecast_date,
    scenario,
    location,
    outcome,
    capacity,
    date AS week_end,  -- The last projected day of the week
    probability,  -- The probability of being above the capacity on any projected day of this week
    probability_by_then  -- The same probability for this week or any earlier week
FROM stored.capacity_weeks
JOIN stored.capacities USING (run_id, location, outcome)
JOIN stored.scenario_runs USING (run_id);

-- The share of cases that die or need a bed, as the scenarios use it.
CREATE OR REPLACE VIEW severity AS SELECT
    forecast_date,
    location,
    outcome,  -- deaths, hospital_occupancy or icu_occupancy, as in `scenario_results`
    estimate,  -- The share of `signal` that dies, or is admitted to that kind of bed
    lower,  -- The lower end of the 95% interval
    upper,  -- The upper end of the 95% interval
    source,  -- estimated or assumed
    basis,  -- The signals that it is estimated from; or settings or preset, if it is assumed
    delay_days,  -- The mean number of days from being counted in `signal` to death or admission
    stay_days,  -- The mean number of days in a bed
    fitted_signal AS signal  -- The count that transmission is estimated from, such as cases
FROM stored.severities
JOIN stored.scenario_runs USING (run_id)
JOIN stored.run_signals USING (run_id);

-- The variants of each sweep, ranked. These are projections, not forecasts.
CREATE OR REPLACE VIEW scenario_sweeps AS SELECT
    forecast_date,
    sweep,  -- The sweep's name
    rank,  -- 1 is the best
    variant,  -- The values that this variant takes
    ranked_by,  -- The outcome that decides the rank
    location,
    outcome,  -- As in `scenario_summary`
    median,
    lower,
    upper,
    note  -- As in `scenario_summary`
FROM stored.sweep_ranks JOIN stored.scenario_runs USING (run_id);
