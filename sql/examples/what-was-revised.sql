-- Which counts did the publisher change most, newest edition first?
SELECT as_of, location, date, previous_cases, cases, coalesce(cases, 0) - previous_cases AS change
FROM revisions
ORDER BY as_of DESC, abs(change) DESC
LIMIT 50;
