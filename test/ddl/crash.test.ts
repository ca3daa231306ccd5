import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { type FloeServer, startServer } from '../../src/server/floe-server.js';
import { ROOT_USER } from '../../src/server/options.js';
import { runTypeScript } from '../support/command.js';
import { Connections } from '../support/connections.js';
import { startNodes, type TestNodes } from '../support/mariadb.js';
import { freePort } from '../support/ports.js';
import { Client, valuesOf } from './client.js';

const CRASHING_SERVER = fileURLToPath(new URL('crashing-server.ts', import.meta.url));
const COLUMNS = '(id INT PRIMARY KEY, a INT, KEY old (a))';
const HASHED = `${COLUMNS} DBPARTITION BY HASH(id)`;

/** Each job has a table of its own. */
const JOBS = {
  altered: 'ALTER TABLE altered ADD b INT DEFAULT 7, ADD KEY (a, id)',
  retyped: 'ALTER TABLE retyped CHANGE a z BIGINT',
  both: 'ALTER TABLE `both` ADD b INT, RENAME TO both2',
  copied: 'ALTER TABLE copied ADD u CHAR(36) DEFAULT (UUID())',
  indexed: 'CREATE INDEX fresh ON indexed (a, id)',
  unindexed: 'DROP INDEX old ON unindexed',
  renamed: 'RENAME TABLE renamed TO renamed2',
  emptied: 'TRUNCATE TABLE emptied',
  dropped: 'DROP TABLE dropped',
};
const CREATE = `CREATE TABLE created ${HASHED}`;

const connections = new Connections();
let nodes: TestNodes;
let port: number;
let server: FloeServer | undefined;

const options = () => ({
  host: '127.0.0.1',
  port,
  rootPassword: 'secret',
  shardsPerNode: 2,
  nodes: nodes.nodes.map((node) => node.options),
});
const floe = {
  connect: (more = {}) => connections.open({ host: '127.0.0.1', port, user: ROOT_USER, password: 'secret', ...more }),
};

async function start(database?: string) {
  server = await startServer({ ...options(), logger: pino({ level: 'silent' }) });
  return Client.open(floe, database);
}

async function stop() {
  connections.destroyAll();
  await server?.close();
  server = undefined;
}

/** Runs the statements in a process that dies when all have reached the failpoint, then starts Floe again. */
async function crashAt(failpoint: string, database: string, statements: string[]) {
  await stop();
  const env = { CRASH_PLAN: JSON.stringify({ options: options(), failpoint, jobs: statements.length }) };
  const child = runTypeScript([CRASHING_SERVER], { env });
  await child.waitFor(/listening/);
  const clients = await Promise.all(statements.map(async () => new Client(await floe.connect({ database }), database)));
  const outcomes = await Promise.all(statements.map((sql, index) => clients[index].failure(sql)));
  expect(outcomes).toEqual(statements.map(() => expect.stringMatching(/Connection lost|ECONNRESET/)));
  expect(await child.ended).toBe('SIGKILL');
  return start(database);
}

async function withTables(names: string[]) {
  const db = await start();
  for (const name of names) {
    await db.run(
      `CREATE TABLE \`${name}\` ${name === 'copied' ? `${COLUMNS} BROADCAST` : HASHED}`,
      `INSERT INTO \`${name}\` VALUES ${valuesOf(8, (id) => `${id}, ${id}`)}`,
    );
  }
  return db.database;
}

beforeAll(async () => {
  [nodes, port] = await Promise.all([startNodes(2), freePort()]);
});
afterEach(stop);
afterAll(() => nodes.stop());

it.each(['ddl.recorded', 'ddl.shard', 'ddl.shard-done', 'ddl.shards-done', 'ddl.published'])(
  'recovers every kind of job from a crash at %s',
  async (failpoint) => {
    const database = await withTables(Object.keys(JOBS));
    const statements = [...Object.values(JOBS), CREATE, `CREATE DATABASE ${database}_new`];
    const db = await crashAt(failpoint, database, statements);

    const jobs = await db.records('SHOW DDL');
    expect(jobs.map((job) => job.STATE)).toEqual(failpoint === 'ddl.published' ? [] : statements.map(() => 'PENDING'));
    if (jobs.length > 0) {
      expect(await db.rows('SHOW TABLES')).toEqual([]);
      await db.run(`RECOVER DDL ${jobs.map((job) => job.JOB_ID)}`);
    }

    const tables = ['altered', 'both2', 'copied', 'created', 'emptied', 'indexed', 'renamed2', 'retyped', 'unindexed'];
    expect([await db.rows('SHOW DDL'), await db.column('SHOW TABLES')]).toEqual([[], tables]);
    expect(await db.check(tables.join())).toEqual(tables.map(() => 'OK'));
    expect(await db.physicalTables()).toHaveLength(4 * tables.length);
    const counts = [
      'altered WHERE b = 7',
      'both2 WHERE b IS NULL',
      "copied WHERE u > ''",
      'retyped WHERE z = id',
      'renamed2',
      'emptied',
    ];
    expect(await db.rows(`SELECT ${counts.map((from) => `(SELECT COUNT(*) FROM ${from})`)}`)).toEqual([
      [8, 8, 8, 8, 8, 0],
    ]);
    expect([await db.rows('SHOW INDEX FROM indexed'), await db.rows('SHOW INDEX FROM unindexed')]).toMatchObject([
      { length: 4 },
      { length: 1 },
    ]);
    await db.run(`CREATE TABLE ${database}_new.t ${HASHED}`);
  },
);

it.each([
  ['ddl.recorded'],
  ['ddl.shard', 'ddl.shard-undone'],
  ['ddl.shard-done'],
  ['ddl.shards-done', 'ddl.rolled-back'],
])('rolls back CREATE and RENAME from a crash at %s', async (failpoint, ...inRollback) => {
  const database = await withTables(['renamed']);
  let db = await crashAt(failpoint, database, [CREATE, JOBS.renamed]);
  const rollbacks = (await db.column('SHOW DDL')).map((id) => `ROLLBACK DDL ${id}`);
  expect(rollbacks).toHaveLength(2);
  for (const second of inRollback) db = await crashAt(second, database, rollbacks);
  await db.run(...rollbacks);
  expect([await db.column('SHOW TABLES'), await db.check('renamed')]).toEqual([['renamed'], ['OK']]);
  expect([await db.rows('SELECT COUNT(*) FROM renamed'), (await db.physicalTables()).length]).toEqual([[[8]], 4]);
});

it('recovers DROP DATABASE', async () => {
  const database = await withTables(['dropped']);
  const db = await crashAt('ddl.shard-done', database, [`DROP DATABASE ${database}`]);
  expect(await db.rows('SHOW TABLES')).toEqual([]);
  await db.run('RECOVER DDL ALL');
  expect(await db.rows(`SHOW DATABASES LIKE '${database}'`)).toEqual([]);
});
