import { describe, expect, it } from 'vitest';
import type { AlterTable, CreateTable } from '../../src/sql/ast/ddl.js';
import type { Query } from '../../src/sql/ast/query.js';
import type { Insert } from '../../src/sql/ast/write.js';
import { findAll } from '../../src/sql/find-all.js';
import { parseNext } from '../../src/sql/parse.js';
import { OTHER_STATEMENTS } from './statements.js';
import { cut, errorOf, groupedJoins, optionsFor, parse, statementOf } from './support.js';

const named = (name: string) => ({ name });

it.each(OTHER_STATEMENTS)('reads %s', (sql) => expect(errorOf(sql)).toBeUndefined());

describe('queries', () => {
  it.each([
    ['a, b JOIN c ON x', '(a inner join (b inner join c on x))'],
    ['a JOIN b RIGHT JOIN c ON x', '((a inner join b) right join c on x)'],
    ['a LEFT JOIN b JOIN c ON x ON y', '(a left join (b inner join c on x) on y)'],
    ['a JOIN (b, c) JOIN d USING (k)', '((a inner join (b inner join c)) inner join d using (k))'],
    ['((a)) NATURAL LEFT JOIN ((SELECT 1)) d', '(a natural left join ((SELECT 1)) d)'],
  ])('groups %s', (from, expected) => expect(groupedJoins(from)).toBe(expected));

  it('binds INTERSECT more tightly and gives trailing clauses to the whole', () => {
    const sql =
      '(SELECT 1 LIMIT 1) UNION ALL SELECT 2 INTERSECT SELECT 3 EXCEPT SELECT 4 ORDER BY 1 LIMIT 2, 3 INTO @a';
    const { body, orderBy, limit, into } = statementOf(sql) as Query;
    const operands = body.kind === 'set-operation' ? body.operands : [];
    expect([...operands, orderBy, limit, into].map((part) => cut(sql, part))).toEqual([
      'SELECT 1 LIMIT 1',
      'SELECT 2 INTERSECT SELECT 3',
      'SELECT 4',
      'ORDER BY 1',
      'LIMIT 2, 3',
      'INTO @a',
    ]);
    expect(limit).toMatchObject({ offset: { value: '2' }, count: { value: '3' } });
  });

  it.each(['SELECT (SELECT 1 INTO @a)', 'SELECT 1 INTO @a UNION SELECT 2', 'SELECT 1 INTO @a FROM t INTO @b'])(
    'has no place for the INTO of %s',
    (sql) => expect(errorOf(sql)?.code).toBe(1064),
  );

  it.each([
    ['TABLE t UNION TABLE u', 'SELECT * FROM t UNION SELECT * FROM u'],
    ['SELECT 1 FETCH NEXT ROW ONLY', 'SELECT 1 FETCH NEXT 1 ROW ONLY'],
    ['SELECT 1 OFFSET 2 ROWS', 'SELECT 1 OFFSET 2 ROWS FETCH FIRST 18446744073709551615 ROWS ONLY '],
  ])('writes out %s', (sql, text) => expect(parse(sql)).toEqual(parse(text)));

  it('numbers parameters in text order', () => {
    const sql = "SELECT ?, '?' FROM t WHERE a IN (SELECT ? /* ? */) LIMIT ? OFFSET ?";
    const { statement, parameterCount } = parse(sql, { allowParameters: true });
    expect(findAll(statement, 'parameter').map(({ index }) => index)).toEqual([0, 1, 2, 3]);
    expect(parameterCount).toBe(4);
  });
});

describe('spans', () => {
  it('of INSERT', () => {
    const sql = ' INSERT db.t (a, b) VALUES ROW(1, 2), ROW(3, 4) AS n ON DUPLICATE KEY UPDATE a = n.a -- end';
    const insert = statementOf(sql) as Insert;
    const rows = insert.source.kind === 'values' ? insert.source.rows : [];
    expect(
      [insert.table, insert.columns, ...rows, insert.rowAlias, insert.onDuplicate].map((part) => cut(sql, part)),
    ).toEqual(['db.t', '(a, b)', '(1, 2)', '(3, 4)', 'AS n', 'ON DUPLICATE KEY UPDATE a = n.a']);
    expect(cut(sql, insert)).toBe(sql.slice(1, -' -- end'.length));
  });

  it.each([
    'CREATE TABLE t (a INT) DBPARTITION BY HASH(a) TBPARTITION BY MM(b) TBPARTITIONS 12 ENGINE = InnoDB',
    'CREATE TABLE t ENGINE = InnoDB SELECT a FROM u DBPARTITION BY HASH(a) TBPARTITION BY MM(b) TBPARTITIONS 12',
  ])('of the sharding clause in %s', (sql) => {
    const { sharding, options } = statementOf(sql) as CreateTable;
    expect(cut(sql, sharding)).toBe('DBPARTITION BY HASH(a) TBPARTITION BY MM(b) TBPARTITIONS 12');
    expect(sharding).toMatchObject({ tableFunction: { name: 'MM', columns: [named('b')] }, tableCount: 12 });
    expect(options).toMatchObject([{ name: 'ENGINE', value: 'InnoDB' }]);
  });

  it('of the actions of ALTER TABLE', () => {
    const actions = ['ADD a INT AFTER b', 'DROP KEY k', "ENGINE InnoDB COMMENT 'x'", 'LOCK = NONE'];
    const sql = `ALTER TABLE t ${actions.join(' , ')}`;
    expect((statementOf(sql) as AlterTable).actions.map((action) => cut(sql, action))).toEqual(actions);
  });
});

describe('trees', () => {
  it.each([
    ['DELETE t.*, db.u FROM t, db.u', { targets: [{ table: named('t') }, { database: named('db') }] }],
    [
      "CREATE TABLE t (a INTEGER(5) ZEROFILL DEFAULT -1 NOT NULL, b NCHAR(2) DEFAULT 'x' COLLATE c)",
      {
        elements: [
          { type: { name: 'int', size: [5], unsigned: true }, attributes: [{ kind: 'default' }, { kind: 'not-null' }] },
          { type: { name: 'char', charset: named('utf8mb3') }, attributes: [{ kind: 'default' }, { kind: 'collate' }] },
        ],
      },
    ],
    [
      'SET GLOBAL a = ON, b = x, @@c = DEFAULT, SESSION trans.policy = 2PC',
      {
        assignments: [
          { scope: 'global', name: 'a', value: { kind: 'word', name: 'ON' } },
          { scope: 'global', name: 'b', value: { kind: 'word', name: 'x' } },
          { scope: undefined, prefixed: true, value: { kind: 'default' } },
          { scope: 'session', name: 'trans.policy', value: { kind: 'word', name: '2PC' } },
        ],
      },
    ],
    ['COMMIT AND NO CHAIN', { kind: 'commit', chain: false, release: undefined }],
    ['ROLLBACK DDL 1103792075578957825', { kind: 'ddl-job', action: 'rollback', jobs: [1103792075578957825n] }],
    ['REMOVE DDL ALL COMPLETED', { jobs: 'all-completed' }],
    [
      "DROP USER lily@30.9.73.96, `a b`@'%', c@10.0.%, d",
      { accounts: [{ host: '30.9.73.96' }, { user: 'a b', host: '%' }, { host: '10.0.%' }, { user: 'd', host: '%' }] },
    ],
    [
      'GRANT replication slave, ALL PRIVILEGES ON *.* TO u',
      { privileges: [named('REPLICATION SLAVE'), named('ALL')], level: { kind: 'global' } },
    ],
    ['SHOW FIELDS FROM t FROM db', { target: { kind: 'columns', table: { database: named('db') } } }],
    ['DESC sharding', { target: { kind: 'columns', table: { table: named('sharding') } } }],
    ['EXPLAIN EXECUTE (SELECT 1)', { kind: 'explain', mode: 'execute' }],
    ['/* nothing */ -- else', { kind: 'comment' }],
  ])('%s', (sql, expected) => expect(statementOf(sql)).toMatchObject(expected));
});

describe('several statements', () => {
  it('are split at a semicolon outside quotes and comments, and the rest is left unread', () => {
    const { parsed, rest } = parseNext("SELECT ';' /* ; */ -- ;\n; 'open", optionsFor());
    expect(cut(parsed.text, parsed.statement)).toBe("SELECT ';'");
    expect(rest).toBe(" 'open");
    expect(parseNext('SELECT 1 ;; \n', optionsFor()).rest).toBeUndefined();
  });

  it('are an error where one is expected', () => {
    expect(errorOf('SELECT 1; -- done')).toBeUndefined();
    expect(errorOf('SELECT 1; /*! DROP TABLE t */')?.code).toBe(1064);
    expect(errorOf(' ; ')?.code).toBe(1065);
  });
});

describe('refusals', () => {
  it.each([
    ['CREATE DEFINER = u@h TRIGGER x BEFORE INSERT ON t FOR EACH ROW BEGIN SET @a = 1; END', 'CREATE TRIGGER'],
    ['/*!50003 CREATE*/ /*!50003 PROCEDURE p() SELECT 1 */', 'CREATE PROCEDURE'],
    ['DROP EVENT e', 'DROP EVENT'],
    ['CALL p()', 'CALL'],
    ["CHANGE MASTER TO MASTER_HOST = 'h'", 'CHANGE MASTER'],
    ['START REPLICA', 'START REPLICA'],
    ["XA START 'x'", 'XA'],
    ['HANDLER t OPEN', 'HANDLER'],
    ["SELECT 1 INTO OUTFILE 'f'", 'SELECT INTO OUTFILE'],
    ['DELETE FROM t RETURNING a', 'RETURNING'],
    ['SET STATEMENT a = 1 FOR SELECT 1', 'SET STATEMENT'],
    ['CREATE TABLE t (a INT) PARTITION BY KEY (a)', 'PARTITION BY'],
    ["CREATE TABLE t (a INT) DATA DIRECTORY = 'd'", 'DATA DIRECTORY'],
    ['CREATE TABLE t (a INT, UNIQUE GLOBAL INDEX g (a) DBPARTITION BY HASH(a))', 'global secondary indexes'],
    ['CREATE GLOBAL INDEX g ON t (a)', 'global secondary indexes'],
    ['ALTER TABLE t DROP PARTITION p', 'ALTER TABLE with DROP PARTITION'],
    ['CREATE OR REPLACE TABLE t (a INT)', 'CREATE OR REPLACE TABLE'],
    ['GRANT EXECUTE ON PROCEDURE p TO u', 'privileges on routines'],
  ])('%s', (sql, construct) => {
    expect(errorOf(sql)).toMatchObject({ code: 4998, message: `${construct} not support yet!` });
  });
});
