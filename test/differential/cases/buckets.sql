-- The shards group by such expressions, and send one value of the column for each result.
SET sql_mode = 'ALLOW_INVALID_DATES';
CREATE TABLE sale (id INT PRIMARY KEY, n INT, day DATE, at TIMESTAMP NULL, who VARCHAR(8), price DECIMAL(6,2))
  DBPARTITION BY HASH(id);
INSERT INTO sale VALUES (1, 10, '2024-02-31', '2024-01-31 23:30:00', 'Ann', 1.5), (5, 13, '2024-02-01', 0, 'abe', 9),
  (9, -4, '0000-00-00', NULL, 'Al', NULL), (13, NULL, NULL, '2024-02-01 00:30:00', NULL, 10),
  (17, 7, '2024-00-00', '2024-01-31 20:00:00', 'a', -3), (2, 22, '2023-02-11', 0, 'Éva', 10.01),
  (6, 1, '0000-00-00', '2023-06-01 10:00:00', 'eve', 0), (3, 0, '2024-03-01', NULL, '', 25);
SELECT n % 3, COUNT(*), SUM(price) FROM sale GROUP BY 1 ORDER BY 1;
SELECT n % 3 AS n, COUNT(*) FROM sale GROUP BY n ORDER BY 1, 2;
SELECT n % 3 AS r, COUNT(DISTINCT n), MAX(n + 1) FROM sale GROUP BY r HAVING r > 0 ORDER BY r;
SELECT COALESCE(n % 2, 0) AS r, COUNT(*), COUNT(DISTINCT n DIV 10) FROM sale GROUP BY r ORDER BY r;
SELECT YEAR(day), MONTH(day), COUNT(*) FROM sale GROUP BY YEAR(day), MONTH(day) WITH ROLLUP;
SELECT DATE(day) IS NULL, DAYOFWEEK(day) > 0, COUNT(*) FROM sale GROUP BY 1, 2;
SELECT DATE_FORMAT(day, '%Y-%m') AS month, AVG(price) FROM sale GROUP BY month ORDER BY month;
SELECT LEFT(who, 1), COUNT(*) FROM sale GROUP BY 1 ORDER BY 1;
SELECT HEX(LEFT(who, 1)), COUNT(*) FROM sale GROUP BY 1 ORDER BY 1;
SELECT CASE WHEN price < 2 THEN 'low' WHEN price BETWEEN 2 AND 10 THEN 'fair' ELSE 'high' END AS band, COUNT(*),
  RANK() OVER (ORDER BY COUNT(*)) FROM sale GROUP BY band ORDER BY band;
SELECT DISTINCT FLOOR(price / 10) * 10 FROM sale ORDER BY 1;
SELECT n % 3, COUNT(*) FROM sale WHERE price > 1000 GROUP BY 1;
SELECT COUNT(DISTINCT n % 3), MAX(YEAR(day)) FROM sale WHERE price > 1000;
SET time_zone = '+02:00';
SELECT DATE(at), COUNT(*) FROM sale GROUP BY 1 ORDER BY 1;
SET sql_mode = 'TRADITIONAL,ONLY_FULL_GROUP_BY';
SELECT YEAR(day) AS y, COUNT(*) FROM sale GROUP BY y ORDER BY y;
SELECT DATE(day) AS d, YEAR(at) AS y, COUNT(*) FROM sale GROUP BY d, y ORDER BY d, y;
SELECT n, COUNT(*) FROM sale GROUP BY n % 3; -- fails
