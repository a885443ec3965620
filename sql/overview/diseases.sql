-- One row for each disease of the overview, also if its folder has no readable results.
CREATE OR REPLACE VIEW diseases AS SELECT
    disease,  -- The name of the disease: by default, the name of its folder
    folder,  -- The folder of the disease, as an absolute path
    forecast_date,  -- The date of its newest forecast; NULL if it has none
    problem,  -- The problems that `status` prints, one on each line; NULL if there are none
    refreshed_at  -- When the overview was written, in UTC
FROM stored_overview.folders;
