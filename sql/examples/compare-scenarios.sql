-- What would each scenario change? Medians of projections under assumptions, not forecasts.
SELECT location, scenario,
    max(median) FILTER (outcome = 'total_cases') AS total_cases,
    max(median) FILTER (outcome = 'cases_averted') AS cases_averted,
    max(median) FILTER (outcome = 'peak_hospital_occupancy') AS peak_hospital_beds,
    max(median_date) FILTER (outcome = 'peak_hospital_occupancy_day') AS peak_date
FROM scenario_summary
WHERE forecast_date = (SELECT max(forecast_date) FROM scenario_summary)
GROUP BY location, scenario
ORDER BY location <> 'Total', location, total_cases DESC;
