-- Every signal as known on the given day, with the columns of `observations`.
CREATE OR REPLACE MACRO observations_as_of(known_on) AS TABLE
SELECT signal, location, date, value FROM stored.observations_until(known_on::DATE, 2147483647);

-- Every signal in its newest edition, as reported.
CREATE OR REPLACE VIEW observations AS SELECT
    signal,
    location,
    date,  -- The day of report; for weekly input, the week's last day
    value  -- In the signal's unit; cumulative counts are converted to new counts
FROM stored.observations_until(DATE '9999-12-31', 2147483647);

-- Each signal's value in every finished week. Forecasts are scored against these values.
CREATE OR REPLACE VIEW weekly_observations AS SELECT
    signal,
    location,
    week_end,  -- The week's last day: a Saturday, unless the rows are weekly and end on another day
    value  -- The sum of a count, the last census, or the mean of a rate, in the newest edition
FROM stored.weeks;

-- The signals in the folder, as of their newest editions.
CREATE OR REPLACE VIEW signals AS SELECT
    signal,
    unit,  -- count, level, rate or percent
    CASE WHEN is_weekly THEN 'weekly' ELSE 'daily' END AS cadence,  -- daily or weekly
    dayname(DATE '2001-01-01' + last_weekday) AS weeks_end_on,  -- The weekday on which its weeks end
    target_position,  -- 1 for the first target, and so on; NULL for a side signal
    locations,  -- How many locations it has
    first_date,  -- The date of its oldest row
    last_date  -- The date of its newest row
FROM stored.signal_facts;

-- New cases as known on the given day, with the columns of `cases`.
CREATE OR REPLACE MACRO cases_as_of(known_on) AS TABLE
SELECT location, date,
    (max(value) FILTER (signal = 'cases'))::BIGINT AS cases,
    (max(value) FILTER (signal = 'imported'))::BIGINT AS imported,
    (max(value) FILTER (signal = 'deaths'))::BIGINT AS deaths
FROM stored.observations_until(known_on::DATE, 2147483647)
WHERE signal IN ('cases', 'imported', 'deaths')
    AND signal NOT IN (SELECT signal FROM stored.signal_facts WHERE unit <> 'count')
GROUP BY location, date
HAVING bool_or(signal = 'cases');

-- New cases in the newest edition, as reported, including negative counts.
CREATE OR REPLACE VIEW cases AS SELECT
    location,
    date,  -- The day of report; for weekly input, the week's last day
    cases,  -- New cases; cumulative input is converted to new counts
    imported,  -- How many of the cases were imported, if the file says
    deaths  -- New deaths, if the file has them
FROM cases_as_of(DATE '9999-12-31');

-- The rows of `weekly_observations` for the signal `cases`.
CREATE OR REPLACE VIEW weekly_cases AS SELECT
    location,
    week_end,
    value::BIGINT AS cases  -- The sum of the week's reports in the newest edition
FROM stored.weeks WHERE signal = 'cases';

-- Counts by age group, where their files have ages, in the newest edition and as reported.
CREATE OR REPLACE VIEW observations_by_age AS SELECT
    signal,
    location,  -- The place, or Total if ages are given only for all places together
    date,
    stored.age_label(first_age, last_age) AS age_group,  -- Such as 0-9, 80+ or unknown
    first_age,  -- The youngest age in the group, to sort by
    value  -- New events in this age group
FROM stored.ages_until(DATE '9999-12-31');

-- The rows of `observations_by_age` for the signal `cases`.
CREATE OR REPLACE VIEW cases_by_age AS SELECT
    location,
    date,
    age_group,
    first_age,
    value::BIGINT AS cases  -- New cases
FROM observations_by_age WHERE signal = 'cases';

-- Every edition that was loaded.
CREATE OR REPLACE VIEW editions AS SELECT
    edition_id,  -- The edition's number, in the order of loading
    as_of,  -- The day on which the data was published
    loaded_at,  -- When it was loaded, in UTC
    source,  -- The file or URL, without credentials
    description,  -- How the file was read
    generated,  -- True for the demo's generated outbreak
    first_date,  -- The date of its oldest row
    last_date,  -- The date of its newest row
    row_count,  -- How many rows it listed
    signal,  -- The signal that was loaded. An edition of cases may also give imported and deaths
    status,  -- in force, held or retracted. Only editions in force are used
    doubt,  -- Why it looked wrong when it was loaded; NULL if it did not
    needs_decision  -- True while `status` asks you to accept or retract it
FROM stored.loads;

-- Each time that an edition was accepted or retracted.
CREATE OR REPLACE VIEW edition_decisions AS SELECT
    edition_id,
    decided_at,  -- The time of the decision, in UTC
    previous_status,  -- The edition's status before the decision
    status  -- Its status after the decision
FROM stored.decisions;

-- Each change that an edition made to a value published before it.
CREATE OR REPLACE VIEW observation_revisions AS SELECT
    signal,  -- The signal's name
    location,
    date,  -- The day whose value changed
    as_of,  -- When the change was published
    previous_value,  -- The value before the change
    value  -- The value after the change; NULL if the row was withdrawn
FROM (
    SELECT signal, location, date, as_of, value, lag(value) OVER earlier AS previous_value
    FROM stored.published_rows
    WINDOW earlier AS (PARTITION BY signal, location, date ORDER BY as_of, edition_id)
)
WHERE previous_value IS NOT NULL AND previous_value IS DISTINCT FROM value;

-- The rows of `observation_revisions` for the signal `cases`.
CREATE OR REPLACE VIEW revisions AS SELECT
    location,
    date,
    as_of,
    previous_value::BIGINT AS previous_cases,  -- The count before the change
    value::BIGINT AS cases  -- The count after the change; NULL if the row was withdrawn
FROM observation_revisions WHERE signal = 'cases';

-- The targets and the fitted count as the newest forecast used them, before and after repairs.
CREATE OR REPLACE VIEW latest_observations AS SELECT
    signal,
    location,
    date,  -- The day of report
    reported,  -- The value as known on the forecast date; NULL if there was no row
    used  -- The repaired value that the models used; NULL if treated as unknown
FROM stored.series_history JOIN stored.latest_run
    ON from_run <= run_id AND run_id < coalesce(until_run, 2147483647);

-- The rows of `latest_observations` for the signal `cases`.
CREATE OR REPLACE VIEW latest_cases AS
SELECT location, date, reported, used FROM latest_observations WHERE signal = 'cases';

-- Each difference between what was reported and what a daily run's models used.
CREATE OR REPLACE VIEW data_flags AS SELECT
    run_id,
    forecast_date,
    location,
    date,  -- The day that was repaired
    kind,  -- The kind of repair
    reported,  -- The value as reported; NULL if there was no row
    used,  -- The value that the models used; NULL if treated as unknown
    signal
FROM stored.flag_history JOIN stored.daily_runs
    ON from_run <= run_id AND run_id < coalesce(until_run, 2147483647);
