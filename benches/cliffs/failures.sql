CREATE TABLE fail AS SELECT 'u' || (a % 2) AS u, time FROM draws WHERE b % 2 = 0;
CREATE TABLE login AS SELECT 'u' || (a % 2) AS u, time FROM draws WHERE b % 2 = 1;
