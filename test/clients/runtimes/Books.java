import java.sql.*;
import java.util.*;

/** Arguments: JDBC URL, user, password, then each table's name and sharding clause. The titles come in TITLES. */
public class Books {
  static final List<String> TITLES = List.of(System.getenv("TITLES").split("\n"));

  public static void main(String[] args) throws SQLException {
    try (Connection connection = DriverManager.getConnection(args[0], args[1], args[2]);
        Statement statement = connection.createStatement()) {
      statement.execute("CREATE TABLE authors (id INT PRIMARY KEY, name VARCHAR(40)) BROADCAST");
      statement.execute("INSERT INTO authors VALUES (1, 'Ann')");
      for (int i = 3; i < args.length; i += 2) {
        migrate(statement, args[i], args[i + 1]);
        readSchema(connection, args[i]);
        write(connection, args[i]);
        readBack(connection, args[i]);
      }
      DatabaseMetaData meta = connection.getMetaData();
      expect("MySQL 8", meta.getDatabaseProductName() + " " + meta.getDatabaseMajorVersion());
      expect(true, column(meta.getCatalogs(), "TABLE_CAT").contains(connection.getCatalog()));
      expect(3, column(meta.getExportedKeys(connection.getCatalog(), null, "authors"), "FKTABLE_NAME").size());
      expect(List.of(), column(meta.getProcedures(null, null, "%"), "PROCEDURE_NAME"));
      expect(List.of(), column(meta.getFunctionColumns(null, null, "%", "%"), "COLUMN_NAME"));
      expect(List.of(), column(meta.getColumnPrivileges(null, null, "authors", "%"), "PRIVILEGE"));
    }
  }

  static void migrate(Statement statement, String table, String clause) throws SQLException {
    statement.addBatch("CREATE TABLE " + table + " (id BIGINT AUTO_INCREMENT PRIMARY KEY, author INT,"
        + " title VARCHAR(80) NOT NULL DEFAULT 'untitled', tags JSON, sold BOOLEAN, printed DATETIME(3),"
        + " FOREIGN KEY (author) REFERENCES authors (id) ON DELETE CASCADE) " + clause);
    statement.addBatch("ALTER TABLE " + table + " ADD price DECIMAL(8, 2), ADD KEY by_title (title)");
    statement.executeBatch();
  }

  static void readSchema(Connection connection, String table) throws SQLException {
    DatabaseMetaData meta = connection.getMetaData();
    String catalog = connection.getCatalog();
    expect(List.of(table), column(meta.getTables(catalog, null, table, new String[] {"TABLE"}), "TABLE_NAME"));
    expect(List.of("BIGINT", "INT", "VARCHAR", "JSON", "BIT", "DATETIME", "DECIMAL"),
        column(meta.getColumns(catalog, null, table, "%"), "TYPE_NAME"));
    expect(List.of("untitled"), column(meta.getColumns(catalog, null, table, "title"), "COLUMN_DEF"));
    expect(List.of("YES"), column(meta.getColumns(catalog, null, table, "id"), "IS_AUTOINCREMENT"));
    expect(List.of("id"), column(meta.getPrimaryKeys(catalog, null, table), "COLUMN_NAME"));
    expect(List.of("id"), column(meta.getBestRowIdentifier(catalog, null, table, 0, false), "COLUMN_NAME"));
    expect(List.of("PRIMARY", "author", "by_title"),
        column(meta.getIndexInfo(catalog, null, table, false, true), "INDEX_NAME"));
    expect(List.of("authors"), column(meta.getImportedKeys(catalog, null, table), "PKTABLE_NAME"));
    expect(List.of("" + DatabaseMetaData.importedKeyCascade),
        column(meta.getCrossReference(catalog, null, "authors", catalog, null, table), "DELETE_RULE"));
  }

  static void write(Connection connection, String table) throws SQLException {
    connection.setAutoCommit(false);
    connection.setTransactionIsolation(Connection.TRANSACTION_READ_COMMITTED);
    String sql = "INSERT INTO " + table + " (author, title, tags, sold, printed, price) VALUES (1, ?, ?, ?, ?, ?)";
    try (PreparedStatement insert = connection.prepareStatement(sql);
        Statement statement = connection.createStatement()) {
      for (String title : TITLES) {
        insert.setString(1, title);
        insert.setString(2, "[1]");
        insert.setBoolean(3, true);
        insert.setTimestamp(4, Timestamp.valueOf("2024-02-29 12:00:00.125"));
        insert.setBigDecimal(5, new java.math.BigDecimal("1.50"));
        insert.addBatch();
      }
      expect(TITLES.size(), insert.executeBatch().length);
      Savepoint savepoint = connection.setSavepoint();
      statement.executeUpdate("INSERT INTO " + table + " () VALUES (), ()", Statement.RETURN_GENERATED_KEYS);
      List<String> keys = column(statement.getGeneratedKeys(), "insert_id");
      expect(keys, column(statement.executeQuery("SELECT id FROM " + table + " WHERE sold IS NULL ORDER BY id"), "id"));
      connection.rollback(savepoint);
      connection.commit();
      expect(TITLES.size(), statement.executeUpdate("DELETE FROM " + table));
      connection.rollback();
    }
    connection.setAutoCommit(true);
  }

  static void readBack(Connection connection, String table) throws SQLException {
    String sql = "SELECT b.*, name FROM " + table + " b JOIN authors a ON a.id = author WHERE price > ? ORDER BY b.id";
    try (PreparedStatement select = connection.prepareStatement(sql)) {
      expect(table, select.getMetaData().getTableName(1));
      select.setInt(1, 1);
      select.setFetchSize(2);
      ResultSet rows = select.executeQuery();
      for (String title : TITLES) {
        expect(true, rows.next());
        expect(List.of(title, "[1]", true, Timestamp.valueOf("2024-02-29 12:00:00.125"), "1.50", "Ann"),
            List.of(rows.getString("title"), rows.getString("tags"), rows.getObject("sold"),
                rows.getTimestamp("printed"), rows.getBigDecimal("price").toString(), rows.getString("name")));
      }
      expect(false, rows.next());
    }
  }

  static List<String> column(ResultSet rows, String label) throws SQLException {
    List<String> values = new ArrayList<>();
    while (rows.next()) values.add(rows.getString(label));
    return values;
  }

  static void expect(Object expected, Object actual) {
    if (!expected.equals(actual)) throw new AssertionError("Expected " + expected + ", got " + actual);
  }
}
