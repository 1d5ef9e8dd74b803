CREATE TABLE req AS SELECT 'r' || i AS r, time FROM draws WHERE i % 2 = 0;
CREATE TABLE reply AS SELECT 'r' || i AS r, time + a % 86400 AS time FROM draws WHERE i % 2 = 0 ORDER BY 2;
