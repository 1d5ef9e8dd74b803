CREATE TABLE owner AS SELECT 'x0' AS x;
CREATE TABLE pass AS SELECT 'x' || i AS "from", 'x' || (i + 1) AS "to", time FROM draws WHERE i < n / 3;
CREATE TABLE parent AS SELECT 'x' || (i + 1) AS x, 'x' || i AS y FROM draws WHERE i < n / 3;
CREATE TABLE use AS SELECT 'x' || (a % (n / 3)) AS x, time FROM draws WHERE i >= n - n / 3;
CREATE TABLE audit AS SELECT 'x' || (n / 3) AS x, time FROM draws WHERE i = n - 1;
