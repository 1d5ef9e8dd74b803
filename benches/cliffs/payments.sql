CREATE TABLE pay AS SELECT 'c' || (a % 50) AS account, 'i' || i AS id, b % 1000 AS amount, time FROM draws WHERE i % 10 < 8;
CREATE TABLE refund AS SELECT 'i' || i AS id, time + c % 864000 AS time FROM draws WHERE i % 10 = 0 ORDER BY 2;
CREATE TABLE open AS SELECT 'i' || i AS id, time AS valid_from, time + 900000 AS valid_to FROM draws WHERE i % 10 = 0;
CREATE TABLE owns AS SELECT 'u' || (i % 10) AS user, 'c' || i AS account FROM draws WHERE i < 50;
