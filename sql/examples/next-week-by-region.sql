-- How many cases should each location expect next week?
SELECT location, next_week_end, last_week_cases, next_week_cases, next_week_lower, next_week_upper
FROM summary
WHERE forecast_date = (SELECT max(forecast_date) FROM summary)
ORDER BY next_week_cases DESC;
