CREATE TABLE item (id INT PRIMARY KEY, name VARCHAR(5) NOT NULL DEFAULT 'none', n INT, CHECK (n < 1000)) DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2;
CREATE TABLE log (day DATE NOT NULL DEFAULT '2024-05-05', line VARCHAR(10), n FLOAT) DBPARTITION BY YYYYMM(day);
CREATE TABLE rate (code CHAR(3) PRIMARY KEY, rate DECIMAL(5,2), twice DECIMAL(6,2) AS (rate * 2) STORED) BROADCAST;
CREATE TABLE note (id INT AUTO_INCREMENT PRIMARY KEY, item INT, UNIQUE KEY (item));

-- INSERT
INSERT INTO item VALUES (1,'a',1), (2,'b',2), (3,'c',3), (4,'d',4), (5,'e',5);
INSERT INTO item SET id = 6, n = 6;
INSERT INTO item (id) VALUES (3 + 4), (ABS(-8)), ((SELECT 9));
INSERT INTO item (id, n) VALUES (10.5, id + 1), ('12', DEFAULT);
INSERT INTO item VALUES (?, ?, ?), (?, 'p', ? + 1); -- {"parameters": [13, "q", null, "14", 2]}
INSERT INTO item VALUES (20,'x',1), (21,'too long',1), (22,'also too long',1); -- fails
INSERT INTO item VALUES (20,'x',1), (2,'y',1), (1,'z',1); -- fails
INSERT INTO item VALUES (20 + 0,'x',1), (21,'x',1), (2,'y',1), (4,'z',1), (1,'z',1); -- fails
INSERT INTO item VALUES (20,'x',1), (21,'y',5000); -- fails
INSERT INTO item VALUES (20,'x',1), (21,'y'); -- fails
INSERT INTO item (id, nothing) VALUES (20, 1); -- fails
INSERT INTO item (name) VALUES ('x'); -- fails
INSERT INTO item VALUES (NULL, 'x', 1); -- fails
INSERT IGNORE INTO item VALUES (20,'too long',1), (1,'dup',1), (21,NULL,1), (20,'again',2), (23,'z',5000);
SELECT ROW_COUNT();
REPLACE INTO item VALUES (1,'A',10), (30,'new',1), (30,'newer',2);
INSERT INTO item VALUES (1,'A',10), (2,'B',20), (31,'C',30) ON DUPLICATE KEY UPDATE name = VALUES(name), n = VALUES(n);
INSERT INTO item VALUES (2,'B',20), (32,'D',1) ON DUPLICATE KEY UPDATE id = id + 101, item.n = n + 1;
INSERT INTO item VALUES (3,'x',1) ON DUPLICATE KEY UPDATE n = (SELECT COUNT(*) FROM log);
SELECT * FROM item;
INSERT INTO log VALUES ();
INSERT INTO log (line, n) VALUES ('same', 1.2345678), ('same', 1.2345678), ('SAME', 1.2345678);
INSERT INTO log VALUES ('2024-01-31' + INTERVAL 1 MONTH, 'leap', NULL), (DEFAULT, NULL, 2);
INSERT INTO log SELECT '2023-01-01' + INTERVAL id MONTH, name, n FROM item WHERE id < 8;
INSERT INTO item SELECT id + 200, name, n FROM item WHERE id BETWEEN 3 AND 6;
INSERT INTO item (id, n) SELECT s.id, s.n FROM item s WHERE s.id > 200 ON DUPLICATE KEY UPDATE n = s.n + item.n;
INSERT INTO item (id, n) SELECT MONTH(day), COUNT(*) FROM log GROUP BY 1 ON DUPLICATE KEY UPDATE n = VALUES(n);
INSERT INTO item (id) SELECT DAY(day) * 10 FROM log ORDER BY day, n ON DUPLICATE KEY UPDATE item.n = COALESCE(item.n, 0) + MONTH(log.day);
INSERT INTO item (id) SELECT id FROM note ON DUPLICATE KEY UPDATE n = id; -- fails
INSERT INTO item SELECT * FROM item WHERE id = 4; -- fails
SELECT * FROM item;
SELECT * FROM log;

-- UPDATE
UPDATE item SET n = n + 1 WHERE id > 3;
UPDATE item SET n = n WHERE id > 3;
SELECT ROW_COUNT();
UPDATE item SET n = 0 ORDER BY n DESC, id LIMIT 3;
UPDATE item SET id = id + 1 ORDER BY id DESC;
UPDATE item SET id = id + 1; -- fails
UPDATE IGNORE item SET id = id - 1 WHERE id IN (2, 5, 22);
UPDATE item SET n = 5000 WHERE id > 10; -- fails
UPDATE item SET n = (SELECT MAX(n) FROM log), name = CONCAT('n', n) WHERE id IN (SELECT MONTH(day) FROM log);
UPDATE item i JOIN log l ON l.line = i.name SET i.n = 77, l.n = 78;
UPDATE item SET nothing = 1; -- fails
UPDATE log SET day = day + INTERVAL 1 MONTH WHERE line = 'same' AND BINARY line = 'same' LIMIT 1;
UPDATE log SET n = n * 2 WHERE n > 1 ORDER BY day, BINARY line LIMIT 4;
SET @rank = 0;
UPDATE item SET n = (@rank := @rank + 1) ORDER BY id DESC;
SELECT @rank;
SELECT * FROM item;
SELECT * FROM log;

-- Broadcast and single tables
INSERT INTO rate (code, rate) VALUES ('eur', 1), ('usd', 1.08), ('gbp', 0.85);
INSERT INTO rate (code, rate) VALUES ('EUR', 2); -- fails
INSERT INTO rate (code, rate) SELECT CONCAT('c', id), n FROM item WHERE id < 6;
UPDATE rate SET rate = rate + 1 ORDER BY rate, code LIMIT 2;
UPDATE rate r JOIN item i ON r.code = CONCAT('c', i.id) SET r.rate = i.id;
REPLACE INTO rate (code, rate) VALUES ('usd', 9);
DELETE FROM rate WHERE rate > (SELECT AVG(n) FROM item);
SELECT * FROM rate;
SELECT i.id, r.code, r.twice FROM item i JOIN rate r WHERE i.id < 9;
INSERT INTO note (item) VALUES (1), (2);
SELECT LAST_INSERT_ID();
INSERT INTO note VALUES (50, 3);
SELECT LAST_INSERT_ID();
INSERT INTO note (item) VALUES (2) ON DUPLICATE KEY UPDATE id = LAST_INSERT_ID(id);
SELECT LAST_INSERT_ID();
INSERT INTO note (item) SELECT id FROM item WHERE id > 100 ORDER BY id;
UPDATE note JOIN item ON item.id = note.item SET note.item = -item.id;
SELECT * FROM note;

-- DELETE
DELETE FROM item ORDER BY n DESC LIMIT 2;
DELETE FROM item WHERE id IN (SELECT -item FROM note);
DELETE FROM log WHERE line = 'same' ORDER BY day DESC, BINARY line LIMIT 1;
DELETE i, l FROM item i JOIN log l ON MONTH(l.day) = i.id WHERE i.id < 6;
DELETE FROM i USING item i LEFT JOIN log l ON l.n = i.n WHERE l.n IS NULL AND i.id > 20;
SELECT * FROM item;
SELECT * FROM log;

-- A FLOAT default keeps the digits that a server does not print
CREATE TABLE gauge (id INT NOT NULL, level FLOAT NOT NULL DEFAULT -1234.5625, step FLOAT DEFAULT 0.1) DBPARTITION BY HASH(id);
INSERT INTO gauge (id) VALUES (1);
INSERT INTO gauge (id) VALUES (1 + 1);
SELECT id, level + 0e0, step + 0e0 FROM gauge;

-- New tables from old
CREATE TABLE item_like LIKE item;
INSERT INTO item_like SELECT * FROM item;
SELECT * FROM item_like;
CREATE TABLE totals DBPARTITION BY HASH(name) AS SELECT name, SUM(n) total, COUNT(*) c FROM item GROUP BY name;
SELECT * FROM totals;

-- LOAD DATA
DELETE FROM item;
LOAD DATA LOCAL INFILE 'f' INTO TABLE item; -- {"file": "1\ta\t1\n2\tb\t\\N\n3\ttoo long\t3\n1\tdup\t4\n"}
LOAD DATA LOCAL INFILE 'f' REPLACE INTO TABLE item FIELDS TERMINATED BY ',' ENCLOSED BY '"' LINES TERMINATED BY '\r\n' IGNORE 1 LINES (@id, name) SET id = @id * 2, n = 7; -- {"file": "id,name\r\n1,\"x,y\"\r\n4,\"é\"\r\n"}
LOAD DATA LOCAL INFILE 'f' INTO TABLE rate CHARACTER SET latin1 (code, rate); -- {"file": "é\t1\nchf\t2\n"}
LOAD DATA LOCAL INFILE 'f' INTO TABLE note (item); -- {"file": "700\n701\n"}
SELECT * FROM item;
SELECT * FROM rate;
SELECT item FROM note;
LOAD DATA INFILE 'f' INTO TABLE item; -- {"refused": "LOCAL"}

-- Outside strict mode
SET sql_mode = '';
INSERT INTO item VALUES (40, NULL, 1), (41, 'too long', 'x'), (99999999999, 'big', 1), ('42abc', 'z', 1);
SELECT * FROM item WHERE id = 2147483647;
SELECT * FROM item WHERE id = 42;
SELECT * FROM item;
