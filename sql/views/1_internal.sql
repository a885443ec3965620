-- Every stored row that is in use, under the name that its file gave. `turn` orders the editions.
CREATE OR REPLACE VIEW stored.rows_in_force AS
SELECT edition_id, as_of, signal, location, date, value,
    (as_of - DATE '1900-01-01')::BIGINT * 4294967296 + edition_id AS turn
FROM stored.observations
JOIN stored.edition_signals USING (edition_id, signal)
JOIN (SELECT edition_id, as_of FROM stored.loads WHERE status = 'in force') USING (edition_id);

-- The same rows with one name for each location. A location gets the newest value of any of its
-- names.
CREATE OR REPLACE VIEW stored.published_rows AS
WITH names AS (
    SELECT location, same_as FROM stored.same_locations
    UNION SELECT same_as, same_as FROM stored.same_locations
), renamed AS (
    FROM stored.rows_in_force JOIN names USING (location)
), by_name AS (
    SELECT change.edition_id, change.as_of, change.turn, change.signal, change.same_as, change.date,
        arg_max({'value': given.value}, given.turn).value AS value, max(given.turn) AS given_in
    FROM (SELECT DISTINCT edition_id, as_of, turn, signal, same_as, date FROM renamed) AS change
    JOIN renamed AS given ON given.turn <= change.turn AND given.signal = change.signal
        AND given.same_as = change.same_as AND given.date = change.date
    GROUP BY change.edition_id, change.as_of, change.turn, change.signal, change.same_as,
        change.date, given.location
)
SELECT edition_id, as_of, signal, location, date, value, turn
FROM stored.rows_in_force ANTI JOIN names USING (location)
UNION ALL
SELECT edition_id, as_of, signal, same_as, date,
    first(value ORDER BY value IS NULL, given_in DESC, value DESC), turn
FROM by_name GROUP BY edition_id, as_of, signal, same_as, date, turn;

-- The reported rows of the editions up to and including one, in the order of as_of, then loading.
CREATE OR REPLACE MACRO stored.observations_until(last_as_of, last_edition_id) AS TABLE
SELECT signal, location, date, newest.value
FROM (
    SELECT signal, location, date, arg_max({'value': value}, turn) AS newest
    FROM stored.published_rows
    WHERE as_of < last_as_of OR (as_of = last_as_of AND edition_id <= last_edition_id)
    GROUP BY signal, location, date
)
WHERE newest.value IS NOT NULL;

-- The counts by age of the editions in force up to a day. A whole edition replaces all earlier
-- rows from its first day on. Any other edition replaces only the rows that it has.
CREATE OR REPLACE MACRO stored.ages_until(last_as_of) AS TABLE
WITH copies AS (
    SELECT copy_id, age_copies.signal, whole, age_copies.first_date,
        row_number() OVER (ORDER BY as_of, edition_id) AS turn
    FROM stored.age_copies JOIN stored.loads USING (edition_id)
    WHERE status = 'in force' AND as_of <= last_as_of
        AND copy_id IN (SELECT max(copy_id) FROM stored.age_copies GROUP BY edition_id)
), spans AS (
    SELECT span.signal, from_copy, until_copy, max(turn) AS turn
    FROM (SELECT DISTINCT signal, from_copy, until_copy FROM stored.age_counts) AS span
    JOIN copies ON copies.signal = span.signal AND copy_id >= from_copy
        AND copy_id < coalesce(until_copy, 2147483647)
    GROUP BY ALL
), replaced AS (
    SELECT signal, turn, min(first_date) FILTER (whole) OVER (
        PARTITION BY signal ORDER BY turn ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING
    ) AS from_date
    FROM copies
)
SELECT counts.signal, coalesce(same_as, counts.location) AS location, date, first_age, last_age,
    arg_max(value, spans.turn) AS value
FROM stored.age_counts AS counts
JOIN spans ON spans.signal = counts.signal AND spans.from_copy = counts.from_copy
    AND spans.until_copy IS NOT DISTINCT FROM counts.until_copy
JOIN replaced ON replaced.turn = spans.turn
LEFT JOIN stored.same_locations ON same_locations.location = counts.location
WHERE from_date IS NULL OR date < from_date
GROUP BY ALL;

CREATE OR REPLACE MACRO stored.age_label(first_age, last_age) AS CASE
    WHEN first_age IS NULL THEN 'unknown'
    WHEN last_age = 130 THEN first_age || '+'
    WHEN last_age = first_age THEN first_age::VARCHAR
    ELSE first_age || '-' || last_age
END;

-- The signals whose only location is called Total. For other signals, runs compute Total.
CREATE OR REPLACE VIEW stored.reported_totals AS
SELECT DISTINCT signal FROM stored.rows_in_force WHERE location = 'Total';

-- For each kind of run and forecast date, the complete run that superseded the others.
CREATE OR REPLACE VIEW stored.current_runs AS
SELECT kind, forecast_date, max(run_id) AS run_id
FROM stored.run_log
WHERE status = 'complete'
GROUP BY kind, forecast_date;

-- The current daily run of each forecast date.
CREATE OR REPLACE VIEW stored.daily_runs AS
SELECT run_id, forecast_date FROM stored.current_runs WHERE kind = 'daily';

-- The daily run of the newest forecast date.
CREATE OR REPLACE VIEW stored.latest_run AS
SELECT run_id, forecast_date FROM stored.daily_runs ORDER BY forecast_date DESC LIMIT 1;

-- For each forecast date, the latest complete run that projected scenarios.
CREATE OR REPLACE VIEW stored.scenario_runs AS
SELECT forecast_date, max(run_id) AS run_id
FROM stored.current_runs
WHERE kind IN ('daily', 'scenarios')
GROUP BY forecast_date;

-- The forecast hubs' quantile levels.
CREATE OR REPLACE VIEW stored.quantile_levels AS SELECT [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
    0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99
]::DOUBLE[] AS levels;

-- Nowcasts with a row for each quantile level.
CREATE OR REPLACE VIEW stored.nowcast_rows AS
SELECT kind, forecast_date, location, signal, target_date,
    unnest(levels) AS quantile, unnest(quantiles) AS value, reported, basis
FROM stored.nowcast_weeks JOIN stored.current_runs USING (run_id), stored.quantile_levels;

-- Samples with one row for each sample, from the week before the targets on.
CREATE OR REPLACE VIEW stored.sample_rows AS
SELECT forecast_date, location, 'weekly ' || signal AS target, horizon, target_date,
    generate_subscripts(samples, 1)::INTEGER AS sample, unnest(samples) AS value
FROM stored.samples JOIN stored.daily_runs USING (run_id);

-- Forecasts with a row for each quantile level.
CREATE OR REPLACE VIEW stored.quantile_rows AS
SELECT kind, run_id, forecast_date, model, location, target, horizon, target_date,
    unnest(levels) AS quantile, unnest(quantiles) AS value
FROM stored.quantiles JOIN stored.current_runs USING (run_id), stored.quantile_levels;
