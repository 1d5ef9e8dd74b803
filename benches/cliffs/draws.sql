-- Synthetic rows for the other scripts: a number, a time in 2024, and three scrambled numbers.
-- `size` has one row, the number of rows that the log should have.
CREATE TEMP TABLE draws AS
WITH RECURSIVE numbers (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM numbers, size WHERE i + 1 < size.n),
     mixed AS (SELECT i, (i * 2654435761 + 12345) % 2147483647 AS h FROM numbers)
SELECT i, size.n AS n, 1704067200 + i * 31536000 / size.n AS time,
       h * h % 2147483647 AS a, h * (h + 7919) % 2147483629 AS b, h * (h + 104729) % 2147483587 AS c
FROM mixed, size;
