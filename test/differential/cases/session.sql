CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(20), d DECIMAL(8,3)) DBPARTITION BY HASH(id);
INSERT INTO t VALUES (1,'one',1.5), (2,'two',2.25), (3,'three',NULL), (4,'four',4);

-- User variables keep their values and types
SELECT @never;
SET @i = 5, @u = 18446744073709551615, @d = 1.50, @f = 1e-3, @s = 'é''\\', @b = X'00FF', @n = NULL, @t = DATE'2024-01-02';
SELECT @i, @u, @d, @f, @s, @b, @n, @t, @i / 2, COLLATION(@s), COLLATION(@b);
SET @i = @i + 1, @old = @i;
SELECT @i, @old;
SET @c = _latin1'a' COLLATE latin1_bin, @`odd name` = (SELECT MAX(d) FROM t);
SELECT COLLATION(@c), @`ODD NAME`;
SET @k = 2;
SELECT s FROM t WHERE id = @k;
SELECT s FROM t WHERE id > @k;
SELECT id, @k := @k + id FROM t ORDER BY id;
SELECT @k;
SELECT id, s INTO @id, @s FROM t WHERE d > 3;
SELECT @id, @s;
SELECT id INTO @id FROM t WHERE id > 10;
SELECT id INTO @id FROM t; -- fails
SET @p = ?; -- {"parameters": ["given"]}
DO @q := CONCAT(@p, '!');
SELECT @q;

-- System variables
SET div_precision_increment = 8, @@session.group_concat_max_len = 6;
SELECT AVG(d), SUM(id) / 3, GROUP_CONCAT(s ORDER BY id), @@div_precision_increment FROM t;
SET div_precision_increment = 99;
SELECT @@div_precision_increment;
SET div_precision_increment = DEFAULT, group_concat_max_len = DEFAULT;
SET @saved = @@sql_mode, sql_mode = 'ansi_quotes,pipes_as_concat,no_backslash_escapes';
SELECT "s" || '\', @@sql_mode FROM "t" WHERE "id" = 1;
SELECT "s" || '\' FROM "t" ORDER BY "s";
SET sql_mode = @saved;
SELECT "s" || 1 FROM t WHERE id = 1;
SET sql_mode = 'ONLY_FULL_GROUP_BY';
SELECT s, COUNT(*) FROM t GROUP BY d; -- fails
SET sql_mode = DEFAULT;
SET sql_mode = 'nonsense'; -- fails
SET time_zone = 'nowhere'; -- fails
SET no_such_variable = 1; -- fails
SET autocommit = 7; -- fails
SET version = 'x'; -- fails
SET timestamp = 1700000000.5, time_zone = '+02:00';
SELECT NOW(1), id FROM t;
SET timestamp = DEFAULT, time_zone = DEFAULT;
SELECT COUNT(DISTINCT moment) FROM (SELECT NOW(6) moment FROM t) moments;
SET sql_select_limit = 2;
SELECT id FROM t ORDER BY id;
SELECT id FROM t ORDER BY id LIMIT 3;
SET sql_select_limit = DEFAULT;
SET NAMES utf8mb4 COLLATE utf8mb4_bin;
SELECT 'a' = 'A', @@collation_connection, @@character_set_client FROM t WHERE id = 2;
SET NAMES utf8mb4 COLLATE latin1_bin; -- fails
SET NAMES nothing; -- fails
SET NAMES utf8mb4;
SET GLOBAL max_connections = 5; -- {"refused": "SET GLOBAL"}
SET sql_mode = 'ORACLE'; -- {"refused": "ORACLE"}

-- Diagnostics
SELECT id FROM t WHERE id = '2x';
SHOW WARNINGS;
SELECT CAST(s AS SIGNED) FROM t;
SELECT @@warning_count;
SHOW COUNT(*) WARNINGS;
SELECT id FROM t WHERE id = 1;
SHOW WARNINGS;
SELECT nothing FROM t WHERE id = 1; -- fails
SHOW ERRORS;
SELECT ROW_COUNT();
UPDATE t SET d = 1 WHERE id < 3;
SELECT ROW_COUNT(), ROW_COUNT() + 1;
SELECT LAST_INSERT_ID(41) + 1, LAST_INSERT_ID();
UPDATE t SET d = LAST_INSERT_ID(d + 1) WHERE id = 4;
SELECT LAST_INSERT_ID(), @@last_insert_id, @@identity;

-- Transactions
BEGIN;
INSERT INTO t VALUES (5,'five',5), (6,'six',6);
SAVEPOINT two_more;
UPDATE t SET id = id + 11 WHERE id > 3;
INSERT INTO t VALUES (7,'seven',7), (1,'again',1); -- fails
SELECT a.id, b.id, @@in_transaction FROM t a JOIN t b ON b.id = a.id + 1;
ROLLBACK TO two_more;
ROLLBACK TO nowhere; -- fails
SELECT id FROM t;
COMMIT;
SET autocommit = 0;
DELETE FROM t WHERE id > 4;
SELECT COUNT(*), @@autocommit FROM t;
ROLLBACK;
SET autocommit = 1;
START TRANSACTION READ ONLY;
DELETE FROM t; -- fails
SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; -- fails
SELECT COUNT(*) FROM t a JOIN t b ON b.id = a.id + 1;
COMMIT;
SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;
SELECT @@tx_isolation, @@tx_read_only;
