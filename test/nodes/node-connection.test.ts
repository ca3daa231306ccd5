import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { SqlError } from '../../src/errors/sql-error.js';
import { DataNode } from '../../src/nodes/data-node.js';
import type { NodeConnection } from '../../src/nodes/node-connection.js';
import { decodeColumnDefinition } from '../../src/protocol/column-definition.js';
import { MAX_FRAME_BYTES } from '../../src/protocol/constants.js';
import { cellToText } from '../../src/protocol/row.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { firstRow, PATIENCE, SETTINGS, textParameter } from './fixture.js';

const STATEMENT_LIMIT = 40;
let server: PlainServer;
let node: DataNode;
let connection: NodeConnection;

beforeAll(async () => {
  server = await startPlainServer({
    flags: [
      `--max-prepared-stmt-count=${STATEMENT_LIMIT}`,
      '--max-allowed-packet=40M',
      '--character-set-server=latin1',
    ],
  });
  node = await DataNode.connect(server.options, SETTINGS);
});
afterAll(async () => {
  await node?.close();
  await server?.stop();
});
beforeEach(async () => {
  connection = await node.pool(false).acquire();
  await connection.query({ sql: 'CREATE TEMPORARY TABLE t (v VARCHAR(20))' });
});
afterEach(async () => {
  connection.destroy();
  node.pool(false).release(connection);
  await expect.poll(openStatements, PATIENCE).toBe(0);
});

const row = (sql, more) => firstRow(connection, sql, more);
const settingsOf = (values) => ({ settings: new Map(Object.entries(values)) });
const counter = async (name) => Number((await row(`SHOW SESSION STATUS LIKE '${name}'`))[1]);
const insert = (value, once) => ({ sql: 'INSERT INTO t VALUES (?)', parameters: [textParameter(value)], once });

async function openStatements() {
  return Number((await node.control("SHOW GLOBAL STATUS LIKE 'Prepared_stmt_count'"))[0].Value);
}

describe('requests', () => {
  test('of every kind are answered in order when pipelined, and a failure touches no other', async () => {
    const kinds = [
      (n) => ({ sql: `SELECT '${n}'` }),
      (n) => ({ sql: 'SELECT CONCAT(?)', parameters: [textParameter(`${n}`)] }),
      (n) => ({ sql: `SELECT CONCAT(?) AS c${n}`, parameters: [textParameter(`${n}`)], once: true }),
      (n) => ({ sql: `SELECT CONCAT(?) AS d${n}`, parameters: [textParameter(`${n}`)], once: true }),
      () => ({ sql: 'SELEC', parameters: [], once: true }),
      (n) => ({ sql: 'SELECT @@innodb_lock_wait_timeout', ...settingsOf({ innodb_lock_wait_timeout: `${n}` }) }),
      () => ({ sql: 'SELEC' }),
      () => ({ sql: 'SELEC', parameters: [] }),
    ];
    const requests = Array.from({ length: 80 }, (_, n) => kinds[n % kinds.length](n));
    const answers = [];
    const send = (request) => row(request.sql, request).then(String, (error) => error.code);
    await Promise.all(requests.map(async (request) => answers.push(await send(request))));
    expect(answers).toEqual(requests.map(({ sql }, n) => (sql === 'SELEC' ? 1064 : `${n}`)));
    expect(connection.idle).toBe(true);
  });

  test('an error in the middle of the rows ends that reply alone', async () => {
    const sql = 'SELECT (SELECT 1 UNION SELECT 2 FROM DUAL WHERE seq > 2) FROM seq_1_to_5';
    await expect(connection.query({ sql })).rejects.toMatchObject({ code: 1242 });
    expect(await row("SELECT '', NULL")).toEqual(['', null]);
  });

  test('equal column definitions are one array', async () => {
    const replies = await Promise.all(['1 a', '2 b', '3 a'].map((item) => connection.query({ sql: `SELECT ${item}` })));
    expect(replies[2].columns).toBe(replies[0].columns);
    expect(decodeColumnDefinition(replies[1].columns[0]).name).toBe('b');
  });

  test('values of more than one frame travel both ways', async () => {
    const large = 'x'.repeat(MAX_FRAME_BYTES + 5);
    expect((await row(`SELECT '${large}' AS v`))[0] === large).toBe(true);
    expect((await row('SELECT CONCAT(?)', { parameters: [textParameter(large)] }))[0] === large).toBe(true);
  });

  test('one that is too large for the node is refused, and the connection lives', async () => {
    const refusal = connection.query({ sql: `SELECT '${'x'.repeat(40 * 1024 * 1024)}'` });
    await expect(refusal).rejects.toMatchObject({ code: 1153, message: expect.stringContaining("node 'dn-0'") });
    expect(await row('SELECT 1')).toEqual(['1']);
  });

  test('binary values read as their text does', async () => {
    await connection.query({
      sql: `CREATE TEMPORARY TABLE kinds (a TINYINT, b INT(6) ZEROFILL, c BIGINT UNSIGNED, d DOUBLE, e FLOAT(7,2),
        f DECIMAL(9,3), g DATE, h DATETIME(3), i TIME(6), j YEAR, k BIT(9), l MEDIUMINT, m DATETIME)`,
    });
    await connection.query({
      sql: `INSERT INTO kinds VALUES (-5, 42, 18446744073709551615, 0.1, 3.5, -1.25, '2024-02-29',
        '2024-02-29 01:02:03.040', '-838:59:58.000001', 1999, b'100000001', -8388608, '0000-00-00')`,
    });
    const { columns, rows } = await connection.query({ sql: 'SELECT * FROM kinds', parameters: [] });
    const texts = rows[0].map((cell, index) => cellToText(cell, decodeColumnDefinition(columns[index]), 'binary'));
    expect(texts).toEqual(await row('SELECT * FROM kinds'));
  });

  test('a pause holds the rows back, and none is lost', async () => {
    let rows = 0;
    const finished = new Promise((end, fail) => {
      const sink = { columns() {}, row: () => ++rows === 10 && connection.pause(), end, fail };
      connection.send({ sql: "SELECT REPEAT('x', 100) FROM seq_1_to_50000" }, sink);
    });
    await expect.poll(() => rows, PATIENCE).toBe(10);
    await sleep(100);
    expect(rows).toBe(10);
    connection.resume();
    await finished;
    expect(rows).toBe(50_000);
  });

  test('destroy fails sent, held and later requests with its error', async () => {
    const error = new SqlError(1317, '70100', 'stopped');
    const earlier = [row('SELECT 1'), row('SELECT 2', { parameters: [] }), row('SELECT 3')];
    connection.destroy(error);
    const outcomes = await Promise.allSettled([...earlier, row('SELECT 4')]);
    expect(outcomes.map(({ reason }) => reason)).toEqual([error, error, error, error]);
  });
});

describe('settings', () => {
  const SHOWN = 'SELECT @@time_zone, @@character_set_client, @@character_set_results, @@collation_connection';

  test("those that are dropped go back to a new connection's values", async () => {
    const fresh = await row(SHOWN);
    const changed = settingsOf({
      time_zone: "'+08:00'",
      collation_connection: "'gbk_bin'",
      character_set_connection: "'gbk'",
      character_set_client: "'gbk'",
      character_set_results: "'gbk'",
    });
    expect(await row(SHOWN, changed)).toEqual(['+08:00', 'gbk', 'gbk', 'gbk_bin']);
    expect(await row(SHOWN)).toEqual(['+08:00', 'gbk', 'gbk', 'gbk_bin']);
    expect((await row(SHOWN, settingsOf({ character_set_connection: "'gbk'" })))[3]).toBe('gbk_chinese_ci');
    expect(await row(SHOWN, settingsOf({}))).toEqual(fresh);
    expect(fresh).toEqual(['SYSTEM', 'utf8mb4', 'utf8mb4', 'utf8mb4_general_ci']);
  });

  test('equal ones are sent once', async () => {
    const before = await counter('Com_set_option');
    await row('SELECT 1', settingsOf({ time_zone: "'+01:00'", sql_mode: "''" }));
    await row('SELECT 1', settingsOf({ sql_mode: "''", time_zone: "'+01:00'" }));
    expect(await counter('Com_set_option')).toBe(before + 1);
  });

  test('a statement does not run when they are refused', async () => {
    const request = { sql: "INSERT INTO t VALUES ('x')", ...settingsOf({ time_zone: "'+01:00'", sql_mode: "'NO'" }) };
    await expect(connection.query(request)).rejects.toMatchObject({ code: 1231 });
    expect(await row('SELECT COUNT(*), @@time_zone FROM t', settingsOf({}))).toEqual(['0', 'SYSTEM']);
  });

  test('a statement that was prepared under others is not reused', async () => {
    const under = (mode) => row("SELECT CONCAT('1' || '0')", { parameters: [], ...settingsOf({ sql_mode: mode }) });
    expect([await under("''"), await under("'PIPES_AS_CONCAT'"), await under("''")]).toEqual([['1'], ['10'], ['1']]);
  });
});

describe('prepared statements', () => {
  test("the cache keeps the busy ones, within the connection's share of the node's limit", async () => {
    for (let n = 0; n < 3 * STATEMENT_LIMIT; n++) {
      await connection.query(insert('busy'));
      await connection.query({ sql: `SELECT ${n}`, parameters: [] });
    }
    expect(await counter('Com_stmt_prepare')).toBe(3 * STATEMENT_LIMIT + 1);
    expect(await openStatements()).toBe(STATEMENT_LIMIT / (2 * SETTINGS.poolSize) - 1);
  });

  test('describing one, or running it once, leaves nothing on the node', async () => {
    const { parameterCount, columns } = await connection.describe('SELECT v FROM t WHERE v IN (?, ?)');
    expect([parameterCount, decodeColumnDefinition(columns[0]).name]).toEqual([2, 'v']);
    expect(await connection.describe('DO 1')).toEqual({ parameterCount: 0, columns: [] });
    await expect(connection.describe('SELECT w FROM t')).rejects.toMatchObject({ code: 1054 });
    for (const value of ['a', 'b', null]) await connection.query(insert(value, true));
    expect(await row('SELECT GROUP_CONCAT(v), COUNT(*) FROM t')).toEqual(['a,b', '3']);
    expect(await openStatements()).toBe(0);
  });

  test('when the node has no room for one, no other runs in its place', async () => {
    const refused = async () => {
      await node.control('SET GLOBAL max_prepared_stmt_count = 0');
      const request = { sql: 'DO ?', parameters: [textParameter('stray')], once: true };
      const failure = await connection.query(request).catch((error) => error);
      await node.control(`SET GLOBAL max_prepared_stmt_count = ${STATEMENT_LIMIT}`);
      return failure.code;
    };
    await connection.query(insert('a', true));
    await connection.query(insert('b'));
    expect(await refused()).toBe(1461);
    await connection.query(insert('c'));
    await connection.query({ sql: 'DO 1', parameters: [], once: true });
    await connection.query(insert('d'));
    expect(await refused()).toBe(1461);
    expect(await row('SELECT GROUP_CONCAT(v) FROM t')).toEqual(['a,b,c,d']);
  });
});

describe('files', () => {
  test('one is loaded before the requests behind it', async () => {
    async function* file() {
      yield* [Buffer.from('a\nb'), Buffer.alloc(0), Buffer.from('c\n'.repeat(200_000))];
    }
    const load = connection.query({ sql: "LOAD DATA LOCAL INFILE 'f' INTO TABLE t", file: file() });
    expect(await row("SELECT COUNT(*), SUM(v = 'bc') FROM t")).toEqual(['200001', '1']);
    expect((await load).ok.affectedRows).toBe(200_001);
  });

  test('one that breaks off loads nothing', async () => {
    await connection.query({ sql: 'CREATE TABLE loaded (v TEXT) ENGINE = InnoDB' });
    const error = new SqlError(1158, '08S01', 'cut short');
    async function* file() {
      yield Buffer.from('a\n'.repeat(1000));
      throw error;
    }
    const load = connection.query({ sql: "LOAD DATA LOCAL INFILE 'f' INTO TABLE loaded", file: file() });
    await expect(load).rejects.toBe(error);
    const threads = () =>
      node.control('SELECT id FROM information_schema.processlist WHERE id = ?', [connection.threadId]);
    await expect.poll(threads, PATIENCE).toEqual([]);
    expect(await node.control('SELECT v FROM floe_meta_work.loaded')).toEqual([]);
  });

  test('a node gets no file that the request did not bring', async () => {
    const load = connection.query({ sql: "LOAD DATA LOCAL INFILE 'f' INTO TABLE t" });
    await expect(load).rejects.toThrow(/Data node 'dn-0' is unavailable: Malformed/);
  });
});
