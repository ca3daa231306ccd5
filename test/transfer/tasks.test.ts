import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import type { Connection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { freePort } from '../support/ports.js';
import { eventually, login, rowsOf, runAll, type TestTask, Workspace } from './workspace.js';

const workspace = new Workspace();
let from: PlainServer;
let to: PlainServer;
let source: Connection;
let destination: Connection;

beforeAll(async () => {
  [from, to] = await Promise.all([startPlainServer(), startPlainServer({ serverId: 2 })]);
  [source, destination] = await Promise.all([from.connect(), to.connect()]);
});
afterEach(() => workspace.stopTasks());
afterAll(async () => {
  await workspace.remove();
  await Promise.all([from?.stop(), to?.stop()]);
});

const PAIRS = "CREATE TABLE t (id INT PRIMARY KEY, v VARCHAR(9));\nINSERT INTO t VALUES (1, 'a'), (2, 'b')";

function fill(connection: Connection, name: string, script: string): Promise<void> {
  return runAll(connection, `CREATE DATABASE ${name};\nUSE ${name};\n${script}`);
}

async function taskOver(name: string, script: string, settings = {}, database = {}): Promise<TestTask> {
  await fill(source, name, script);
  return workspace.task(name, {
    source: login('mysql', from),
    destination: login('mysql', to),
    databases: [{ name, ...database }],
    ...settings,
  });
}

async function after(task: TestTask, script: string, query: string): Promise<unknown[][]> {
  await runAll(source, script);
  await task.catchUp(source);
  return rowsOf(destination, query);
}

describe('what is taken', () => {
  test('tables and columns are selected and renamed, in the schema and in later DDL', async () => {
    const tables = [
      { name: 'People', to: 'persons', columns: ['id', 'Name', 'shout', 'age'], renameColumns: { Name: 'label' } },
      'Log_*',
    ];
    const task = await taskOver(
      'Picked',
      `CREATE TABLE People (id INT PRIMARY KEY, Name VARCHAR(9), secret INT, shout VARCHAR(20) AS (CONCAT(Name, secret)),
         age INT CHECK (age > 0), KEY (Name), UNIQUE KEY s (secret));
       CREATE TABLE Log_1 (Id INT PRIMARY KEY);
       CREATE TABLE Log_old (id INT);
       CREATE TABLE other (id INT);
       INSERT INTO People (id, Name, secret) VALUES (1, 'ann', 5)`,
      { nameCase: 'lower' },
      { tables, exclude: ['*_old'] },
    );
    await task.start();
    const script = `ALTER TABLE People MODIFY Name VARCHAR(12), ADD more INT, DROP INDEX s, ADD KEY both_ (Name, age);
      CREATE TABLE Log_2 (Id INT PRIMARY KEY);
      INSERT INTO other VALUES (1);
      UPDATE People SET Name = 'ann-christin', more = 1`;
    expect(await after(task, script, 'SELECT * FROM picked.persons')).toEqual([
      [1, 'ann-christin', 'ann-christin5', null],
    ]);
    expect((await rowsOf(destination, 'SHOW TABLES FROM picked')).flat()).toEqual([
      '_floe_transfer',
      'log_1',
      'log_2',
      'persons',
    ]);
    expect((await rowsOf(destination, 'SHOW INDEX FROM picked.persons')).map((row) => row[4])).toEqual([
      'id',
      'label',
      'label',
      'age',
    ]);
    expect(await task.differences()).toEqual([]);
  });

  test("a row filter judges logged rows as it judges stored ones, in the column's collation", async () => {
    const where = "region = 'north' AND code LIKE 'a%' AND price * 2 > 3.0 AND kind IN ('x') AND day < '2030-01-01'";
    const row = (id: number, region: string, code = 'a') => `(${id}, '${region}', '${code}', 1.51, 'x', '2024-01-01')`;
    const task = await taskOver(
      'filtered',
      `CREATE TABLE t (id INT PRIMARY KEY, region VARCHAR(9) CHARACTER SET latin1, code VARCHAR(9) COLLATE utf8mb4_bin,
         price DECIMAL(5,2), kind ENUM('y', 'x'), day DATE);
       INSERT INTO t VALUES ${row(1, 'NORTH')}, ${row(2, 'south')}, ${row(3, 'north')}, ${row(4, 'north')}`,
      {},
      { tables: [{ name: 't', where }] },
    );
    await task.start();
    const script = `INSERT INTO t VALUES ${row(5, 'North ')}, ${row(6, 'north', 'A')};
      UPDATE t SET region = 'north' WHERE id = 2;
      UPDATE t SET price = 1.50 WHERE id = 3;
      UPDATE t SET day = NULL WHERE id = 4;
      DELETE FROM t WHERE id = 3`;
    expect(await after(task, script, 'SELECT id FROM filtered.t')).toEqual([[1], [2], [5]]);
    expect(await task.differences()).toEqual([]);
  });

  test('an operation filter keeps deleted rows and old shapes', async () => {
    const task = await taskOver('archive', PAIRS, {}, { operations: ['insert', 'update'] });
    await task.start();
    const script = "DELETE FROM t;\nALTER TABLE t ADD w INT;\nINSERT INTO t VALUES (2, 'new', 0);\nDROP TABLE t";
    expect((await after(task, script, 'SELECT * FROM archive.t')).join(' ')).toBe('1,a 2,new');
  });

  test('additional columns come first, then the script', async () => {
    const addColumns = [
      { name: 'origin', type: 'varchar(40)', value: "__DB__ + '.' + __TB__ + ':' + `v`" },
      { name: 'cost', type: 'decimal(30,2)', value: '`id` * 9007199254740993 / 2.0' },
      { name: 'op', type: 'varchar(20)', value: '__OPERATION__' },
    ];
    const etl = `e_if(__TB__ == 'absent', e_set(\`nowhere\`, 1))
      e_drop(op_eq(\`v\`, 'skip'))
      e_set(\`v\`, str_upper(\`origin\`))`;
    const task = await taskOver('e', PAIRS, { etl }, { addColumns });
    await task.start();
    const script =
      "UPDATE t SET v = 'skip' WHERE id = 1;\nUPDATE t SET v = 'c' WHERE id = 2;\nINSERT INTO t VALUES (3, NULL)";
    expect(await after(task, script, 'SELECT * FROM e.t')).toEqual([
      [2, 'E.T:C', 'e.t:c', '9007199254740993.00', '__OP_UPDATE__'],
      [3, null, null, '13510798882111489.50', '__OP_INSERT__'],
    ]);
    expect(await task.differences()).toEqual([]);
  });

  test('merged tables keep rows with equal keys apart', async () => {
    const script = `${PAIRS};\nCREATE TABLE t2 LIKE t;\nINSERT INTO t2 SELECT * FROM t`;
    const task = await taskOver('merged', script, {}, { tables: [{ name: 't*', to: 'whole' }] });
    expect(await task.objections()).toEqual([
      'failure destination-tables: merged.t and merged.t2 both go to merged.whole',
    ]);
    await task.edit({ merge: true }).start();
    const changes =
      "DELETE FROM t WHERE id = 1;\nUPDATE t2 SET v = 'z' WHERE id = 2;\nCREATE TABLE t3 LIKE t;\nINSERT INTO t3 VALUES (1, 'n')";
    const rows = await after(task, changes, 'SELECT * FROM merged.whole ORDER BY 3, 1');
    expect(rows.join(' ').replace(/dts\w{12}:merged:merged:/g, '')).toBe('2,b,t 1,a,t2 2,z,t2 1,n,t3');
    expect(await task.differences()).toEqual([]);
    await source.query('TRUNCATE t2');
    expect(await task.failure()).toContain('a merge cannot truncate merged.t2');
  });
});

describe('conflicts', () => {
  const THEIRS =
    "CREATE TABLE t (id INT PRIMARY KEY, v VARCHAR(9));\nINSERT INTO t VALUES (1, 'theirs'), (3, 'theirs')";

  test('error refuses a table of the same name; ignore keeps its rows in the full phase and overwrites them later', async () => {
    await fill(destination, 'kept', THEIRS);
    const task = await taskOver('kept', PAIRS);
    await expect(task.run()).rejects.toThrow('the destination already has kept.t');
    await task.edit({ conflict: 'ignore' }).start();
    expect(await task.differences()).toEqual(expect.arrayContaining(['kept.t different id=1 v', 'kept.t extra id=3']));
    await destination.query('DELETE FROM kept.t WHERE id = 2');
    const script = "INSERT INTO t VALUES (3, 'c');\nUPDATE t SET v = 'd' WHERE id = 2";
    expect((await after(task, script, 'SELECT * FROM kept.t')).join(' ')).toBe('1,theirs 2,d 3,c');
  });

  test('clear empties the table, and a task without the incremental phase completes and tidies up', async () => {
    await fill(destination, 'cleared', THEIRS);
    const task = await taskOver('cleared', PAIRS, { conflict: 'clear', phases: ['full'] });
    await task.run();
    await task.run();
    expect(workspace.tasks.status('cleared')).toMatchObject({ state: 'completed', subtasks: [{ rows: { done: 2 } }] });
    expect((await rowsOf(destination, 'SELECT * FROM cleared.t')).join(' ')).toBe('1,a 2,b');
    expect(await rowsOf(destination, 'SHOW TABLES FROM cleared')).toEqual([['t']]);
  });

  test('a row that went missing, or a value that does not fit, stops the task with nothing half applied', async () => {
    const task = await (await taskOver('strict', PAIRS)).start();
    await destination.query('DELETE FROM strict.t WHERE id = 2');
    await source.query("UPDATE t SET v = 'longer'");
    expect(await task.failure()).toContain('strict.t lacks the row id=2');
    await runAll(destination, "INSERT INTO strict.t VALUES (2, 'b');\nALTER TABLE strict.t MODIFY v CHAR(2)");
    await expect(task.run()).rejects.toThrow("Data too long for column 'v'");
    expect((await rowsOf(destination, 'SELECT * FROM strict.t')).join(' ')).toBe('1,a 2,b');
  });

  test('AnalyticDB for MySQL is written without transactions, by replacing rows', async () => {
    await fill(destination, 'analytic', 'CREATE TABLE t (id INT PRIMARY KEY, v VARCHAR(9))');
    const task = await taskOver('analytic', PAIRS, {
      destination: login('analyticdb-mysql', to),
      phases: ['full', 'incremental'],
    });
    await task.start();
    const script = "UPDATE t SET id = 5 WHERE id = 1;\nUPDATE t SET v = 'c' WHERE id = 2";
    expect((await after(task, script, 'SELECT * FROM analytic.t')).join(' ')).toBe('2,c 5,a');
    expect(await rowsOf(destination, 'SHOW TABLES FROM analytic')).toEqual([['t']]);
  });
});

describe('the precheck', () => {
  test('names each fault of the task', async () => {
    const tables = [
      { name: 'a', where: 'id IN (SELECT 1)', sharding: 'BROADCAST' },
      { name: 'b', where: 'nowhere = 1', addColumns: [{ name: 'x', type: 'int', value: 'str_upper(`id`, 2)' }] },
      { name: 'c', where: 'day > NOW()', columns: ['day'] },
      { name: 'd', where: 'e = 1', renameColumns: { typo: 'x' } },
      'missing',
      '*',
    ];
    const create = (name: string) => `CREATE TABLE ${name} (id INT PRIMARY KEY, day DATE, e ENUM('a'))`;
    const script = [
      ...['a', 'b', 'c', 'd'].map(create),
      `${create('v')} WITH SYSTEM VERSIONING`,
      'CREATE VIEW w AS SELECT 1',
    ];
    const task = await taskOver('faulty', script.join(';\n'), {}, { tables });
    expect(await task.objections()).toEqual(
      [
        'failure selection: the source shows no table faulty.missing',
        'failure selection: faulty.v cannot be transferred: system-versioned',
        'warning other-objects: only tables are transferred, not view faulty.w',
        'failure row-filters: the row filter of faulty.a: it cannot have a subquery',
        'failure row-filters: the row filter of faulty.b: there is no column nowhere',
        'failure row-filters: the row filter of faulty.c: NOW() would give a row different answers',
        'failure row-filters: the row filter of faulty.d: compare e only with',
        'failure table-settings: faulty.b: column x: str_upper takes 1 argument, not 2',
        'failure table-settings: faulty.c: the key column id is not among its selected columns',
        'failure table-settings: there is no column faulty.d.typo',
        'failure destination-rules: the sharding clause of faulty.a: only Floe',
      ].map((start) => expect.stringContaining(start)),
    );
  });

  test('and of the servers, with a remedy for each', async () => {
    const task = await taskOver('guarded', PAIRS);
    for (const server of [source, destination])
      await runAll(server, 'CREATE USER weak;\nGRANT SELECT ON guarded.* TO weak');
    const weak = { user: 'weak', password: '' };
    task.edit({ source: login('mysql', { ...from, ...weak }), destination: login('floe', { ...to, ...weak }) });
    await source.query('SET GLOBAL binlog_expire_logs_seconds = 3600');
    onTestFinished(
      async () =>
        void (await source.query('SET GLOBAL binlog_expire_logs_seconds = 0, GLOBAL binlog_row_image = FULL')),
    );
    const open = (await workspace.tasks.check(task.file)).filter(({ result }) => result !== 'pass');
    expect(open.map(({ item, remedy }) => `${item}: ${remedy}`)).toEqual([
      'change-log: GRANT REPLICATION SLAVE, BINLOG MONITOR ON *.* TO weak',
      'log-retention: keep it for 604800 seconds',
      expect.stringMatching(/^destination-grants: grant weak SELECT, INSERT.* on guarded$/),
      'destination-rules: set destination.type to mysql, or correct the address',
    ]);
    await source.query('SET GLOBAL binlog_row_image = MINIMAL');
    task.edit({ destination: login('mysql', { ...to, port: await freePort() }) });
    expect(await task.objections()).toEqual([
      'failure change-log: the source has binlog_row_image=MINIMAL',
      expect.stringMatching(/^failure destination-connection: .*ECONNREFUSED/),
    ]);
  });
});

describe('a running task', () => {
  test('rides out an outage of either end, and alerts on lag and on failure', async () => {
    const alerts: { event: string; error?: string }[] = [];
    const hook = createServer(async (request, response) => {
      alerts.push((await json(request)) as { event: string });
      response.end();
    });
    await new Promise<void>((resolve) => hook.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void hook.close());
    const alert = { webhook: `http://127.0.0.1:${(hook.address() as AddressInfo).port}/`, lagMs: '1s' };
    const task = await (
      await taskOver('hardy', PAIRS, { alert, retry: { connectionMs: '1min', otherMs: 300 } })
    ).start();

    await to.kill();
    await source.query("INSERT INTO t VALUES (3, 'c')");
    expect((await task.until(({ state }) => state === 'retrying')).error).toMatch(/^the destination: /);
    await eventually(() => expect(alerts.at(-1)?.event).toBe('lagging'));
    await from.shutDown();
    await Promise.all([from.start(), to.start()]);
    [source, destination] = await Promise.all([from.connect({ database: 'hardy' }), to.connect()]);
    expect(await after(task, 'DELETE FROM t WHERE id = 1', 'SELECT id FROM hardy.t')).toEqual([[2], [3]]);
    await task.until(({ state, lagMs }) => state === 'running' && lagMs === 0);
    await eventually(() => expect(alerts.at(-1)?.event).toBe('caught-up'));

    await destination.query("INSERT INTO hardy.t VALUES (4, 'x')");
    await source.query("INSERT INTO t VALUES (4, 'd')");
    expect(await task.failure()).toContain('Duplicate entry');
    expect(alerts.at(-1)).toMatchObject({
      task: 'hardy',
      event: 'failed',
      error: expect.stringContaining('Duplicate'),
    });
  });

  test('obeys a throttle that is changed in its file', async () => {
    const script = 'CREATE TABLE t (id INT PRIMARY KEY);\nINSERT INTO t SELECT seq FROM seq_1_to_5000';
    const task = await taskOver('slow', script, {
      phases: ['schema', 'full'],
      throttle: { full: { rowsPerSecond: 10 } },
    });
    const run = task.run();
    expect((await task.until(({ subtasks }) => subtasks[0].rows.done >= 3)).subtasks[0].rows.done).toBeLessThan(500);
    task.edit({ throttle: {} });
    await run;
    expect(await task.differences()).toEqual([]);
    await destination.query('DELETE FROM slow.t WHERE id > 10');
    expect((await workspace.tasks.verify(task.file, 3)).tables).toMatchObject([
      { sourceRows: 5000, destinationRows: 10, truncated: true, differences: { length: 3 } },
    ]);
  });

  test('is driven from the command line', async () => {
    const task = await taskOver('driven', PAIRS);
    const floe = async (...args: string[]) => {
      const command = workspace.command(...args);
      return `${await command.ended}\n${command.stdout}${command.stderr}`;
    };
    const run = workspace.command('run', task.file, '--json');
    await run.waitFor(/"phase":"incremental"/);
    expect(JSON.parse(run.stdout.split('\n')[0])).toMatchObject({ event: 'precheck' });
    await expect(task.run()).rejects.toThrow(/task driven cannot be taken/);
    await expect(workspace.tasks.release('driven', false)).rejects.toThrow(/is running; stop process \d+/);

    expect(await floe('pause', 'driven')).toMatch(/^exit code 0\ndriven \(mysql to mysql\): paused/);
    await source.query('DELETE FROM t');
    expect(await floe('list')).toMatch(/^driven +mysql +mysql +paused +incremental/m);
    expect(await rowsOf(destination, 'SELECT id FROM driven.t')).toHaveLength(2);
    expect(await workspace.tasks.setPaused(task.file, false)).toMatchObject({ state: 'running' });
    expect(await task.differences()).toEqual([]);
    run.child.kill('SIGINT');
    expect(await run.ended).toBe('exit code 0');

    task.edit({ databases: [{ name: 'driven', to: 'elsewhere' }] });
    await expect(task.run()).rejects.toThrow('databases has changed since task driven started');
    task.edit({ databases: ['driven'] });
    const record = join(workspace.stateDirectory, 'driven', 'task.json');
    const stored = readFileSync(record, 'utf8');
    expect(stored).not.toContain(to.password);
    writeFileSync(record, stored.replace('"format":1', '"format":2'));
    await expect(task.run()).rejects.toThrow('needs a newer Floe');
    writeFileSync(record, stored);

    expect(await floe('release', 'driven')).toMatch(/^exit code 0\nTask driven is released/);
    expect(await rowsOf(destination, 'SHOW TABLES FROM driven')).toEqual([['t']]);
    expect(existsSync(record)).toBe(false);
    expect(() => workspace.tasks.status('driven')).toThrow('no task driven has been started');
  });
});
