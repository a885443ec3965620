-- Which of the last four weeks' counts did the models not take as reported?
SELECT location, date, kind, reported, used
FROM data_flags
WHERE forecast_date = (SELECT max(forecast_date) FROM summary) AND date >= forecast_date - 28
ORDER BY location, date;
