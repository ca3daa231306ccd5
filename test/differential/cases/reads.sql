CREATE TABLE author (id INT PRIMARY KEY, name VARCHAR(20), born DATE, mentor INT, KEY (mentor)) DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2;
CREATE TABLE book (author INT, no INT, title VARCHAR(30) COLLATE utf8mb4_unicode_ci, price DECIMAL(6,2), weight FLOAT, genre INT, PRIMARY KEY (author, no)) DBPARTITION BY HASH(author) TBPARTITION BY HASH(author) TBPARTITIONS 2;
CREATE TABLE sale (id INT, title VARCHAR(30) COLLATE utf8mb4_unicode_ci, at TIMESTAMP(3) NULL, n INT, note JSON, spot POINT) DBPARTITION BY HASH(title);
CREATE TABLE genre (genre INT PRIMARY KEY, label VARCHAR(10)) BROADCAST;
CREATE TABLE shelf (id INT PRIMARY KEY, genre INT, doubled INT AS (id * 2), secret INT INVISIBLE DEFAULT 7);
INSERT INTO author VALUES (1,'Ash','1950-01-02',NULL), (2,'birch','1960-05-06',1), (3,'Cedar',NULL,1), (4,'dogwood','1950-01-02',2), (9,'Elm','1999-12-31',4);
INSERT INTO book VALUES (1,1,'Straße',10.50,1.2345678,1), (1,2,'River',7.25,0.1,2), (2,1,'Stone',NULL,3e10,1), (3,1,'river ',12.00,NULL,NULL), (4,1,'Moss',3.10,-2.5,3), (7,1,'Orphan',1.00,1,2);
INSERT INTO sale VALUES (1,'STRASSE','2024-03-01 10:00:00.123',2,'{"a": [1, 2]}',POINT(1,2)), (2,'River','2024-03-02 10:00:00',1,'null',NULL), (3,'Moss',NULL,5,NULL,NULL), (4,NULL,'2023-01-01 00:00:00',1,'"x"',POINT(3,4)), (4,NULL,'2023-01-01 00:00:00',1,'"x"',POINT(3,4));
INSERT INTO genre VALUES (1,'crime'), (2,'poems'), (5,'maps');
INSERT INTO shelf (id, genre) VALUES (1,1), (2,2), (3,9);

-- Joins
SELECT * FROM author a JOIN book b ON a.id = b.author ORDER BY a.id, b.no;
SELECT * FROM author a LEFT JOIN book b ON a.id = b.author AND b.price > 8;
SELECT * FROM author a RIGHT JOIN book b ON a.id = b.author WHERE a.id IS NULL;
SELECT * FROM book NATURAL JOIN genre;
SELECT * FROM genre LEFT JOIN book USING (genre);
SELECT * FROM book NATURAL RIGHT JOIN shelf;
SELECT a.name, m.name FROM author a LEFT JOIN author m ON m.id = a.mentor ORDER BY 1;
SELECT b.author, s.n FROM book b JOIN sale s ON s.title = b.title;
SELECT COUNT(*) FROM author, book, genre;
SELECT a.id, b.no, g.label FROM author a LEFT JOIN (book b JOIN genre g ON g.genre = b.genre) ON b.author = a.id;
SELECT a.id, s.id FROM author a STRAIGHT_JOIN sale s ON s.n = a.id WHERE a.name = 'birch';
SELECT cases.author.id, cases.book.* FROM cases.author JOIN cases.book ON cases.book.no = cases.author.id;
SELECT s.*, s.secret, a.name FROM shelf s JOIN author a ON a.id = s.doubled;
SELECT * FROM author a FORCE INDEX (mentor) JOIN sale s ON s.n = a.mentor;

-- Subqueries, derived tables and common tables
SELECT id, (SELECT COUNT(*) FROM book WHERE book.author = author.id) FROM author ORDER BY id;
SELECT id, (SELECT MAX(price) FROM book WHERE no < author.id) top FROM author ORDER BY top, id;
SELECT id FROM author WHERE id NOT IN (SELECT mentor FROM author);
SELECT id FROM author a WHERE NOT EXISTS (SELECT 1 FROM book b WHERE b.author = a.id);
SELECT title FROM book WHERE price > ALL (SELECT n FROM sale);
SELECT title FROM book WHERE (author, no) IN (SELECT mentor, 1 FROM author);
SELECT mentor, COUNT(*) FROM author GROUP BY mentor HAVING COUNT(*) > (SELECT MIN(n) FROM sale);
SELECT id FROM author ORDER BY (SELECT SUM(price) FROM book WHERE author = id) DESC, id;
SELECT (SELECT label FROM genre WHERE genre = COUNT(*)) FROM author;
SELECT mentor, (SELECT name FROM author a WHERE a.id = COUNT(*)) FROM author GROUP BY mentor;
SELECT (SELECT id FROM author); -- fails
SELECT * FROM (SELECT author, SUM(price) total FROM book GROUP BY author) t WHERE total > 5;
SELECT * FROM (SELECT id FROM author ORDER BY id DESC LIMIT 2) t WHERE id < 9;
WITH RECURSIVE line (id, depth) AS (SELECT id, 0 FROM author WHERE mentor IS NULL UNION ALL SELECT a.id, depth + 1 FROM author a JOIN line ON a.mentor = line.id) SELECT * FROM line;
WITH author AS (SELECT 5 AS id) SELECT * FROM author, cases.author a WHERE a.id < author.id;
WITH cheap AS (SELECT * FROM book WHERE price < 11) SELECT x.title, y.title FROM cheap x JOIN cheap y ON x.price < y.price;
SELECT s.id, j.v FROM sale s, JSON_TABLE(s.note, '$.a[*]' COLUMNS (v INT PATH '$')) j;

-- Set operations and windows
SELECT id FROM author UNION SELECT n FROM sale ORDER BY 1 DESC LIMIT 4;
SELECT id FROM author INTERSECT SELECT author FROM book;
SELECT n FROM sale EXCEPT ALL SELECT id FROM author;
(SELECT id FROM author ORDER BY id LIMIT 1) UNION ALL (SELECT price FROM book ORDER BY price DESC LIMIT 2);
SELECT id, ROW_NUMBER() OVER w, LAG(name) OVER w, SUM(id) OVER (ORDER BY id ROWS 1 PRECEDING) FROM author WINDOW w AS (ORDER BY born, id);
SELECT genre, SUM(price), RANK() OVER (ORDER BY SUM(price) DESC) FROM book GROUP BY genre;

-- Grouping
SELECT genre, no, SUM(price), COUNT(*) FROM book GROUP BY genre, no WITH ROLLUP;
SELECT COUNT(DISTINCT title), COUNT(DISTINCT genre, no), SUM(DISTINCT no), AVG(price), STDDEV(price), VARIANCE(no), BIT_XOR(author) FROM book;
SELECT JSON_ARRAYAGG(id ORDER BY id), GROUP_CONCAT(DISTINCT mentor ORDER BY mentor DESC SEPARATOR '') FROM author;
SELECT COUNT(*), SUM(price), AVG(price), MIN(title), MAX(weight) FROM book WHERE no > 10;
SELECT COUNT(*) + 1, COALESCE(SUM(price), 0) FROM book WHERE no > 10;
SELECT YEAR(born) y, COUNT(*) c FROM author GROUP BY y HAVING c > 1 OR y IS NULL ORDER BY c DESC;
SELECT author, COUNT(*) FROM book GROUP BY author ORDER BY author DESC LIMIT 1, 2;
SELECT DISTINCT no FROM book ORDER BY no DESC;
SELECT MIN(at), MAX(at), MIN(weight) FROM sale, book;
SELECT AVG(price / 3), SUM(price / 7) FROM book;

-- Values of every kind survive a gather
SELECT b.weight, b.weight + 0, s.at, s.note, ST_AsText(s.spot) FROM book b JOIN sale s ON s.id = b.author;
SET time_zone = '-08:00';
SELECT s.at, a.id FROM sale s JOIN author a ON a.id = s.n WHERE s.at < '2024-03-01 03:00:00';
SELECT at FROM sale ORDER BY at DESC;
SET time_zone = DEFAULT;

CREATE TABLE wide (id INT PRIMARY KEY, body VARCHAR(12000)) DBPARTITION BY HASH(id);
INSERT INTO wide VALUES (1, 'b'), (2, 'a');
SELECT x.body, y.body FROM wide x JOIN wide y USING (id) ORDER BY -x.id;

-- Order, limits and counts
SELECT title FROM book ORDER BY title COLLATE utf8mb4_bin;
SELECT author FROM book ORDER BY weight DESC, author;
SELECT id FROM author ORDER BY FIELD(id, 3, 9, 1), id LIMIT 3;
SELECT id FROM author ORDER BY id LIMIT 18446744073709551615 OFFSET 3;
SELECT id FROM author ORDER BY id LIMIT ? OFFSET ?; -- {"parameters": [2, 1]}
SELECT id FROM author LIMIT 0;
SELECT SQL_CALC_FOUND_ROWS id FROM author ORDER BY id LIMIT 2;
SELECT FOUND_ROWS();
SELECT SQL_CALC_FOUND_ROWS genre FROM book GROUP BY genre ORDER BY genre LIMIT 1;
SELECT FOUND_ROWS();
SELECT id FROM author WHERE id > 2;
SELECT FOUND_ROWS();
SELECT id FROM author WHERE id > 1 ORDER BY id FOR UPDATE;
SELECT a.id FROM author a JOIN sale s ON s.n = a.id LOCK IN SHARE MODE;

-- The index that Floe adds to a shard key does not change an answer
CREATE TABLE dose (n INT, day DATE, amount DECIMAL(4,2)) DBPARTITION BY HASH(n) TBPARTITION BY DD(day) TBPARTITIONS 2;
CREATE TABLE fee (amount DECIMAL(4,2)) DBPARTITION BY HASH(amount);
INSERT INTO dose VALUES (8, '2024-01-02', 1.5), (7, '2024-01-03', 2);
INSERT INTO fee VALUES (1.5), (2);
SELECT * FROM dose WHERE n = 7.6;
SELECT * FROM dose WHERE n IN ('7.1');
SELECT * FROM dose WHERE day = TIMESTAMP'2024-01-02 00:00:00.1';
SELECT * FROM fee WHERE amount = 1.500;
SELECT * FROM fee WHERE amount = 1.499;
DELETE FROM dose WHERE 7.6 = dose.n;
UPDATE dose SET amount = 0 WHERE n = '7x'; -- fails
SELECT id FROM sale WHERE title BETWEEN 'S' AND 12;

-- Labels stay as typed
SELECT id+1, `name`, 'text', 1.50, a.mentor, ( id ), COUNT( * ) FROM author a WHERE id = 1;
SELECT id+1, upper( name ), count(*), sum( a.id )*2 FROM author a GROUP BY id, name ORDER BY id;
SELECT DATABASE(), (SELECT max(id) FROM author) FROM book WHERE author = 2;

-- Views
CREATE VIEW priced (who, total) AS SELECT a.name, SUM(b.price) FROM author a JOIN book b ON b.author = a.id GROUP BY a.name;
CREATE VIEW dear AS SELECT * FROM priced WHERE total > 5;
SELECT * FROM dear ORDER BY who;
SELECT dear.who, a.id FROM dear JOIN author a ON a.name = dear.who;
CREATE OR REPLACE VIEW dear AS SELECT id, name FROM author;
SELECT cases.dear.name FROM dear WHERE id = 3;
CREATE VIEW latest AS SELECT id, name FROM author ORDER BY name DESC;
SELECT id FROM latest WHERE id > 1; -- {"ordered": true}
DROP VIEW dear;
SELECT * FROM dear; -- fails
CREATE TABLE gone (id INT);
CREATE VIEW orphan AS SELECT id FROM gone;
DROP TABLE gone;
SELECT * FROM orphan; -- fails

-- Errors name logical things
SELECT nothing FROM author; -- fails
SELECT id FROM author, sale; -- fails
SELECT a.nothing FROM author a JOIN sale s ON s.n = a.id; -- fails
SELECT mentor, COUNT(nothing) FROM author GROUP BY mentor; -- fails
SELECT id FROM author ORDER BY 3; -- fails
SELECT id FROM author WHERE COUNT(*) > 1; -- fails
SELECT * FROM nowhere; -- fails
SELECT * FROM author, author; -- fails
SELECT no_such_function(id) FROM author; -- fails
SELECT id FROM author UNION SELECT id, n FROM sale; -- fails
SELECT * FROM author FORCE INDEX (nothing) JOIN sale ON n = mentor; -- fails
