import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { decodeColumnDefinition } from '../../src/protocol/column-definition.js';
import { Capability, ColumnType, Command, MAX_FRAME_BYTES, Status } from '../../src/protocol/constants.js';
import { decodeOk } from '../../src/protocol/replies.js';
import { PATIENCE } from '../nodes/fixture.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { commandLine } from './command-line.js';
import { command, execution, frame, RawClient } from './raw-client.js';

let cluster: Cluster;
let db: Connection;

beforeAll(async () => {
  cluster = await startCluster();
  db = await cluster.connect();
  await db.query('CREATE DATABASE shop');
  await db.query('USE shop');
  await db.query('CREATE TABLE items (id INT PRIMARY KEY, name VARCHAR(20), data LONGBLOB) DBPARTITION BY HASH(id)');
  await db.query("INSERT INTO items (id, name) VALUES (1, 'one'), (2, 'two'), (3, NULL)");
  await db.query('CREATE TABLE lines_in (line TEXT)');
});
afterAll(() => cluster?.stop());

const raw = (capabilities = 0) => RawClient.logIn(cluster.port, { ...cluster, database: 'shop', capabilities });
const connect = (options = {}) => cluster.connect({ database: 'shop', ...options });
const scalar = async (connection, sql) => (await connection.query({ sql, rowsAsArray: true }))[0][0][0];

describe.each([
  ['EOF packets', 0, 5],
  ['DEPRECATE_EOF', Capability.DEPRECATE_EOF, 7],
])('with %s', (_, style, endBytes) => {
  test('text and binary results', async () => {
    const client = await raw(style);
    const text = await client.query('SELECT name FROM items WHERE id < 4 ORDER BY id');
    expect([text.rows, text.end.length]).toEqual([[['one'], ['two'], [null]], endBytes]);
    const id = await client.prepare('SELECT name FROM items WHERE id = ?');
    const withTypes = execution(id).uint8(0).uint8(1).uint16(ColumnType.LONG).uint32(1);
    expect((await client.send(withTypes).result('binary')).rows).toEqual([['one']]);
    const sameTypes = execution(id).uint8(0).uint8(0).uint32(2);
    expect((await client.send(sameTypes).result('binary')).rows).toEqual([['two']]);
  });

  test('COM_FIELD_LIST', async () => {
    const client = await raw(style);
    client.send(command(Command.FIELD_LIST).terminatedText('items'));
    const packets = [await client.read(), await client.read(), await client.read()];
    expect(packets.map(decodeColumnDefinition)).toMatchObject(
      ['id', 'name', 'data'].map((name) => ({ table: 'items', name })),
    );
    expect(await client.read()).toHaveLength(endBytes);
    expect((await client.send(command(Command.FIELD_LIST).terminatedText('none')).refusal()).code).toBe(1146);
  });

  test('COM_SET_OPTION turns multi-statements on and off', async () => {
    const client = await raw(style | Capability.MULTI_RESULTS);
    await expect(client.query('SELECT 1; SELECT 2')).rejects.toMatchObject({ code: 1064 });
    expect(await client.send(command(Command.SET_OPTION).uint16(0)).accepted()).toHaveLength(endBytes);
    const results = [await client.query('SELECT 1; SELECT 2'), await client.result()];
    expect(results.map(({ rows }) => rows)).toEqual([[['1']], [['2']]]);
    expect(results.map(({ end }) => end.readUInt16LE(3) & Status.MORE_RESULTS_EXISTS)).toEqual([8, 0]);
    await client.send(command(Command.SET_OPTION).uint16(1)).accepted();
    await expect(client.query('SELECT 1; SELECT 2')).rejects.toMatchObject({ code: 1064 });
  });
});

describe('commands', () => {
  test('several statements stop at the first error', async () => {
    const client = await connect({ multipleStatements: true });
    const [results] = await client.query('SELECT name FROM items WHERE id = 1; SET @n = 1; SELECT @n AS n');
    expect(results).toMatchObject([[{ name: 'one' }], { affectedRows: 0 }, [{ n: 1 }]]);
    await expect(client.query('SET @n = 2; SELECT * FROM none; SET @n = 3')).rejects.toMatchObject({ errno: 1146 });
    expect(await scalar(client, 'SELECT @n')).toBe(2);
  });

  test('those that are sent together are answered in order', async () => {
    const client = await raw();
    const ids = Array.from({ length: 300 }, (_, n) => 1 + (n % 2));
    const packets = ids.flatMap((id) => [
      command(Command.QUERY).text(`SELECT id FROM items WHERE id = ${id}`),
      command(Command.PING),
    ]);
    client.socket.write(Buffer.concat(packets.map((packet) => frame(packet.written()))));
    for (const rows of ids.flatMap((id) => [[[`${id}`]], []])) {
      client.sequence = 1;
      expect((await client.result()).rows).toEqual(rows);
    }
  });

  test('ping shows the transaction status, and init-db changes the database', async () => {
    const client = await raw();
    const status = async () => decodeOk(await client.send(command(Command.PING)).accepted()).status & Status.IN_TRANS;
    expect(await status()).toBe(0);
    await client.query('BEGIN');
    expect(await status()).toBe(Status.IN_TRANS);
    await client.query('ROLLBACK');
    expect((await client.send(command(Command.INIT_DB).text('none')).refusal()).code).toBe(1049);
    await client.send(command(Command.INIT_DB).text('information_schema')).accepted();
    expect((await client.query('SELECT DATABASE()')).rows).toEqual([['information_schema']]);
  });

  test('reset ends the transaction, and drops variables and statements', async () => {
    const client = await raw();
    const id = await client.prepare('SELECT 1');
    for (const sql of ['SET @n = 1', 'BEGIN', 'DELETE FROM items WHERE id = 1']) await client.query(sql);
    await client.send(command(Command.RESET_CONNECTION)).accepted();
    expect((await client.query('SELECT @n, name FROM items WHERE id = 1')).rows).toEqual([[null, 'one']]);
    expect((await client.send(execution(id)).refusal()).code).toBe(1243);
  });

  test('change-user starts a new session, and a wrong password ends the connection', async () => {
    const client = await connect();
    await db.query("SET PASSWORD FOR shop@'%' = PASSWORD('secret1')");
    await client.query('SET @n = 1');
    await client.changeUser({ user: 'shop', password: 'secret1', database: 'shop' });
    expect(await scalar(client, 'SELECT CONCAT(CURRENT_USER(), @n IS NULL)')).toBe('shop@%1');
    await expect(client.changeUser({ user: cluster.user, password: 'wrong' })).rejects.toMatchObject({ errno: 1045 });
    await expect(client.query('SELECT 1')).rejects.toThrow();
  });

  test('statistics, kill and an unknown command', async () => {
    const client = await raw();
    expect(String(await client.send(command(Command.STATISTICS)).read())).toMatch(/^Uptime: \d+ {2}Threads: [1-9]/);
    expect((await client.send(command(0x7f)).refusal()).code).toBe(1047);
    const victim = await raw();
    const id = Number((await victim.query('SELECT CONNECTION_ID()')).rows[0][0]);
    await client.send(command(Command.PROCESS_KILL).uint32(id)).accepted();
    expect(await victim.read()).toBeUndefined();
    expect(await client.send(command(Command.QUIT)).read()).toBeUndefined();
  });

  test('the found-rows flag decides what an UPDATE counts', async () => {
    const counted = async (flag) =>
      (await (await connect({ flags: [flag] })).query("UPDATE items SET name = 'one' WHERE id = 1"))[0].affectedRows;
    expect([await counted('FOUND_ROWS'), await counted('-FOUND_ROWS')]).toEqual([1, 0]);
  });

  test('the command-line client', async () => {
    const shown = await commandLine(cluster, ['-e', 'USE shop; SELECT name FROM items WHERE id = 2; \\s']);
    expect(shown).toMatch(/^name\ntwo\n/);
    expect(shown).toMatch(/Current database:\s+shop[\s\S]*Threads: \d+/);
  });
});

describe('prepared statements', () => {
  const longData = (id, index, text) => command(Command.STMT_SEND_LONG_DATA).uint32(id).uint16(index).text(text);
  const withStrings = (id) => execution(id).uint8(0).uint8(1).uint16(ColumnType.STRING).uint16(ColumnType.STRING);

  test('long data is joined, used once and dropped by a reset', async () => {
    const client = await raw();
    const id = await client.prepare('SELECT CONCAT(?, ?)');
    const run = async (packet) => (await client.send(packet).result('binary')).rows[0][0];
    client.send(longData(id, 1, 'b')).send(longData(id, 1, 'c'));
    expect(await run(withStrings(id).countedText('a'))).toBe('abc');
    expect(await run(withStrings(id).countedText('d').countedText('e'))).toBe('de');
    await client
      .send(longData(id, 0, 'x'))
      .send(command(Command.STMT_RESET).uint32(id))
      .accepted();
    expect(await run(withStrings(id).countedText('f').countedText('g'))).toBe('fg');
    expect(
      (
        await client
          .send(longData(id, 2, 'x'))
          .send(withStrings(id))
          .refusal()
      ).code,
    ).toBe(1210);
  });

  test('a request for a cursor gets the whole result', async () => {
    const client = await raw();
    const id = await client.prepare('SELECT name FROM items WHERE id < 3 ORDER BY id');
    const { rows, end } = await client.send(execution(id, 1)).result('binary');
    expect([rows, end.readUInt16LE(3) & Status.CURSOR_EXISTS]).toEqual([[['one'], ['two']], 0]);
    expect((await client.send(command(Command.STMT_FETCH).uint32(id).uint32(1)).refusal()).code).toBe(1421);
  });

  test('one that was closed, or never given types, is refused', async () => {
    const client = await raw();
    const id = await client.prepare('SELECT ?');
    expect((await client.send(execution(id).uint8(0).uint8(0)).refusal()).code).toBe(1210);
    client.send(command(Command.STMT_CLOSE).uint32(id));
    expect((await client.send(execution(id)).refusal()).code).toBe(1243);
  });
});

describe('large data', () => {
  test('a value of more than one frame goes in and comes out, in both protocols', async () => {
    const data = randomBytes(MAX_FRAME_BYTES + 100);
    await db.execute('INSERT INTO items (id, data) VALUES (10, ?)', [data]);
    const sql = 'SELECT data FROM items WHERE id = 10';
    for (const [rows] of [await db.query(sql), await db.execute(sql)]) expect(rows[0].data.equals(data)).toBe(true);
    expect(await scalar(db, `SELECT LENGTH('${'x'.repeat(MAX_FRAME_BYTES)}') AS n`)).toBe(MAX_FRAME_BYTES);
  });

  test('a client that does not read holds the node back, and gets every row later', async () => {
    const ROWS = 100;
    await db.query('CREATE TABLE numbers (n INT PRIMARY KEY)');
    await db.query('INSERT INTO numbers VALUES ?', [Array.from({ length: ROWS }, (_, n) => [n])]);
    const nodes = await Promise.all(cluster.nodes.map((node) => node.connect()));
    const running =
      "SELECT COUNT(*) FROM information_schema.processlist WHERE info LIKE '%REPEAT(%' AND id <> CONNECTION_ID()";
    const busy = async () => (await Promise.all(nodes.map((node) => scalar(node, running)))).includes(1);
    const client = await raw();
    client.send(command(Command.QUERY).text("SELECT REPEAT('x', 600000) FROM numbers")).socket.pause();
    await expect.poll(busy, PATIENCE).toBe(true);
    await sleep(700);
    expect(await busy()).toBe(true);
    client.socket.resume();
    expect((await client.result()).rows.map(([value]) => value.length)).toEqual(Array(ROWS).fill(600_000));
  });
});

describe('LOAD DATA LOCAL', () => {
  const LOAD = "LOAD DATA LOCAL INFILE 'lines.txt' INTO TABLE lines_in";
  const count = () => scalar(db, 'SELECT COUNT(*) FROM lines_in');

  test("loads the client's file", async () => {
    const file = () => Readable.from(Array.from({ length: 300 }, () => Buffer.from('a line\n'.repeat(10))));
    const client = await connect({ infileStreamFactory: file });
    expect((await client.query(LOAD))[0].affectedRows).toBe(3000);
    expect(await scalar(client, "SELECT COUNT(*) FROM lines_in WHERE line = 'a line'")).toBe(3000);
  });

  test('is refused to a client that did not offer files', async () => {
    const client = await raw();
    await expect(client.query(LOAD)).rejects.toThrow(/local/i);
    expect((await client.query('SELECT 1')).rows).toEqual([['1']]);
  });

  test('a failure in mid-file is reported after the end of the file', async () => {
    const before = await count();
    const client = await raw(Capability.LOCAL_FILES);
    const [[id]] = (await client.query('SELECT CONNECTION_ID()')).rows;
    expect((await client.send(command(Command.QUERY).text(LOAD)).read()).toString('latin1')).toBe('\xfblines.txt');
    client.write(Buffer.from('early\n'));
    for (const node of await Promise.all(cluster.nodes.map((one) => one.connect()))) {
      const [loads] = await node.query(
        "SELECT id FROM information_schema.processlist WHERE info LIKE '%LOAD DATA%' AND id <> CONNECTION_ID()",
      );
      for (const load of loads) await node.query(`KILL ${load.id}`);
    }
    await sleep(200);
    await client.write(Buffer.from('late\n')).write(Buffer.alloc(0)).refusal();
    expect((await client.query('SELECT CONNECTION_ID()')).rows).toEqual([[id]]);
    expect(await count()).toBe(before);
  });

  test('a client that leaves in mid-file loads nothing', async () => {
    const client = await raw(Capability.LOCAL_FILES);
    await client.send(command(Command.QUERY).text(LOAD)).read();
    client.write(Buffer.from('partial\n'.repeat(5000))).socket.end();
    expect(await client.read()).toBeUndefined();
    expect(await scalar(db, "SELECT COUNT(*) FROM lines_in WHERE line = 'partial' FOR UPDATE")).toBe(0);
  });
});
