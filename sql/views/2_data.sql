-- New cases as known on the given day, with the columns of `cases`.
CREATE OR REPLACE MACRO cases_as_of(known_on) AS TABLE
SELECT location, date, cases, imported, deaths
FROM stored.reports_until(known_on::DATE, 2147483647);

-- New cases in the newest edition, as reported, negatives included.
CREATE OR REPLACE VIEW cases AS SELECT
    location,
    date,  -- The day of report; for weekly input, the week's last day
    cases,  -- New cases; cumulative input is differenced
    imported,  -- How many of the cases were imported, if the file says
    deaths  -- New deaths, if the file has them
FROM stored.reports_until(DATE '9999-12-31', 2147483647);

-- Reported cases for each finished Sunday-to-Saturday week: what forecasts are scored against.
CREATE OR REPLACE VIEW weekly_cases AS SELECT
    location,
    week_end,  -- The week's Saturday
    cases  -- The sum of the week's reports in the newest edition
FROM (
    SELECT coalesce(location, 'Total') AS location, week_end, sum(cases)::BIGINT AS cases,
        max(max(date)) OVER (PARTITION BY location) AS last_report,
        count(DISTINCT location) OVER () AS location_count, location IS NULL AS is_total
    FROM (SELECT location, date, cases, date + (6 - dayofweek(date))::INTEGER AS week_end FROM cases)
    GROUP BY GROUPING SETS ((location, week_end), (week_end))
)
WHERE week_end <= last_report AND (location_count > 1 OR NOT is_total);

-- Every edition that was loaded.
CREATE OR REPLACE VIEW editions AS SELECT
    edition_id,  -- Counts up in the order of loading
    as_of,  -- The day on which the data was published
    loaded_at,  -- When it was loaded, in UTC
    source,  -- The file or URL, without credentials
    description,  -- How the file was read
    generated,  -- True for the demo's generated outbreak
    first_date,  -- The oldest day in it
    last_date,  -- The newest day in it
    row_count  -- How many rows it listed
FROM stored.loads;

-- Each change that an edition made to a count published before it.
CREATE OR REPLACE VIEW revisions AS SELECT
    location,
    date,  -- The day whose count changed
    as_of,  -- When the change was published
    previous_cases,  -- The count before
    cases  -- The count after; NULL if the row was withdrawn
FROM (
    SELECT location, date, as_of, cases, lag(cases) OVER earlier AS previous_cases
    FROM stored.reports JOIN stored.loads USING (edition_id)
    WINDOW earlier AS (PARTITION BY location, date ORDER BY as_of, edition_id)
)
WHERE previous_cases IS NOT NULL AND previous_cases IS DISTINCT FROM cases;

-- The counts that the newest forecast saw, before and after repairs, with `Total`.
CREATE OR REPLACE VIEW latest_cases AS SELECT
    location,
    date,  -- The day of report
    reported,  -- The count as known on the forecast date; NULL if there was no row
    used  -- The repaired count that the models used; NULL if treated as unknown
FROM stored.series_history JOIN stored.latest_run
    ON from_run <= run_id AND run_id < coalesce(until_run, 2147483647);

-- Each difference between what was reported and what a daily run's models used.
CREATE OR REPLACE VIEW data_flags AS SELECT
    run_id,
    forecast_date,
    location,
    date,  -- The day that was repaired
    kind,  -- What was wrong with it
    reported,  -- The count as reported; NULL if there was no row
    used  -- The count that the models used; NULL if treated as unknown
FROM stored.flag_history JOIN stored.daily_runs
    ON from_run <= run_id AND run_id < coalesce(until_run, 2147483647);
