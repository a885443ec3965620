-- Which forecasts had the largest errors?
SELECT kind, location, forecast_date, target_date, observed, absolute_error, log_wis,
    CASE WHEN bias > 0 THEN 'too high' ELSE 'too low' END AS direction
FROM scores
WHERE model = 'ensemble'
ORDER BY log_wis DESC
LIMIT 10;
