CREATE TABLE req AS SELECT 'r' || i AS r, time FROM draws WHERE i % 2 = 0;
CREATE TABLE reply AS SELECT 'r' || i AS r, time + 1 + a % 86000 AS time FROM draws WHERE i % 2 = 0 ORDER BY 2;
