<?php
// PDO over mysqlnd. The argument is JSON: login, placements, titles, and whether to emulate prepared statements.

function expect(mixed $expected, mixed $actual): void
{
    if ($expected !== $actual) {
        throw new Exception('Expected ' . json_encode($expected) . ', got ' . json_encode($actual));
    }
}

['login' => $login, 'placements' => $placements, 'titles' => $titles, 'emulate' => $emulate] = json_decode($argv[1], true);
$source = "mysql:host={$login['host']};port={$login['port']};dbname={$login['database']};charset=utf8mb4";
$db = new PDO($source, $login['user'], $login['password'], [PDO::ATTR_EMULATE_PREPARES => $emulate]);

foreach ($placements as ['table' => $table, 'clause' => $clause]) {
    $db->exec("CREATE TABLE $table (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, title VARCHAR(80), tags JSON) $clause");
    $db->exec("ALTER TABLE $table ADD price DECIMAL(8, 2) DEFAULT 1.5");
    $types = ['id' => 'bigint unsigned', 'title' => 'varchar(80)', 'tags' => 'json', 'price' => 'decimal(8,2)'];
    $columns = $db->prepare('SELECT column_name, column_type FROM information_schema.columns
        WHERE table_schema = ? AND table_name = ? ORDER BY ordinal_position');
    $columns->execute([$login['database'], $table]);
    expect($types, $columns->fetchAll(PDO::FETCH_KEY_PAIR));
    expect($types, array_column($db->query("SHOW FULL COLUMNS FROM $table")->fetchAll(), 'Type', 'Field'));

    $expected = [];
    $db->beginTransaction();
    $insert = $db->prepare("INSERT INTO $table (title, tags) VALUES (:title, :tags)");
    foreach ($titles as $title) {
        $insert->execute(['title' => $title, 'tags' => '[1]']);
        $expected[] = ['id' => (int) $db->lastInsertId(), 'title' => $title, 'tags' => '[1]', 'price' => '1.50'];
    }
    expect(true, $db->inTransaction());
    $db->commit();
    $db->beginTransaction();
    expect(count($titles), $db->exec("DELETE FROM $table"));
    $db->rollBack();

    $select = $db->prepare("SELECT * FROM $table ORDER BY id LIMIT ?");
    $select->bindValue(1, 10, PDO::PARAM_INT);
    $select->execute();
    expect($table, $select->getColumnMeta(0)['table']);
    expect($expected, $select->fetchAll(PDO::FETCH_ASSOC));
}
