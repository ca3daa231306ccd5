import type { CatalogDatabase } from '../../catalog/catalog-database.js';
import type { StoredTable } from '../../catalog/stored.js';
import { shardsOf } from '../../catalog/topology.js';
import { keyColumnsOf, type ShardFunction, type ShardRule } from '../../sharding/rule.js';
import { keyText, policyText } from '../../sharding/rule-text.js';
import type { TableName } from '../../sql/ast/query.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Listing, ResultValue, StatementContext } from '../statement-context.js';
import { databaseOf, tableOf, visibleTables } from './lookup.js';

const ID = integerColumn('ID');
const PARTITION_COLUMNS = ['DB', 'TB'].flatMap((level) => [
  `${level}_PARTITION_KEY`,
  `${level}_PARTITION_POLICY`,
  integerColumn(`${level}_PARTITION_COUNT`),
]);
const FULL_RULE_COLUMNS = [
  ...['JOIN_GROUP', integerColumn('ALLOW_FULL_TABLE_SCAN'), 'DB_NAME_PATTERN', 'DB_RULES_STR', 'TB_NAME_PATTERN'],
  ...['TB_RULES_STR', 'PARTITION_KEYS', 'DEFAULT_DB_INDEX'],
];

function ruleOf({ layout }: StoredTable): ShardRule {
  return layout.kind === 'sharded' ? layout.rule : { databaseCount: 1, tableCount: 1, nodeCount: 1 };
}

export function showTopology(context: StatementContext, name: TableName): Listing {
  const { shards } = tableOf(context, name).table;
  return listing(
    [ID, 'GROUP_NAME', 'TABLE_NAME', 'PHY_DB_NAME', 'DN_ID'],
    shards.map(({ index, group, physicalTable }) => [
      index,
      group.name,
      physicalTable,
      group.physicalDatabase,
      group.nodeId,
    ]),
  );
}

export function showRule(context: StatementContext, name: TableName | undefined, full: boolean): Listing {
  const found = name && tableOf(context, name);
  const database = found?.database ?? databaseOf(context);
  const tables = found ? [found.stored] : visibleTables(context, database);
  return listing(
    [ID, 'TABLE_NAME', integerColumn('BROADCAST'), ...(full ? FULL_RULE_COLUMNS : PARTITION_COLUMNS)],
    tables.map((table, id) => [
      id,
      table.name,
      Number(table.layout.kind === 'broadcast'),
      ...(full ? fullRule(database, table) : shortRule(ruleOf(table))),
    ]),
  );
}

function shortRule({ database, databaseCount, table, tableCount }: ShardRule): ResultValue[] {
  const level = (call: ShardFunction | undefined): ResultValue[] =>
    call ? [keyText(call), policyText(call)] : ['', null];
  return [...level(database), databaseCount, ...level(table), tableCount];
}

function fullRule({ groups }: CatalogDatabase, stored: StoredTable): ResultValue[] {
  const rule = ruleOf(stored);
  const firstGroup = groups[0]?.name ?? '';
  const firstTable = shardsOf(groups, stored)[0]?.physicalTable ?? '';
  const text = (call: ShardFunction | undefined, count: number): string | null => {
    if (!call) return null;
    const policy = policyText(call);
    return `(${policy.includes('(') ? policy : `${policy}(${keyText(call)})`} % ${count})`;
  };
  return [
    null,
    1,
    rule.databaseCount > 1 ? firstGroup.replace(/0+(?=_GROUP$)/, '{$&}') : firstGroup,
    text(rule.database, rule.databaseCount),
    rule.tableCount > 1 ? firstTable.replace(/0+$/, '{$&}') : firstTable,
    text(rule.table, rule.tableCount),
    keyColumnsOf(rule).join(' ') || null,
    firstGroup,
  ];
}

export function showPartitions(context: StatementContext, name: TableName): Listing {
  return listing(['KEYS'], [[keyColumnsOf(ruleOf(tableOf(context, name).stored)).join(',') || null]]);
}

export function showBroadcasts(context: StatementContext): Listing {
  const tables = visibleTables(context, databaseOf(context)).filter(({ layout }) => layout.kind === 'broadcast');
  return listing(
    [ID, 'TABLE_NAME'],
    tables.map(({ name }, id) => [id, name]),
  );
}

/** Always empty, as CREATE GLOBAL INDEX is refused. */
export function showGlobalIndexes(context: StatementContext, name: TableName | undefined): Listing {
  if (name) tableOf(context, name);
  const columns = [
    'SCHEMA',
    'TABLE',
    integerColumn('NON_UNIQUE'),
    'KEY_NAME',
    'INDEX_NAMES',
    'COVERING_NAMES',
    'INDEX_TYPE',
  ];
  return listing([...columns, ...PARTITION_COLUMNS, 'STATUS'], []);
}
