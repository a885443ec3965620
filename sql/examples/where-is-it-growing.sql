-- Where are cases growing, fastest first?
SELECT location, rt, rt_lower, rt_upper, last_week_cases, last_week_per_100k
FROM summary
WHERE forecast_date = (SELECT max(forecast_date) FROM summary) AND trend = 'growing'
ORDER BY rt DESC;
