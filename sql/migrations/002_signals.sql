-- Storage version 2: named signals, decisions on editions, joint samples, severity and ages.
-- The data of version 1 becomes the signals `cases`, `imported` and `deaths`.

-- New tables: input ------------------------------------------------------------------------------

CREATE TABLE stored.observations (
    edition_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE  -- NULL: this edition withdrew the row
);

-- The signals for which each edition is used. A file of cases may also give imported and deaths.
CREATE TABLE stored.edition_signals (edition_id INTEGER NOT NULL, signal VARCHAR NOT NULL);

CREATE TABLE stored.decisions (
    edition_id INTEGER NOT NULL,
    decided_at TIMESTAMP NOT NULL,
    previous_status VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    run_ids INTEGER[] NOT NULL  -- the runs that were retracted with it
);

-- A copy of the setting locations.same, for the views. Stored rows keep their original names.
CREATE TABLE stored.same_locations (location VARCHAR NOT NULL, same_as VARCHAR NOT NULL);

-- The codes that a population table gives each location.
CREATE TABLE stored.codes (location VARCHAR NOT NULL, code VARCHAR NOT NULL);

-- Facts about the whole folder: the preset of --disease, and whether a schedule has run.
CREATE TABLE stored.choices (name VARCHAR NOT NULL, value VARCHAR NOT NULL);

-- This table and the next describe the newest edition of each signal. Every load rewrites them.
CREATE TABLE stored.signal_facts (
    signal VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    is_weekly BOOLEAN NOT NULL,
    last_weekday INTEGER NOT NULL,  -- of its weeks; Monday is 0
    target_position INTEGER,  -- from 1; NULL for a side signal
    locations INTEGER NOT NULL,
    first_date DATE,
    last_date DATE
);

CREATE TABLE stored.weeks (
    signal VARCHAR NOT NULL, location VARCHAR NOT NULL, week_end DATE NOT NULL, value DOUBLE NOT NULL
);

-- New tables: ages -------------------------------------------------------------------------------
-- An age band includes both of its ends. A band with no upper end has a last age of 130.

CREATE TABLE stored.people_by_age (
    location VARCHAR,  -- NULL: all locations together
    first_age INTEGER NOT NULL,
    last_age INTEGER NOT NULL,
    people DOUBLE NOT NULL
);

CREATE TABLE stored.contacts (
    setting VARCHAR NOT NULL,  -- empty if the table has no settings
    first_age INTEGER NOT NULL,
    last_age INTEGER NOT NULL,
    contact_first_age INTEGER NOT NULL,
    contact_last_age INTEGER NOT NULL,
    contacts DOUBLE NOT NULL
);

-- An edition's counts by age. An edition gets another copy if a file changes only the ages.
CREATE TABLE stored.age_copies (
    copy_id INTEGER NOT NULL,
    edition_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    first_date DATE NOT NULL,
    fingerprint VARCHAR NOT NULL
);

-- A row is in every copy of its signal from `from_copy` to the copy before `until_copy`.
CREATE TABLE stored.age_counts (
    from_copy INTEGER NOT NULL,
    until_copy INTEGER,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    first_age INTEGER,  -- NULL: the age is unknown
    last_age INTEGER,
    value DOUBLE NOT NULL
);

-- New tables: forecasts --------------------------------------------------------------------------

-- The targets of a run, and the count that its R_t and calibration are based on.
CREATE TABLE stored.run_signals (
    run_id INTEGER NOT NULL, targets VARCHAR[] NOT NULL, fitted_signal VARCHAR
);

-- The forecast dates whose surge alerts have not reached the webhook yet.
CREATE TABLE stored.unsent_alerts (forecast_date DATE NOT NULL);

-- Samples are kept only for recent forecast dates.
CREATE TABLE stored.samples (
    run_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,  -- 0 is the week before the targets
    target_date DATE NOT NULL,
    samples DOUBLE[] NOT NULL
);

CREATE TABLE stored.outlooks (
    run_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    total DOUBLE,
    total_lower DOUBLE,
    total_upper DOUBLE,
    next_week_end DATE NOT NULL,
    prob_next_week_higher DOUBLE,
    prob_peak_passed DOUBLE,
    prob_peak_within DOUBLE
);

CREATE TABLE stored.threshold_weeks (
    run_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    threshold DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    target_date DATE NOT NULL,
    probability DOUBLE NOT NULL,
    probability_by_then DOUBLE NOT NULL
);

CREATE TABLE stored.nowcast_weeks (
    run_id INTEGER NOT NULL,
    signal VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    target_date DATE NOT NULL,
    reported DOUBLE NOT NULL,
    basis VARCHAR NOT NULL,
    quantiles DOUBLE[] NOT NULL  -- at the 23 levels, in order
);

-- New tables: scenarios --------------------------------------------------------------------------

CREATE TABLE stored.severities (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    estimate DOUBLE NOT NULL,
    lower DOUBLE NOT NULL,
    upper DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    basis VARCHAR NOT NULL,
    delay_days DOUBLE NOT NULL,
    stay_days DOUBLE
);

CREATE TABLE stored.capacity_weeks (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    date DATE NOT NULL,
    probability DOUBLE NOT NULL,
    probability_by_then DOUBLE NOT NULL
);

CREATE TABLE stored.projected_ages (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    age_group VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    median DOUBLE NOT NULL,
    lower DOUBLE NOT NULL,
    upper DOUBLE NOT NULL,
    note VARCHAR,
    base VARCHAR NOT NULL
);

-- Changes to the tables of version 1 -------------------------------------------------------------
-- Each default is the value for the existing rows.

ALTER TABLE stored.loads ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.loads ADD COLUMN unit VARCHAR DEFAULT 'count';
ALTER TABLE stored.loads ADD COLUMN dated BOOLEAN DEFAULT false;  -- by an as_of column in its file
-- An edition that is not in force is stored in full, and no other edition depends on it.
ALTER TABLE stored.loads ADD COLUMN status VARCHAR DEFAULT 'in force';
ALTER TABLE stored.loads ADD COLUMN doubt VARCHAR;  -- why the edition looked wrong
ALTER TABLE stored.loads ADD COLUMN mixes_locations BOOLEAN DEFAULT false;  -- old and new names
ALTER TABLE stored.loads ADD COLUMN needs_decision BOOLEAN DEFAULT false;

-- A population column belongs to its file's signal, as it may describe a sample or a catchment
-- area. Its figures are used only while the edition that changed them is in force.
ALTER TABLE stored.populations ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.populations ADD COLUMN edition_id INTEGER;

ALTER TABLE stored.location_states RENAME COLUMN last_week_cases TO last_week;
ALTER TABLE stored.location_states ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.series_history ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.flag_history ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.rt_history ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.boosts ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.boost_parts ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.member_weights ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.surge_chances ADD COLUMN signal VARCHAR DEFAULT 'cases';
ALTER TABLE stored.forecast_scores ADD COLUMN signal VARCHAR DEFAULT 'cases';

ALTER TABLE stored.projected_totals ADD COLUMN note VARCHAR;
ALTER TABLE stored.projected_totals ADD COLUMN base VARCHAR DEFAULT 'no_change';
ALTER TABLE stored.sweep_ranks ADD COLUMN note VARCHAR;

-- Conversion of the data of version 1 ------------------------------------------------------------

INSERT INTO stored.observations
SELECT edition_id, 'cases', location, date, cases FROM stored.reports;

INSERT INTO stored.observations
SELECT edition_id, 'imported', location, date, imported FROM stored.reports
WHERE EXISTS (FROM stored.reports WHERE imported IS NOT NULL);

INSERT INTO stored.observations
SELECT edition_id, 'deaths', location, date, deaths FROM stored.reports
WHERE EXISTS (FROM stored.reports WHERE deaths IS NOT NULL);

DROP MACRO TABLE IF EXISTS stored.reports_until;
DROP VIEW IF EXISTS stored.facts;
DROP TABLE stored.reports;

INSERT INTO stored.edition_signals
SELECT edition_id, given.signal
FROM stored.loads, (SELECT DISTINCT signal FROM stored.observations) AS given;

INSERT INTO stored.run_signals
SELECT run_id, ['cases'], CASE WHEN kind <> 'backtest' THEN 'cases' END
FROM stored.run_log WHERE status = 'complete';

-- Until the next load, the weeks are those of the stored forecasts: Sunday to Saturday.
CREATE TEMP TABLE newest_rows AS
SELECT signal, location, date, newest.value
FROM (
    SELECT signal, location, date, arg_max(
        {'value': value}, (as_of - DATE '1900-01-01')::BIGINT * 4294967296 + edition_id
    ) AS newest
    FROM stored.observations JOIN (SELECT edition_id, as_of FROM stored.loads) USING (edition_id)
    GROUP BY signal, location, date
)
WHERE newest.value IS NOT NULL;

INSERT INTO stored.signal_facts
SELECT signal, 'count', count(DISTINCT dayofweek(date)) = 1 AND min(date) < max(date), 5,
    CASE signal WHEN 'cases' THEN 1 END, count(DISTINCT location), min(date), max(date)
FROM newest_rows GROUP BY signal;

INSERT INTO stored.weeks
SELECT signal, coalesce(location, 'Total'), week_end, sum(value)
FROM (SELECT *, date + (6 - dayofweek(date))::INTEGER AS week_end FROM newest_rows)
GROUP BY GROUPING SETS ((signal, location, week_end), (signal, week_end))
QUALIFY week_end <= max(max(date)) OVER (PARTITION BY signal, location)
    AND (location IS NOT NULL OR count(DISTINCT location) OVER (PARTITION BY signal) > 1);

DROP TABLE newest_rows;
