-- Where is a surge most likely two weeks from now?
SELECT location, target_date, last_week, threshold, probability, raised
FROM alerts
WHERE forecast_date = (SELECT max(forecast_date) FROM alerts)
ORDER BY probability DESC
LIMIT 10;
