-- Each shape runs several times, since only its later runs take the cached plan.
CREATE TABLE visit (id SMALLINT AUTO_INCREMENT PRIMARY KEY, guest VARCHAR(10)) DBPARTITION BY HASH(id);
INSERT INTO visit (id, guest) VALUES (5, 'a');
INSERT INTO visit (id, guest) VALUES (9, 'b');
INSERT INTO visit (id, guest) VALUES (7, '3 c');
INSERT INTO visit (id, guest) VALUES (9, 'd'); -- fails
SELECT LAST_INSERT_ID();
INSERT INTO visit (id, guest) VALUES (0, 'e');
SELECT LAST_INSERT_ID();
INSERT INTO visit (id, guest) VALUES (40000, 'f'); -- fails
INSERT INTO visit (id, guest) VALUES (20.6, '4 g');
INSERT INTO visit (id, guest) VALUES ('30', '5');
INSERT INTO visit (id, guest) VALUES (40, '6');
INSERT INTO visit (guest) VALUES ('7');
SELECT id, guest FROM visit ORDER BY id;

-- Only some shards warn, and not the last one of their node.
SELECT id FROM visit WHERE id IN (5, 30, 40, 41) AND guest + 0 >= 0 ORDER BY id;
SELECT id FROM visit WHERE id IN (7, 30, 40, 41) AND guest + 0 >= 0 ORDER BY id;
SELECT id FROM visit WHERE id IN (10, 21, 40, 41) AND guest + 0 >= 1 ORDER BY id;

-- Floe sorts a short range of a unique key itself, and leaves a long one to the shards.
CREATE TABLE word (id BIGINT PRIMARY KEY, word VARCHAR(10), score DECIMAL(4,1), said DATE) DBPARTITION BY HASH(id);
INSERT INTO word VALUES (1, 'pear', 2.5, '2024-02-01'), (2, 'Fig', -1, NULL), (3, NULL, 10, '2023-05-05'),
  (4, 'éclair', 2.5, '2024-02-01'), (5, 'Fig', NULL, '2024-01-31'), (6, '', -1, NULL), (9, 'pear', 9.9, '2023-05-05'),
  (10, 'a\t', 0, '2020-01-01'), (14, 'a', 0, '2020-01-01'), (500, 'Zed', 1, '2021-01-01');
SELECT DISTINCT word FROM word WHERE id BETWEEN ? AND ? ORDER BY word; -- {"parameters": [1, 20]}
SELECT DISTINCT word FROM word WHERE id BETWEEN ? AND ? ORDER BY word; -- {"parameters": [2, 900]}
SELECT DISTINCT word FROM word WHERE id BETWEEN ? AND ? ORDER BY word; -- {"parameters": [3, 10]}
SELECT DISTINCT word FROM word WHERE id BETWEEN ? AND ? ORDER BY word; -- {"parameters": [20, 30]}
SELECT DISTINCT word FROM word WHERE id BETWEEN ? AND ? ORDER BY word; -- {"parameters": ["1", null]}
SELECT id, word FROM word WHERE id > 0 AND id < 900 ORDER BY score DESC, said, id;
SELECT id, word FROM word WHERE id > 1 AND id < 15 ORDER BY score DESC, said, id;
SELECT DISTINCTROW said AS day, score FROM word w WHERE w.id IN (1, 2, 3, 4, 6, 9) ORDER BY 2, day DESC;
SELECT /*!40000 DISTINCT */ word FROM word WHERE id IN (1, 2, 5, 9) ORDER BY cases.word.word;
SELECT DISTINCT DISTINCT word FROM word WHERE id IN (1, 2, 5, 9) ORDER BY word;
(SELECT DISTINCT word FROM word WHERE id IN (1, 2, 5, 9) ORDER BY word DESC); -- {"ordered": true}
SELECT id FROM word WHERE id IN (1, 2, 4, 5) AND word + 0 = 0 ORDER BY score, id;
SHOW WARNINGS;
SELECT FOUND_ROWS();
SELECT id FROM word WHERE id IN (1, 2) ORDER BY nowhere; -- fails
