import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import avro from 'avsc';
import { Redis } from 'ioredis';
import type { Connection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { javaHash } from '../../src/transfer/sinks/kafka/routing.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { SETUP_MS, startKafka, startRedis } from './servers.js';
import { Shop } from './shop.js';
import { eventually, login, rowsOf, runAll, Workspace } from './workspace.js';

const workspace = new Workspace();
let mariadb: PlainServer;
let kafka: Awaited<ReturnType<typeof startKafka>>;
let redisServer: Awaited<ReturnType<typeof startRedis>>;
let source: Connection;
let redis: Redis;

beforeAll(async () => {
  [mariadb, kafka, redisServer] = await Promise.all([startPlainServer(), startKafka(), startRedis()]);
  source = await mariadb.connect();
  redis = new Redis(redisServer);
}, SETUP_MS);
afterEach(() => workspace.stopTasks());
afterAll(async () => {
  redis?.disconnect();
  await workspace.remove();
  await Promise.all([mariadb?.stop(), kafka?.stop(), redisServer?.stop()]);
});

const PAIRS = "CREATE TABLE t (id BIGINT PRIMARY KEY, v VARCHAR(9));\nINSERT INTO t VALUES (9007199254740993, 'é')";
const CHANGES =
  "BEGIN;\nINSERT INTO t VALUES (2, NULL);\nUPDATE t SET v = 'b' WHERE id = 2;\nCOMMIT;\nDELETE FROM t WHERE id = 2";

async function taskOver(name: string, script: string, destination: object, database = {}, settings = {}) {
  if (script) await runAll(source, `CREATE DATABASE ${name};\nUSE ${name};\n${script}`);
  return workspace.task(name, {
    source: login('mysql', mariadb),
    destination,
    databases: [{ name, ...database }],
    ...settings,
  });
}

/** Copies the shop's codes under load, with a kill in the full phase and a stop in the incremental. */
async function copyThroughKill(name: string, destination: object): Promise<string[]> {
  const shop = await new Shop(await mariadb.connect(), name).create(300);
  const settings = { full: { chunkRows: 50 }, throttle: { full: { rowsPerSecond: 100 } } };
  const task = await taskOver(name, '', destination, { tables: ['codes'] }, settings);
  shop.startWriting();
  const run = workspace.command('run', task.file);
  await eventually(() =>
    expect(workspace.tasks.status(name).subtasks[0].rows.done, run.stdout + run.stderr).toBeGreaterThan(30),
  );
  run.child.kill('SIGKILL');
  await run.ended;
  expect(workspace.tasks.status(name).phase).toBe('full');
  await source.query(`DELETE FROM ${name}.codes WHERE CRC32(code) % 5 = 0`);
  await task.edit({ throttle: {} }).start();
  await task.stop();
  await task.start();
  await shop.stopWriting();
  await task.catchUp(source);
  return (await rowsOf(source, `SELECT code, n FROM ${name}.codes`)).map(String).sort();
}

describe('Redis', () => {
  const destination = (more = {}) => ({
    type: 'redis',
    host: redisServer.host,
    port: redisServer.port,
    password: 'secret',
    ...more,
  });

  test('ends up with exactly the rows of the source, through kill -9', async () => {
    const expected = await copyThroughKill('cache', destination());
    const rows = await Promise.all((await redis.keys('cache:codes:*')).map((key) => redis.hmget(key, 'code', 'n')));
    expect(rows.map(String).sort()).toEqual(expected);
  });

  test('holds a row as a hash or as JSON, and follows its key and its table', async () => {
    const script =
      "CREATE TABLE t (a VARCHAR(9), b INT, v BLOB, PRIMARY KEY (a, b));\nINSERT INTO t VALUES ('x:1', 2, X'FF00')";
    const hashes = await (await taskOver('forms', script, destination())).start();
    const json = await taskOver('forms', '', destination({ layout: 'json' }), { to: 'json' }, { name: 'json' });
    await json.start();
    expect(await redis.hgetBuffer('forms:t:x%3A1:2', 'v')).toEqual(Buffer.of(0xff, 0));
    await runAll(source, 'UPDATE t SET b = 3, v = NULL;\nRENAME TABLE t TO u');
    await Promise.all([hashes.catchUp(source), json.catchUp(source)]);
    expect(await redis.keys('forms:*')).toEqual(['forms:u:x%3A1:3']);
    expect(await redis.hgetall('forms:u:x%3A1:3')).toEqual({ a: 'x:1', b: '3' });
    expect(await redis.get('json:u:x%3A1:3')).toBe('{"a":"x:1","b":"3","v":null}');
    await source.query('TRUNCATE u');
    await hashes.catchUp(source);
    expect(await redis.keys('forms:*')).toEqual([]);
  });

  test("takes the vendor's custom key and value", async () => {
    const script = `CREATE TABLE logins (id INT PRIMARY KEY, gcp_code VARCHAR(9), uname VARCHAR(9), login_time INT);
      CREATE TABLE whole LIKE logins;
      INSERT INTO logins VALUES (1, 'g', 'ann', 1626837629);
      INSERT INTO whole VALUES (7, 'g', NULL, 1)`;
    const pair = (name: string, key: string, value: string) => ({
      name,
      addColumns: [
        { name: '__DTS_TP_TO_REDIS_KEY__', type: 'text', value: key },
        { name: '__DTS_TP_TO_REDIS_VALUE__', type: 'text', value },
      ],
    });
    const tables = [
      pair(
        'logins',
        "'stat_create_day'+':'+`gcp_code`+':'+`uname`",
        'dt_fromtimestamp(cast_string_to_long(`login_time`))',
      ),
      pair('whole', "__DB__+'.'+__TB__+'.'+pk_str_with_name_value('.','.')", 'tp2redis_json_value()'),
    ];
    const task = await (await taskOver('own', script, destination(), { tables })).start();
    await source.query("UPDATE logins SET uname = 'bo'");
    await task.catchUp(source);
    expect(await redis.mget('stat_create_day:g:ann', 'stat_create_day:g:bo', 'own.whole.id.7')).toEqual([
      null,
      '2021-07-21 03:20:29',
      '{"id":"7","gcp_code":"g","uname":null,"login_time":"1"}',
    ]);
    await expect(task.differences()).rejects.toThrow('verify compares tables');
    task.edit({ name: 'denied', destination: destination({ password: 'wrong' }) });
    expect(await task.objections()).toEqual([expect.stringMatching(/^failure destination-connection: .*WRONGPASS/)]);
  });
});

describe('Kafka', () => {
  const destination = (topic: string, more = {}) => ({
    type: 'kafka',
    brokers: [`${kafka.host}:${kafka.port}`],
    topic,
    format: 'canal-json',
    ...more,
  });
  const readJson = async (topic: string) =>
    (await kafka.read(topic)).map(({ partition, value }) => ({ partition, ...JSON.parse(String(value)) }));

  async function stream(name: string, settings: object, script = CHANGES, database = {}) {
    const task = await (await taskOver(name, PAIRS, destination(name, settings), database)).start();
    await runAll(source, script);
    await task.catchUp(source);
  }

  test('replaying each partition rebuilds the table, through kill -9', async () => {
    const expected = await copyThroughKill('feed', destination('feed', { partitionBy: 'key' }));
    const messages = await readJson('feed');
    const table = new Map<string, string>();
    for (const {
      type,
      data: [row],
      old,
      partition,
    } of messages) {
      expect(partition).toBe(javaHash(row.code) % 4);
      if (old) table.delete(old[0].code);
      if (type === 'DELETE') table.delete(row.code);
      else table.set(row.code, `${row.code},${row.n}`);
    }
    expect([...table.values()].sort()).toEqual(expected);
    expect(new Set(messages.map(({ partition }) => partition)).size).toBe(4);
  });

  test('Canal JSON, with a topic for one table and another for DDL', async () => {
    const tables = [{ name: 'u*', topic: 'canal-u' }, '*'];
    const script = `${CHANGES};\nCREATE TABLE u (id INT PRIMARY KEY);\nINSERT INTO u VALUES (1)`;
    await stream('canal', { ddlTopic: 'canal-ddl', partitionBy: 'table' }, script, { tables });
    const [init, insert, update, remove] = await readJson('canal');
    const serial = { es: expect.any(Number), ts: expect.any(Number), id: expect.any(Number), database: 'canal' };
    expect(init).toEqual({
      ...serial,
      partition: javaHash('canal.t') % 4,
      table: 't',
      type: 'INIT',
      isDdl: false,
      sql: '',
      pkNames: ['id'],
      data: [{ id: '9007199254740993', v: 'é' }],
      old: null,
      mysqlType: { id: 'bigint', v: 'varchar' },
      sqlType: { id: -5, v: 12 },
    });
    expect(insert).toMatchObject({ type: 'INSERT', data: [{ id: '2', v: null }], old: null });
    expect(update).toMatchObject({ type: 'UPDATE', data: [{ id: '2', v: 'b' }], old: [{ id: '2', v: null }] });
    expect(remove).toMatchObject({ type: 'DELETE', data: [{ id: '2', v: 'b' }], old: null });
    expect(await readJson('canal-u')).toMatchObject([{ table: 'u', type: 'INSERT' }]);
    expect(await readJson('canal-ddl')).toEqual([
      {
        ...serial,
        partition: javaHash('canal.u') % 4,
        table: 'u',
        type: 'DDL',
        isDdl: true,
        sql: 'CREATE TABLE u (id INT PRIMARY KEY)',
      },
    ]);
  });

  test('Shareplex JSON', async () => {
    await stream('shareplex', { format: 'shareplex-json' });
    const [, insert, update, remove] = await readJson('shareplex');
    expect(Object.keys(insert.meta).join(' ')).toBe('time userid op scn rowid trans seq size table idx posttime');
    expect(insert).toMatchObject({
      partition: 0,
      meta: { op: 'ins', idx: '1/2', table: 'shareplex.t' },
      data: { id: '2', v: null },
    });
    expect(update).toMatchObject({
      meta: { op: 'upd', seq: 2, size: 2, trans: insert.meta.trans },
      key: { id: '2', v: null },
    });
    expect(update.data).toEqual({ v: 'b' });
    expect(remove).toMatchObject({ meta: { op: 'del', idx: '1/1' }, data: { id: '2', v: 'b' } });
  });

  test('DTS Avro, read with the schema that it registered', async () => {
    const requests: { url?: string; login?: string; body: string }[] = [];
    const registry = createServer(async (request, response) => {
      requests.push({ url: request.url, login: request.headers.authorization, body: await text(request) });
      response.end(request.method === 'POST' ? '{"id":258}' : '[]');
    });
    await new Promise<void>((resolve) => registry.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void registry.close());
    const schemaRegistry = {
      url: `http://127.0.0.1:${(registry.address() as AddressInfo).port}`,
      user: 'u',
      password: 'p',
    };
    const script = `CREATE TABLE \`a.b\` (id INT PRIMARY KEY, d DECIMAL(20,2), f DOUBLE, s TIMESTAMP(6) NULL, t TIME(1), y YEAR, e ENUM('x'), x TEXT CHARSET latin1, b BINARY(1));
      SET time_zone = '+00:00';
      INSERT INTO \`a.b\` VALUES (7, 123456789012345678.5, 0.1, '1970-01-01 00:00:09.000005', '-01:02:00.5', 2024, 'x', 'é', X'FF')`;
    await stream('avro', { format: 'dts-avro', schemaRegistry }, script);
    expect(requests.at(-1)).toMatchObject({ url: '/subjects/avro-value/versions', login: 'Basic dTpw' });
    const type = avro.Type.forSchema(JSON.parse(JSON.parse(requests.at(-1)?.body ?? '').schema), { wrapUnions: true });
    const messages = await kafka.read('avro');
    expect(messages.map(({ value }) => value.toString('hex', 0, 5))).toEqual(Array(3).fill('0000000102'));
    const plain = (value: Buffer) =>
      JSON.parse(type.toString(type.fromBuffer(value.subarray(5))).replaceAll('com.alibaba.dts.formats.avro.', ''));
    const [init, ddl, insert] = messages.map(({ value }) => plain(value));
    expect(init).toMatchObject({ operation: 'INIT', tags: { pk_uk_info: '{"PRIMARY":["id"]}' }, beforeImages: null });
    expect(ddl).toMatchObject({ operation: 'DDL', afterImages: { string: expect.stringContaining('CREATE TABLE') } });
    expect(insert.objectName).toEqual({ string: 'avro.a\\u002Eb' });
    expect(insert.fields.array.map(({ dataTypeNumber }) => dataTypeNumber)).toEqual([
      3, 246, 5, 7, 11, 13, 247, 252, 254,
    ]);
    expect(insert.afterImages.array).toMatchObject([
      { Integer: { precision: 4, value: '7' } },
      { Decimal: { value: '123456789012345678.50', precision: 20, scale: 2 } },
      { Float: { value: 0.1 } },
      { Timestamp: { timestamp: 9, millis: 5 } },
      {
        DateTime: { year: null, hour: { int: -1 }, minute: { int: -2 }, second: { int: 0 }, millis: { int: -500_000 } },
      },
      { DateTime: { year: { int: 2024 }, month: null } },
      { TextObject: { type: 'ENUM', value: 'x' } },
      { BinaryObject: { type: 'TEXT', value: '\xc3\xa9' } },
      { Character: { charset: 'binary', value: '\xff' } },
    ]);
  });

  test('kcat reads back each compression, and each acks', async () => {
    const script = `CREATE TABLE t (id INT PRIMARY KEY, v MEDIUMBLOB);
      INSERT INTO t SELECT seq, IF(seq % 2, REPEAT(MD5(seq), seq * seq), TO_BASE64(RANDOM_BYTES(seq * 15))) FROM seq_1_to_60`;
    await taskOver('packed', script, {});
    const expected = (await rowsOf(source, 'SELECT v FROM packed.t')).map(String);
    for (const [compression, acks] of [
      ['lz4', 'all'],
      ['gzip', 'leader'],
      ['snappy', 'none'],
      ['none', 'all'],
    ]) {
      const settings = { name: compression, phases: ['schema', 'full'], acknowledge: ['delivery'] };
      await (await taskOver('packed', '', destination(compression, { compression, acks }), {}, settings)).run();
      await eventually(async () =>
        expect((await readJson(compression)).map(({ data }) => data[0].v)).toEqual(expected),
      );
    }
  });

  test('the precheck names a missing topic and a partition key that is no column', async () => {
    const tables = [{ name: 't', partitionKey: ['typo'] }];
    const task = await taskOver(
      'unready',
      PAIRS,
      destination('absent', { acks: 'none' }),
      { tables },
      { phases: ['incremental'] },
    );
    expect(await task.objections()).toEqual([
      'failure destination-tables: there is no topic absent',
      'failure destination-rules: the partitionKey of unready.t is not among its columns',
      'warning delivery: with acks: none, messages can be lost unnoticed',
    ]);
  });
});
