import { autoIncrementColumn, columnListSql } from '../../catalog/shape.js';
import { shardSql } from '../../catalog/topology.js';
import { type Counter, showCreateSql } from '../../ddl/definition/show-create.js';
import { notOfKind } from '../../ddl/errors.js';
import { announcedCollation } from '../../dialect/collations.js';
import { noSuchTable } from '../../errors/mysql-errors.js';
import type { TableName } from '../../sql/ast/query.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { ROOT_USER } from '../options.js';
import { listing } from '../session/listing.js';
import type { Listing, StatementContext } from '../statement-context.js';
import { announcedShape } from './announced.js';
import { databaseOf, type FoundTable, findTable, qualify, tableOf } from './lookup.js';

export function showCreateDatabase(context: StatementContext, wanted: string, ifNotExists: boolean): Listing {
  const { name, charset, collation: own } = databaseOf(context, wanted);
  // A dump program asks this first of all, and with IF NOT EXISTS.
  const collation = context.isDumping || ifNotExists ? own : announcedCollation(context.nodes[0], own);
  const head = `CREATE DATABASE ${ifNotExists ? '/*!32312 IF NOT EXISTS*/ ' : ''}${quoteIdentifier(name)}`;
  return listing(
    ['Database', 'Create Database'],
    [[name, `${head} /*!40100 DEFAULT CHARACTER SET ${charset} COLLATE ${collation} */`]],
  );
}

export async function showCreateTable(context: StatementContext, typed: TableName): Promise<Listing> {
  const { database, name } = qualify(context, typed);
  if (context.catalog.snapshot.database(database)?.view(name)) return showCreateView(context, typed);
  const found = tableOf(context, typed);
  const { stored } = found;
  const sql = showCreateSql(
    context.isDumping ? stored : { ...stored, shape: announcedShape(context.nodes[0], stored.shape) },
    found.database.groups.length,
    await counterOf(context, found),
    context.isDumping,
  );
  return listing(['Table', 'Create Table'], [[stored.name, withSessionQuotes(context, sql)]]);
}

/** Tools that parse the definition expect the quotes of their `sql_mode`. */
function withSessionQuotes({ parseOptions }: StatementContext, sql: string): string {
  if (!parseOptions.mode.ansiQuotes) return sql;
  return sql.replace(/'(?:[^'\\]|\\.)*'|`((?:[^`]|``)*)`/gs, (token, name?: string) =>
    name === undefined ? token : `"${name.replaceAll('``', '`').replaceAll('"', '""')}"`,
  );
}

async function counterOf({ catalog, ddl }: StatementContext, { table, stored }: FoundTable): Promise<Counter> {
  if (!autoIncrementColumn(stored.shape)) return {};
  if (table.sequence) {
    const sequence = await catalog.sequences.find({ database: table.database, name: table.sequence });
    const nextId = sequence && catalog.sequences.upcoming(table.database, sequence);
    return { sequenceType: sequence?.type, nextId: nextId === 1n ? undefined : nextId };
  }
  // MySQL's information_schema would give a cached figure.
  const [[row] = []] = await ddl.nodes.map(table.shards, (shard, node) =>
    node.control<{ 'Create Table': string }>(`SHOW CREATE TABLE ${shardSql(shard)}`),
  );
  const [, next] = /^\) .*?ENGINE=\w+ AUTO_INCREMENT=(\d+)/m.exec(row?.['Create Table'] ?? '') ?? [];
  return { nextId: next === undefined ? undefined : BigInt(next) };
}

export function showCreateView(context: StatementContext, typed: TableName): Listing {
  const name = qualify(context, typed);
  const view = context.catalog.snapshot.database(name.database)?.storedView(name.name);
  if (!view)
    throw findTable(context, name)
      ? notOfKind(name.database, name.name, 'VIEW')
      : noSuchTable(name.database, name.name);
  const { algorithm, security, checkOption, columns, namesColumns, definition } = view;
  // The server that a dump is restored to need not have Floe's accounts.
  const definer = context.isDumping ? 'CURRENT_USER' : `${quoteIdentifier(ROOT_USER)}@\`%\``;
  const words = [
    `CREATE ALGORITHM=${algorithm.toUpperCase()} DEFINER=${definer} SQL SECURITY ${security.toUpperCase()}`,
    `VIEW ${quoteIdentifier(view.name)}${namesColumns ? ` ${columnListSql(columns)}` : ''} AS ${definition}`,
    ...(checkOption ? [`WITH ${checkOption.toUpperCase()} CHECK OPTION`] : []),
  ];
  return listing(
    ['View', 'Create View', 'character_set_client', 'collation_connection'],
    [[view.name, words.join(' '), 'utf8mb4', 'utf8mb4_general_ci']],
  );
}
