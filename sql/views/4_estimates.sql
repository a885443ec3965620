-- R_t by Cori's method for every day of the history, as estimated on each forecast date.
CREATE OR REPLACE VIEW rt_estimates AS SELECT
    forecast_date,
    location,
    date,  -- The last day of the window of reports; the infections happened earlier
    mean,  -- The posterior mean; this and the other numbers are NULL if R_t is not estimated
    sd,  -- The posterior standard deviation
    q025,  -- The lower end of the 95% interval
    median,  -- The posterior median
    q975,  -- The upper end of the 95% interval
    prob_above_one,  -- The probability that R_t is above 1
    status,  -- ok, or why R_t is not estimated
    growth_rate,  -- The daily growth rate that the estimate implies
    doubling_time,  -- The doubling time in days; a negative value is a halving time
    signal  -- The count that R_t is estimated from
FROM stored.rt_history JOIN stored.daily_runs
    ON from_run <= run_id AND run_id < coalesce(until_run, 2147483647);

-- The rows of `rt_estimates` for the newest forecast date.
CREATE OR REPLACE VIEW latest_rt AS
SELECT * FROM rt_estimates WHERE forecast_date = (SELECT forecast_date FROM stored.latest_run);

-- The compartmental model's parameters on each forecast date.
CREATE OR REPLACE VIEW calibrations AS SELECT
    forecast_date,
    location,
    model,  -- The compartmental model: seir or sir
    parameter,  -- beta, gamma, R0, effective_R, doubling_time and others
    estimate,  -- The fitted value, or the value of the disease preset
    lower,  -- The lower end of the 95% interval; NULL if the value is assumed
    upper,  -- The upper end of the 95% interval; NULL if the value is assumed
    fitted_signal AS signal  -- The count that the model is fitted to
FROM stored.parameters JOIN stored.daily_runs USING (run_id) JOIN stored.run_signals USING (run_id);

-- Parameters from each `calibrate --method mcmc`.
CREATE OR REPLACE VIEW posteriors AS SELECT
    run_id,
    forecast_date,
    location,
    model,  -- The compartmental model: seir or sir
    parameter,  -- As in `calibrations`
    estimate,  -- The posterior median
    lower,  -- The lower end of the 95% interval
    upper,  -- The upper end of the 95% interval
    r_hat,  -- The convergence statistic, which is near 1 when the chains agree
    effective_samples  -- The effective sample size
FROM stored.parameters JOIN stored.run_log USING (run_id)
WHERE kind = 'mcmc';

-- The draws that `posteriors` summarises.
CREATE OR REPLACE VIEW posterior_draws AS SELECT
    run_id,
    location,
    parameter,  -- As in `calibrations`
    chain,  -- Which chain the draw is from
    draw,  -- Its position in the chain
    value  -- The parameter's value
FROM stored.draws;
