-- What made XGBoost raise or lower the compartmental forecast two weeks ahead?
SELECT location, compartmental, hybrid, description, 100 * (exp(contribution) - 1) AS percent
FROM corrections JOIN correction_reasons USING (forecast_date, location, horizon)
WHERE forecast_date = (SELECT max(forecast_date) FROM corrections) AND horizon = 2
ORDER BY location, abs(contribution) DESC;
