-- Ids differ from one server's, so these compare what holds of any ids.
CREATE TABLE post (id BIGINT AUTO_INCREMENT PRIMARY KEY, slug VARCHAR(10), hits INT DEFAULT 0) DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2;
CREATE TABLE tag (id INT AUTO_INCREMENT, name VARCHAR(10), uses INT DEFAULT 1, KEY (id), UNIQUE KEY (name)) DBPARTITION BY HASH(name);
CREATE TABLE kind (id SMALLINT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(10)) BROADCAST;

INSERT INTO post (slug) VALUES ('a'), ('b'), ('c'); -- {"ignores": ["insertId"]}
SELECT slug, id - LAST_INSERT_ID() FROM post;
INSERT INTO post VALUES (NULL, 'd', 0), (0, 'e', 0), (DEFAULT, 'f', 0); -- {"ignores": ["insertId"]}
SELECT slug FROM post WHERE id = LAST_INSERT_ID();
SET @last = LAST_INSERT_ID();
INSERT INTO post VALUES (5000000, 'g', 0);
SELECT LAST_INSERT_ID() = @last;
INSERT INTO post (slug) SELECT UPPER(slug) FROM post ORDER BY id; -- {"ignores": ["insertId"]}
SELECT BINARY slug, id > 5000000 FROM post ORDER BY id;
SELECT BINARY slug FROM post WHERE id = LAST_INSERT_ID();
SET @last = LAST_INSERT_ID();
INSERT INTO post (slug) VALUES ('far too long for it'); -- fails
SELECT LAST_INSERT_ID() = @last;
SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
INSERT INTO post VALUES (0, 'zero', 0);
SELECT slug FROM post WHERE id = 0;
SET sql_mode = DEFAULT;

INSERT INTO tag (name) VALUES ('x'), ('y'); -- {"ignores": ["insertId"]}
INSERT IGNORE INTO tag (name) VALUES ('X'), ('z'), ('w'); -- {"ignores": ["insertId"]}
SELECT name FROM tag WHERE id = LAST_INSERT_ID();
INSERT INTO tag (name) VALUES ('y') ON DUPLICATE KEY UPDATE id = LAST_INSERT_ID(id), uses = uses + 1; -- {"ignores": ["insertId"]}
SELECT name, uses FROM tag WHERE id = LAST_INSERT_ID();
INSERT INTO tag (name) VALUES ('x'), ('v') ON DUPLICATE KEY UPDATE uses = uses + 1; -- {"ignores": ["insertId"]}
SELECT name, uses FROM tag WHERE id = LAST_INSERT_ID();
REPLACE INTO tag (name) VALUES ('x'); -- {"ignores": ["insertId"]}
SELECT name, uses FROM tag WHERE id = LAST_INSERT_ID();
SELECT COUNT(*), COUNT(DISTINCT id) FROM tag;

INSERT INTO kind (name) VALUES ('p'), ('q'); -- {"ignores": ["insertId"]}
SELECT k.name, COUNT(*) FROM post p JOIN kind k ON k.id = LAST_INSERT_ID() GROUP BY k.name;
