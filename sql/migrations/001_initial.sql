-- The tables in `stored` are private; analysts use the views in `main`.
CREATE SCHEMA stored;

CREATE TABLE stored.schema_version (version INTEGER NOT NULL, views_digest VARCHAR);
INSERT INTO stored.schema_version VALUES (0, NULL);

-- Input ------------------------------------------------------------------------------------------

CREATE TABLE stored.loads (
    edition_id INTEGER NOT NULL,
    as_of DATE NOT NULL,
    loaded_at TIMESTAMP NOT NULL,
    source VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    generated BOOLEAN NOT NULL,
    fingerprint VARCHAR NOT NULL,
    -- A whole edition lists every row from first_date on, and is stored as its differences from
    -- the edition before. Any other is stored as given, on top of the edition before.
    whole BOOLEAN NOT NULL,
    first_date DATE NOT NULL,
    last_date DATE NOT NULL,
    row_count BIGINT NOT NULL
);

CREATE TABLE stored.reports (
    edition_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    cases BIGINT,  -- NULL: this edition withdrew the row
    imported BIGINT,
    deaths BIGINT
);

CREATE TABLE stored.populations (
    location VARCHAR NOT NULL, population DOUBLE NOT NULL, from_table BOOLEAN NOT NULL
);
CREATE TABLE stored.aliases (location VARCHAR NOT NULL, alias VARCHAR NOT NULL);
CREATE TABLE stored.commuting (
    origin VARCHAR NOT NULL, destination VARCHAR NOT NULL, amount DOUBLE NOT NULL
);

-- Runs -------------------------------------------------------------------------------------------

CREATE TABLE stored.run_log (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    forecast_date DATE,
    status VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    settings VARCHAR NOT NULL,
    seed BIGINT NOT NULL,
    version VARCHAR NOT NULL,
    last_case_date DATE,
    saw_revised_data BOOLEAN,
    inputs_digest VARCHAR,
    error VARCHAR
);

CREATE TABLE stored.notes (run_id INTEGER NOT NULL, level VARCHAR NOT NULL, note VARCHAR NOT NULL);

CREATE TABLE stored.location_states (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    population DOUBLE,
    last_week_cases DOUBLE,
    status VARCHAR NOT NULL,
    reason VARCHAR
);

-- Each daily run gives these three for the whole history, and few rows differ from one run to the
-- next. So a row is stored once, and holds from from_run up to, but not including, until_run.

CREATE TABLE stored.series_history (
    from_run INTEGER NOT NULL,
    until_run INTEGER,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    reported DOUBLE,
    used DOUBLE
);

CREATE TABLE stored.flag_history (
    from_run INTEGER NOT NULL,
    until_run INTEGER,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    reported DOUBLE,
    used DOUBLE
);

CREATE TABLE stored.rt_history (
    from_run INTEGER NOT NULL,
    until_run INTEGER,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    q025 DOUBLE,
    median DOUBLE,
    q975 DOUBLE,
    prob_above_one DOUBLE,
    status VARCHAR NOT NULL,
    growth_rate DOUBLE,
    doubling_time DOUBLE
);

CREATE TABLE stored.parameters (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    estimate DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    r_hat DOUBLE,
    effective_samples DOUBLE
);

CREATE TABLE stored.draws (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    chain INTEGER NOT NULL,
    draw INTEGER NOT NULL,
    value DOUBLE
);

CREATE TABLE stored.quantiles (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    target_date DATE NOT NULL,
    quantiles DOUBLE[] NOT NULL  -- at the 23 levels, in order
);

CREATE TABLE stored.boosts (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    target_date DATE NOT NULL,
    compartmental DOUBLE,
    hybrid DOUBLE,
    log_correction DOUBLE,
    trust DOUBLE
);

CREATE TABLE stored.boost_parts (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    feature VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    contribution DOUBLE
);

CREATE TABLE stored.member_weights (
    run_id INTEGER NOT NULL, horizon INTEGER NOT NULL, model VARCHAR NOT NULL, weight DOUBLE
);

CREATE TABLE stored.surge_chances (
    run_id INTEGER NOT NULL,
    location VARCHAR NOT NULL,
    target_date DATE NOT NULL,
    last_week DOUBLE,
    threshold DOUBLE,
    probability DOUBLE,
    raised BOOLEAN NOT NULL
);

-- Replaced when the observation is revised.
CREATE TABLE stored.forecast_scores (
    run_id INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    target_date DATE NOT NULL,
    observed DOUBLE NOT NULL,
    wis DOUBLE NOT NULL,
    overprediction DOUBLE NOT NULL,
    underprediction DOUBLE NOT NULL,
    spread DOUBLE NOT NULL,
    log_wis DOUBLE NOT NULL,
    absolute_error DOUBLE NOT NULL,
    bias DOUBLE NOT NULL,
    coverage_50 DOUBLE NOT NULL,
    coverage_95 DOUBLE NOT NULL
);

-- Scenarios --------------------------------------------------------------------------------------

CREATE TABLE stored.projected_days (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    date DATE NOT NULL,
    outcome VARCHAR NOT NULL,
    median DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);

CREATE TABLE stored.projected_totals (
    run_id INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    median DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);

CREATE TABLE stored.assumptions (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    scenario VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    value VARCHAR
);

CREATE TABLE stored.capacities (
    run_id INTEGER NOT NULL, location VARCHAR NOT NULL, outcome VARCHAR NOT NULL, capacity DOUBLE
);

CREATE TABLE stored.sweep_ranks (
    run_id INTEGER NOT NULL,
    sweep VARCHAR NOT NULL,
    rank INTEGER NOT NULL,
    variant VARCHAR NOT NULL,
    ranked_by VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    median DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);
