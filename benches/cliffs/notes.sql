CREATE TABLE view AS SELECT 'u' || (a % 200) AS u, 'p' || (b % (n / 20)) AS p, time FROM draws WHERE i % 2 = 0;
CREATE TABLE note AS SELECT 'u' || (a % 200) AS u, 'n' || i AS id, time FROM draws WHERE i % 2 = 1;
