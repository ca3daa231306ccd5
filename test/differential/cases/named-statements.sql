CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(20) COLLATE utf8mb4_bin) DBPARTITION BY HASH(id);
INSERT INTO t VALUES (1,'one'), (2,'two'), (3,'three');
SET @sql = 'SELECT id, ? + 1, s FROM t WHERE id >= ? OR s = ? ORDER BY id LIMIT ?', @two = 2, @one = 'one';
PREPARE chosen FROM @sql; -- {"textOnly": true}
EXECUTE chosen USING @two, @two, @one, @two; -- {"textOnly": true}
EXECUTE chosen USING @two; -- {"textOnly": true, "fails": true}
PREPARE adding FROM 'INSERT INTO t VALUES (?, ?)'; -- {"textOnly": true}
EXECUTE adding USING 7, @unset; -- {"textOnly": true}
PREPARE wrong FROM 'SELECT nothing FROM t'; -- {"textOnly": true, "fails": true}
DEALLOCATE PREPARE adding; -- {"textOnly": true}
EXECUTE adding USING 8, 'x'; -- {"textOnly": true, "fails": true}
SELECT * FROM t;
