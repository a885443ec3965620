-- How did the forecast of each week change as the week came nearer?
SELECT location, target_date, forecast_date, value AS median,
    value - lag(value) OVER (PARTITION BY location, target_date ORDER BY forecast_date) AS change
FROM forecasts
WHERE model = 'ensemble' AND target = 'weekly cases' AND quantile = 0.5
    AND target_date >= (SELECT max(forecast_date) FROM forecasts)
ORDER BY location, target_date, forecast_date;
