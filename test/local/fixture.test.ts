import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startFloe } from '../../src/index.js';
import { Connections } from '../support/connections.js';
import { testFolder } from '../support/scratch.js';

const connections = new Connections();
let floe;

async function rowsOf(sql: string, at = { ...floe.connection, database: 'shop' }) {
  return (await (await connections.open(at)).query(sql))[0];
}

beforeAll(async () => {
  floe = await startFloe({ shardsPerNode: 2, password: 'p@ss/word' });
  await rowsOf('CREATE DATABASE shop', floe.connection);
  await rowsOf('CREATE TABLE t (id INT PRIMARY KEY) DBPARTITION BY HASH(id)');
  await rowsOf('INSERT INTO t VALUES (0), (1), (2), (3)');
});
afterAll(async () => {
  connections.destroyAll();
  await floe?.stop();
});

test('the URL connects too', async () => {
  expect(await rowsOf('SELECT COUNT(*) AS n FROM t', { uri: `${floe.url}/shop` })).toEqual([{ n: 4 }]);
});

test('another runs beside it, stops for good, and keeps its data when given a folder', async () => {
  const dataDir = join(testFolder(), 'data');
  const other = await startFloe({ nodes: 1, shardsPerNode: 1, dataDir });
  onTestFinished(other.stop);
  await expect(rowsOf('USE shop', other.connection)).rejects.toMatchObject({ errno: 1049 });
  await rowsOf('CREATE DATABASE kept', other.connection);
  await Promise.all([other.stop(), other.stop()]);
  await expect(createConnection(other.connection)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  await expect(other.nodes[0].start()).rejects.toThrow('has been stopped');

  const again = await startFloe({ dataDir });
  onTestFinished(again.stop);
  expect(again.nodes).toHaveLength(1);
  expect(await rowsOf("SHOW DATABASES LIKE 'kept'", again.connection)).toHaveLength(1);
});

test('the next DDL job fails on the chosen shard, once', async () => {
  floe.failNextDdl(2);
  await expect(rowsOf('CREATE TABLE u (id INT PRIMARY KEY) DBPARTITION BY HASH(id)')).rejects.toMatchObject({
    errno: 4636,
  });
  expect(await rowsOf('SHOW DDL')).toMatchObject([{ STATE: 'PENDING', REMARK: expect.stringContaining('on shard 2') }]);
  await rowsOf('RECOVER DDL ALL');
  expect(await rowsOf('SELECT * FROM u')).toEqual([]);
});

test('a failure can be called off, but not by the handle of an earlier one', async () => {
  const callOff = floe.failNextDdl(0);
  callOff();
  await rowsOf('CREATE TABLE v (id INT)');
  floe.failNextDdl(0);
  callOff();
  await expect(rowsOf('CREATE TABLE w (id INT)')).rejects.toMatchObject({ errno: 4636 });
  await rowsOf('RECOVER DDL ALL');
});

test.each(['stop', 'kill'])("after a node's %s only its shards are missing, until it starts", async (end) => {
  await floe.nodes[1][end]();
  expect(await rowsOf('SELECT id FROM t WHERE id = 0')).toEqual([{ id: 0 }]);
  await expect(rowsOf('SELECT id FROM t WHERE id = 3')).rejects.toThrow('dn-1');
  await floe.nodes[1].start();
  expect(await rowsOf('SELECT COUNT(*) AS n FROM t')).toEqual([{ n: 4 }]);
});

test('bad arguments are named', async () => {
  await expect(startFloe({ nodes: 0 })).rejects.toThrow('nodes must be a whole number from 1 to 32');
  await expect(startFloe({ shards: 2 })).rejects.toThrow("no option 'shards'");
  await expect(startFloe({ port: floe.connection.port })).rejects.toThrow('is already in use');
  expect(() => floe.failNextDdl(4)).toThrow('shard must be a whole number from 0 to 3');
});
