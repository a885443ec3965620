-- Did this morning's run work, and what did it warn of?
SELECT run_id, forecast_date, status, finished_at - started_at AS took, error, note AS warning
FROM (FROM runs WHERE kind = 'daily' ORDER BY run_id DESC LIMIT 7)
LEFT JOIN (FROM run_notes WHERE level = 'warning') USING (run_id)
ORDER BY run_id DESC;
