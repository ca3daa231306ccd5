// Costs that must not grow with the data, each measured at one and at ten times the size.
import { createConnection } from 'mysql2/promise';
import type { FloeSide } from './floe.js';
import { usageOf } from './process-usage.js';
import { figure, median, printTable } from './report.js';
import { whenIdle } from './rounds.js';
import { DATABASE, expectRows, runScript } from './side.js';
import { load, narrowTable } from './tables.js';

const SLOW_CLIENT_MB_PER_SECOND = 8;
const JOIN_REPEATS = 51;

const STREAMS = {
  scan: `SELECT * FROM ${DATABASE}.streamed`,
  'sorted merge': `SELECT * FROM ${DATABASE}.streamed ORDER BY k, id`,
};

export async function measureMemory(floe: FloeSide, baseRows: number, folder: string): Promise<void> {
  const results: Record<string, string>[] = [];
  for (const rows of [baseRows, baseRows * 10]) {
    await load(floe, narrowTable('streamed', rows), folder);
    await whenIdle(floe);
    for (const [query, sql] of Object.entries(STREAMS)) {
      // A new process, so that the peak is this query's.
      await floe.restart();
      const idleMb = usageOf(floe.proxyPid()).residentMb;
      const start = performance.now();
      expectRows(floe, await runScript(floe.login, { sql }, SLOW_CLIENT_MB_PER_SECOND * 2 ** 20), rows);
      results.push({
        query,
        rows: figure(rows),
        seconds: figure((performance.now() - start) / 1000, 1),
        'MB before': figure(idleMb),
        'peak MB': figure(usageOf(floe.proxyPid()).peakMb),
      });
    }
  }
  printTable(`Floe's memory, with a client that reads ${SLOW_CLIENT_MB_PER_SECOND} MB/s`, results);
}

/** Neither the filter nor the parent's join column is a shard key, so no one shard can answer. */
export async function measureJoin(floe: FloeSide, baseRows: number, folder: string): Promise<void> {
  const results: Record<string, string>[] = [];
  for (const rows of [baseRows, baseRows * 10]) {
    const table = narrowTable('parent', rows, ', KEY (k), KEY (c)');
    await load(floe, table, folder);
    await load(floe, { ...table, name: 'child' }, folder);
    await whenIdle(floe);
    const connection = await createConnection({ ...floe.login, database: DATABASE });
    const times: number[] = [];
    const before = usageOf(floe.proxyPid());
    for (let repeat = 0; repeat < JOIN_REPEATS; repeat++) {
      const [, , label] = table.row(1 + Math.floor((repeat * rows) / JOIN_REPEATS)).split(',');
      const start = performance.now();
      const [found] = await connection.query(
        `SELECT p.id, c.c FROM parent p JOIN child c ON c.id = p.k WHERE p.c = ${label}`,
      );
      times.push(performance.now() - start);
      expectRows(floe, Array.isArray(found) ? found.length : 0, 1);
    }
    const readKb = (usageOf(floe.proxyPid()).readKb - before.readKb) / JOIN_REPEATS;
    await connection.end();
    results.push({
      'rows per table': figure(rows),
      'median ms': figure(median(times), 2),
      'KB read by Floe': figure(readKb, 1),
    });
  }
  printTable('A join across shards that one filter narrows to one row', results);
}
