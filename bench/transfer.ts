import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { type Command, runCommand } from '../test/support/command.js';
import { commandLineClient, findTool } from '../test/support/tools.js';
import { directSide, startSingleServer } from './baselines.js';
import { MAIN } from './floe.js';
import { usageOf } from './process-usage.js';
import { figure, median, printTable } from './report.js';
import { whenIdle } from './rounds.js';
import type { Settings } from './settings.js';
import { DATABASE, type Defer, expectRows, type Login, runScript, type Side } from './side.js';
import { load, sysbenchTable, type Table } from './tables.js';

const SAMPLE_MS = 50;
const BACKLOG_TRANSACTIONS = 20_000;

interface Route {
  readonly source: Side;
  readonly destination: Side;
  readonly folder: string;
}

async function succeeded(command: Command): Promise<void> {
  if ((await command.ended) !== 'exit code 0') throw new Error(command.stdout + command.stderr);
}

/** From a cold start of the process, precheck included. The destination's table is there and empty. */
async function startTask({ source, destination, folder }: Route, phases: readonly string[]): Promise<Command> {
  const end = (type: string, { host, port, user, password }: Login): object => ({ type, host, port, user, password });
  const [file, state] = [join(folder, 'task.yaml'), join(folder, 'transfer-state')];
  const task = {
    source: end('mysql', source.login),
    destination: end(destination.name === 'floe' ? 'floe' : 'mysql', destination.login),
    databases: [{ name: DATABASE, tables: ['sbtest1'] }],
    phases,
  };
  await Promise.all([writeFile(file, stringify(task)), rm(state, { recursive: true, force: true })]);
  return runCommand(process.execPath, [MAIN, 'transfer', 'run', file, '--state-dir', state]);
}

/** Returns the process's peak memory. */
async function copyByTask(route: Route): Promise<number> {
  const run = await startTask(route, ['full']);
  let peakMb = 0;
  const sampler = setInterval(() => {
    if (run.child.exitCode === null) peakMb = usageOf(run.child.pid).peakMb || peakMb;
  }, SAMPLE_MS);
  await succeeded(run).finally(() => clearInterval(sampler));
  return peakMb;
}

async function copyByDump({ source, destination }: Route): Promise<void> {
  const [dump, client] = [await findTool('mariadb-dump', 'mariadb-client'), await commandLineClient()];
  const flags = ({ host, port, user, password }: Login): string =>
    `--no-defaults -h${host} -P${port} -u${user} -p${password}`;
  const pipeline = `"$1" ${flags(source.login)} --single-transaction -t ${DATABASE} sbtest1 | "$2" ${flags(destination.login)} ${DATABASE}`;
  await succeeded(
    runCommand('bash', ['-o', 'pipefail', '-c', pipeline, 'bash', dump.path, client.path], {
      env: { ...dump.env, ...client.env },
    }),
  );
}

async function timeCopy<T>(
  route: Route,
  table: Table,
  copy: (route: Route) => Promise<T>,
): Promise<[seconds: number, result: T]> {
  const { destination } = route;
  await destination.createTable(table.name, table.columns);
  const started = performance.now();
  const result = await copy(route);
  const seconds = (performance.now() - started) / 1000;
  expectRows(
    destination,
    await runScript(destination.login, { sql: `SELECT id FROM ${DATABASE}.${table.name}` }),
    table.rows,
  );
  await whenIdle(destination);
  return [seconds, result];
}

/** One-row updates that wait in the source's log until the task starts again. */
async function timeBacklog(route: Route, { name, columns, rows }: Table): Promise<number> {
  const phases = ['full', 'incremental'];
  await route.destination.createTable(name, columns);
  const first = await startTask(route, phases);
  await first.waitFor(/incremental/);
  first.child.kill();
  await succeeded(first);
  const table = `${DATABASE}.${name}`;
  const updates = Array.from(
    { length: BACKLOG_TRANSACTIONS },
    (_, index) => `UPDATE ${table} SET k = k + 1 WHERE id = ${((index * 7919) % rows) + 1};`,
  );
  const mark = `${route.destination.name} end`;
  const lazily = 'SET GLOBAL sync_binlog = 0, GLOBAL innodb_flush_log_at_trx_commit = 0;';
  await runScript(route.source.login, {
    sql: `${lazily} ${updates.join('\n')} UPDATE ${table} SET pad = '${mark}' WHERE id = 1;`,
  });
  const run = runCommand(process.execPath, [
    MAIN,
    'transfer',
    'run',
    'task',
    '--state-dir',
    join(route.folder, 'transfer-state'),
  ]);
  await run.waitFor(/running/);
  const started = performance.now();
  while (
    (await runScript(route.destination.login, { sql: `SELECT 1 FROM ${table} WHERE id = 1 AND pad = '${mark}'` })) === 0
  )
    await sleep(SAMPLE_MS);
  const seconds = (performance.now() - started) / 1000;
  run.child.kill();
  await succeeded(run);
  return seconds;
}

/** `floe transfer` from MariaDB, beside `mariadb-dump | mariadb`, and its memory at ten times the rows. */
export async function measureTransfer(
  floe: Side | undefined,
  settings: Settings,
  folder: string,
  defer: Defer,
): Promise<void> {
  const source = directSide(await startSingleServer(defer));
  const destinations = [
    ...(settings.sides.includes('direct') ? [directSide(await startSingleServer(defer))] : []),
    ...(floe ? [floe] : []),
  ];
  const routes = destinations.map((destination): Route => ({ source, destination, folder }));
  const [small, large] = [sysbenchTable(Math.ceil(settings.bulkRows / 10)), sysbenchTable(settings.bulkRows)];
  const lines: Record<string, string>[] = [];

  await load(source, small, folder);
  const smallPeaks: number[] = [];
  const backlogs: number[] = [];
  for (const route of routes) {
    smallPeaks.push((await timeCopy(route, small, copyByTask))[1]);
    backlogs.push(await timeBacklog(route, small));
  }
  await load(source, large, folder);
  for (const [index, route] of routes.entries()) {
    const [dumps, tasks] = [[] as number[], [] as [number, number][]];
    for (let round = 0; round < settings.rounds; round++) {
      dumps.push((await timeCopy(route, large, copyByDump))[0]);
      tasks.push(await timeCopy(route, large, copyByTask));
    }
    lines.push({
      Into: route.destination.name === 'floe' ? 'Floe' : 'MariaDB',
      'Dump, rows/s': figure(large.rows / median(dumps)),
      'Task, rows/s': figure(large.rows / median(tasks.map(([seconds]) => seconds))),
      [`Peak MB, ${figure(small.rows)} rows`]: figure(Number(smallPeaks[index])),
      [`Peak MB, ${figure(large.rows)} rows`]: figure(Math.max(...tasks.map(([, peakMb]) => peakMb))),
      'Backlog, updates/s': figure(BACKLOG_TRANSACTIONS / Number(backlogs[index])),
    });
  }
  printTable('Transfer from MariaDB', lines);
}
