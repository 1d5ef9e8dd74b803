CREATE TABLE pay AS SELECT 'u' || (a % 50) AS u, b % 1000 AS amount, time FROM draws WHERE i % 5 = 0;
CREATE TABLE cap AS SELECT 'u' || (a % 50) AS u, i + 500 AS v, time FROM draws WHERE i % 5 = 1;
CREATE TABLE view AS SELECT 'u' || (a % 50) AS u, i AS seq, time FROM draws WHERE i % 5 = 2;
CREATE TABLE login AS SELECT 'u' || (a % 50) AS u, i AS seq, time FROM draws WHERE i % 5 = 3;
CREATE TABLE logout AS SELECT 'u' || (a % 50) AS u, i AS seq, time FROM draws WHERE i % 5 = 4;
