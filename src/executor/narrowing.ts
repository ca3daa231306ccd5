import type { Column } from '../catalog/schema.js';
import { shardsWithValues } from '../planner/analysis/pruning.js';
import type { Gathering, Scan } from '../planner/plan.js';
import { type PhysicalSql, physicalName } from '../planner/text/physical-sql.js';
import { type Shipped, shipKeySql, shippedKey, shippedLiteral, shipSql } from '../planner/text/shipping.js';
import { quoteIdentifier } from '../sql/quote.js';
import { settle, startOnNodes } from './exchange.js';
import { sessionRequest } from './execution.js';
import { type ShippedRows, shippedSize, type Workspace } from './workspace.js';

/** A table with no more matching rows than this lends its join keys to the tables that are joined to it. */
const MAX_KEY_ROWS = 2000;
const MAX_KEY_BYTES = 1024 * 1024;

/** One reply per shard. Undefined when the conditions raised a warning that a write has to see. */
export async function readScan(
  workspace: Workspace,
  scan: Scan,
  listSql: string,
  tail: PhysicalSql,
): Promise<ShippedRows[] | undefined> {
  const { execution } = workspace;
  const where = scan.conditions.length > 0 ? ` WHERE (${scan.conditions.join(') AND (')})` : '';
  const replies = await settle(
    startOnNodes(
      scan.shards,
      ({ group }) => group.nodeId,
      scan.lockSql !== '',
      (shard) => {
        const head = execution.clientCharset.encode(`SELECT ${listSql} FROM ${physicalName(shard)}`);
        return workspace.read(shard.group.nodeId, sessionRequest(execution, `${head}${where}${tail} ${scan.lockSql}`));
      },
    ),
  );
  return scan.feedsWrite && where + tail !== '' && replies.some(({ warned }) => warned) ? undefined : replies;
}

/** Restricts each table to the join keys of the small tables that it is linked to, as far as that leads. */
export async function narrow(workspace: Workspace, { scans: planned, copies }: Gathering): Promise<readonly Scan[]> {
  const scans = [...planned];
  const untried = new Set(scans.keys());
  const small = new Set<number>();
  const isWorthNarrowing = (number: number): boolean =>
    !small.has(number) &&
    (copies.some(({ scan }) => scan === number) ||
      scans.some(({ links }) => links.some(({ scan }) => scan === number)));

  for (let next = cheapest(scans, untried); next; next = cheapest(scans, untried)) {
    const [number, source] = next;
    untried.delete(number);
    const dependents = [...scans.keys()].filter(
      (each) => isWorthNarrowing(each) && linksTo(scans[each], number).length > 0,
    );
    const columns = [...new Set(dependents.flatMap((each) => linksTo(scans[each], number).map(({ other }) => other)))];
    const rows = columns.length > 0 ? await keysOf(workspace, source, columns) : undefined;
    if (!rows) continue;
    small.add(number);
    for (const dependent of dependents) {
      for (const { own, other } of linksTo(scans[dependent], number)) {
        const position = 2 * columns.indexOf(other);
        const keys = new Map(
          rows.flatMap((row) => (row[position] === null ? [] : [[row[position] ?? '', row[position + 1] ?? '']])),
        );
        scans[dependent] &&= restricted(workspace, scans[dependent], own, keys);
      }
      untried.add(dependent);
    }
  }
  return scans;
}

function linksTo(scan: Scan | undefined, number: number): Scan['links'] {
  return scan?.links.filter((link) => link.scan === number) ?? [];
}

/** Filtered tables come first. Without a filter, a look must not lock rows that the statement might never reach. */
function cheapest(scans: readonly Scan[], untried: ReadonlySet<number>): [number, Scan] | undefined {
  const isFiltered = ({ conditions }: Scan): number => Number(conditions.length > 0);
  return [...scans.entries()]
    .filter(([number, scan]) => untried.has(number) && (isFiltered(scan) || !scan.lockSql))
    .sort(([, left], [, right]) => isFiltered(right) - isFiltered(left) || left.shards.length - right.shards.length)[0];
}

/** Each column as a literal's value and as a shard key; undefined when there are too many rows. */
async function keysOf(workspace: Workspace, scan: Scan, columns: readonly Column[]): Promise<Shipped[][] | undefined> {
  const list = columns.flatMap((column) =>
    [shipSql, shipKeySql].map((ship) => ship(column, quoteIdentifier(column.name))),
  );
  const limit = ` LIMIT ${MAX_KEY_ROWS + 1}`;
  const replies = await readScan(workspace, scan, list.join(', '), limit);
  if (!replies) return undefined;
  const rows: Shipped[][] = [];
  let bytes = 0;
  for (const reply of replies) {
    for (const row of reply) {
      bytes += shippedSize(row);
      if (rows.push(row) > MAX_KEY_ROWS || bytes > MAX_KEY_BYTES) return undefined;
    }
  }
  return rows;
}

function restricted({ execution }: Workspace, scan: Scan, column: Column, keys: ReadonlyMap<string, string>): Scan {
  if (keys.size === 0) return { ...scan, shards: [] };
  const { placement } = scan.table;
  const values = [...keys.values()].map((key) => shippedKey(column, key));
  const kept =
    placement.kind === 'sharded' ? shardsWithValues(placement.router, column, values, execution.keys) : undefined;
  const literals = [...keys.keys()].map((key) => shippedLiteral(column, key));
  return {
    ...scan,
    shards: scan.shards.filter(({ index }) => kept?.includes(index) ?? true),
    conditions: [
      ...scan.conditions,
      execution.clientCharset.encode(`${quoteIdentifier(column.name)} IN (${literals.join(',')})`),
    ],
  };
}
