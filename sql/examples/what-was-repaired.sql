-- Which counts of the last four weeks were repaired before the models used them?
SELECT location, date, kind, reported, used
FROM data_flags
WHERE forecast_date = (SELECT max(forecast_date) FROM summary) AND date >= forecast_date - 28
ORDER BY location, date;
