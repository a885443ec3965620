-- How good was the ensemble? A ratio below 1 is better than the baseline. The coverage should be
-- near 50% and 95%.
SELECT kind, horizon, forecasts, ratio_to_baseline, coverage_50, coverage_95, bias
FROM leaderboard
WHERE model = 'ensemble'
ORDER BY kind, horizon;
