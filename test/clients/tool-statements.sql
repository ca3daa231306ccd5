-- The tools that the tests cannot run, by the variables, tables and spellings that they depend on.
-- Each statement must succeed, and give the rows after `=>`. An indented line continues a statement.

## Connector/J
/* a comment */SELECT @@session.auto_increment_increment, @@character_set_client, @@character_set_connection,
  @@character_set_results, @@character_set_server, @@collation_server, @@collation_connection, @@init_connect,
  @@interactive_timeout, @@license, @@lower_case_table_names, @@max_allowed_packet, @@net_write_timeout,
  @@performance_schema, @@query_cache_size, @@sql_mode, @@system_time_zone, @@time_zone, @@wait_timeout
SET NAMES utf8mb4 COLLATE utf8mb4_0900_ai_ci
SET character_set_results = NULL
SET autocommit = 1, sql_mode = 'STRICT_TRANS_TABLES,TIME_TRUNCATE_FRACTIONAL', time_zone = 'UTC'
SELECT @@session.transaction_read_only, @@session.transaction_isolation, @@collation_connection
  => 0,REPEATABLE-READ,utf8mb4_0900_ai_ci
SELECT id, character_set_name, pad_attribute FROM information_schema.collations WHERE collation_name = 'utf8mb4_0900_ai_ci'
  => 255,utf8mb4,NO PAD
SELECT WORD FROM INFORMATION_SCHEMA.KEYWORDS WHERE RESERVED = 1 AND WORD = 'select' => SELECT
SET SQL_SELECT_LIMIT = 200
SHOW FULL TABLES LIKE '%' => t,BASE TABLE

## the mysql client and mysqldump
SELECT @@version_comment LIMIT 1 => Floe
/*!40100 SET @@SQL_MODE='' */
/*!80000 SET SESSION information_schema_stats_expiry=0 */
SET SESSION NET_READ_TIMEOUT = 86400, SESSION NET_WRITE_TIMEOUT = 86400
SET SESSION terminology_use_previous = 'BEFORE_8_0_26', show_create_table_skip_secondary_engine = 1
SHOW VARIABLES LIKE 'gtid\_mode' => gtid_mode,OFF
SELECT COUNT(*) FROM INFORMATION_SCHEMA.FILES WHERE FILE_TYPE = 'DATAFILE' AND TABLESPACE_NAME IN
  (SELECT DISTINCT TABLESPACE_NAME FROM INFORMATION_SCHEMA.PARTITIONS WHERE TABLE_SCHEMA IN ($db)) => 0
SELECT COUNT(JSON_EXTRACT(HISTOGRAM, '$."number-of-buckets-specified"')) FROM information_schema.COLUMN_STATISTICS => 0
SELECT @@collation_database => utf8mb4_0900_ai_ci

## Rails
SET @@SESSION.sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES'), @@SESSION.sql_auto_is_null = 0, @@SESSION.wait_timeout = 2147483
SELECT table_name FROM (SELECT * FROM information_schema.tables WHERE table_schema = database()) q WHERE q.table_type = 'BASE TABLE' => t
SELECT cc.constraint_name, cc.check_clause FROM information_schema.check_constraints cc
  JOIN information_schema.table_constraints tc USING (constraint_schema, constraint_name) WHERE tc.table_schema = database()
  => positive,(`id` > 0)
SELECT GET_LOCK('migrations', 0), RELEASE_LOCK('migrations') => 1,1

## Prisma
SELECT @@socket, @@max_allowed_packet, @@wait_timeout, @@GLOBAL.version
SELECT DISTINCT BINARY t.table_name, t.create_options FROM information_schema.tables t JOIN information_schema.columns c
  ON BINARY c.table_name = BINARY t.table_name WHERE t.table_schema = $db AND c.table_schema = $db ORDER BY BINARY t.table_name => t,
SELECT column_type, column_default, extra FROM information_schema.columns WHERE table_schema = $db ORDER BY ordinal_position
  => int,,; int,,; json,,; datetime(3),CURRENT_TIMESTAMP(3),DEFAULT_GENERATED
SELECT k.column_name, r.delete_rule, r.update_rule FROM information_schema.key_column_usage k
  JOIN information_schema.referential_constraints r ON BINARY k.constraint_name = BINARY r.constraint_name
  WHERE BINARY k.table_schema = $db AND BINARY r.constraint_schema = $db => parent,RESTRICT,CASCADE

## GORM
SELECT SCHEMA_NAME FROM Information_schema.SCHEMATA WHERE SCHEMA_NAME LIKE 'gor%' ORDER BY SCHEMA_NAME = $db DESC LIMIT 1 => gorm
SELECT is_nullable = 'YES', data_type, character_maximum_length, column_key, numeric_precision, datetime_precision
  FROM information_schema.columns WHERE table_schema = $db AND table_name = 't' ORDER BY ORDINAL_POSITION
  => 0,int,,PRI,10,; 1,int,,MUL,10,; 1,json,,,,; 1,datetime,,,,3
ALTER TABLE t DROP CHECK positive
DROP TABLE IF EXISTS t CASCADE

## Flyway
SELECT COUNT(*) FROM performance_schema.global_variables WHERE variable_name = 'pxc_strict_mode' => 0
SELECT @@GLOBAL.ENFORCE_GTID_CONSISTENCY, SUBSTRING_INDEX(USER(), '@', 1), DATABASE() = $db => OFF,polardbx_root,1
CREATE TABLE history (installed_rank INT NOT NULL, success BOOL NOT NULL, CONSTRAINT history_pk PRIMARY KEY (installed_rank))
  AS SELECT 1 AS "installed_rank", TRUE AS "success"
SELECT * FROM history => 1,1
SET foreign_key_checks = 1, sql_safe_updates = 0

## a GUI
SET SQL_SAFE_UPDATES = 1, default_storage_engine = INNODB, character_set_server = utf8mb4, sql_require_primary_key = 0
SET CHARACTER SET utf8mb4
SELECT @@innodb_version, @@super_read_only, @@default_authentication_plugin => 8.0.32,0,mysql_native_password
SELECT table_type FROM information_schema.TABLES WHERE TABLE_SCHEMA = 'information_schema' AND TABLE_NAME = 'CHECK_CONSTRAINTS'
  => SYSTEM VIEW
SELECT variable_value FROM performance_schema.session_status WHERE variable_name = 'Threads_running' => 1
SHOW PLUGINS
SHOW OPEN TABLES WHERE in_use != 0
SHOW REPLICA STATUS
SHOW TABLE STATUS FROM information_schema
SHOW FULL COLUMNS FROM information_schema.tables
SHOW INDEX FROM information_schema.tables
SHOW CREATE TABLE information_schema.tables
SHOW CREATE DATABASE information_schema
