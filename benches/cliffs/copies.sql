CREATE TABLE collect AS SELECT 'p' || i AS p, 'm' || i AS m, time FROM draws WHERE i % 4 = 0;
CREATE TABLE copy AS SELECT 'm' || i AS m, 'c' || i AS c, 1704067200 + a % 31536000 AS time FROM draws WHERE i % 4 = 0 ORDER BY 3;
CREATE TABLE withdraw AS SELECT 'p' || i AS p, 1704067200 + b % 31536000 AS time FROM draws WHERE i % 4 = 0 ORDER BY 2;
CREATE TABLE use AS SELECT 'c' || i AS c, 1704067200 + c % 31536000 AS time FROM draws WHERE i % 4 = 0 ORDER BY 2;
