import type { ColumnShape } from '../../catalog/shape.js';
import type { StoredView } from '../../catalog/stored.js';
import { shardSql } from '../../catalog/topology.js';
import { rehearse } from '../../ddl/definition/rehearsal.js';
import type { DialectTarget } from '../../dialect/target.js';
import type { TableName } from '../../sql/ast/query.js';
import { parseStatement } from '../../sql/parse.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Listing, ResultValue, StatementContext } from '../statement-context.js';
import { announcedColumn } from './announced.js';
import { distinctShards, qualify, tableOf } from './lookup.js';

const INDEX_COLUMNS = [
  ...['Table', 'Non_unique', 'Key_name', 'Seq_in_index', 'Column_name', 'Collation', 'Cardinality', 'Sub_part'],
  ...['Packed', 'Null', 'Index_type', 'Comment', 'Index_comment', 'Visible', 'Expression'],
];
const NUMERIC = ['Non_unique', 'Seq_in_index', 'Cardinality', 'Sub_part'];
const PRIVILEGES = 'select,insert,update,references';

type Row = Readonly<Record<string, ResultValue | undefined>>;

function findView(context: StatementContext, typed: TableName): StoredView | undefined {
  const { database, name } = qualify(context, typed);
  return context.catalog.snapshot.database(database)?.storedView(name);
}

export async function showColumns(context: StatementContext, name: TableName, full: boolean): Promise<Listing> {
  const view = findView(context, name);
  const columns = view ? await viewColumns(context, view) : tableOf(context, name).stored.shape.columns;
  return shapeListing(context.nodes[0], columns, full);
}

export function shapeListing(target: DialectTarget, columns: readonly ColumnShape[], full: boolean): Listing {
  const rows = columns.map((column): Row => {
    const announced = announcedColumn(target, column);
    return {
      Field: column.name,
      Type: announced.type,
      Collation: announced.collation,
      Null: announced.nullable ? 'YES' : 'NO',
      Key: column.description.key,
      Default: announced.default,
      Extra: announced.extra,
      Privileges: PRIVILEGES,
      Comment: column.description.comment,
    };
  });
  return columnListing(rows, full);
}

export function columnListing(rows: readonly Row[], full: boolean): Listing {
  const middle = ['Null', 'Key', 'Default', 'Extra'];
  const names = full
    ? ['Field', 'Type', 'Collation', ...middle, 'Privileges', 'Comment']
    : ['Field', 'Type', ...middle];
  return listing(
    names,
    rows.map((row) => names.map((name) => row[name] ?? null)),
  );
}

export function indexListing(rows: readonly Row[]): Listing {
  return listing(
    INDEX_COLUMNS.map((name) => (NUMERIC.includes(name) ? integerColumn(name) : name)),
    rows.map((row) => INDEX_COLUMNS.map((name) => row[name] ?? null)),
  );
}

/** Those of a table made from the view's query. */
export async function viewColumns(
  context: StatementContext,
  view: Pick<StoredView, 'name' | 'expansion'>,
): Promise<readonly ColumnShape[]> {
  const { parseOptions, ddl } = context;
  const columns = await context.columnsOf(parseStatement(parseOptions.charset.encode(view.expansion), parseOptions));
  const definitions = columns.map(({ name, definitionSql }) => `${quoteIdentifier(name)} ${definitionSql}`).join(', ');
  const shape = await rehearse(ddl.nodes.any, {
    table: { database: '', name: view.name },
    needsRealTable: false,
    perform: ({ session, tableSql, temporary }) =>
      session.rows(`CREATE ${temporary}TABLE ${tableSql} (${definitions})`),
  });
  return shape.columns;
}

/** As the first shard lists them. The cardinality of a unique key, or of one that starts with the shard key, is scaled up. */
export async function showIndexes(context: StatementContext, name: TableName): Promise<Listing> {
  if (findView(context, name)) return indexListing([]);
  const { table } = tableOf(context, name);
  const [first = []] = await context.ddl.nodes.map(table.shards.slice(0, 1), (shard, node) =>
    node.control<Row>(`SHOW INDEX FROM ${shardSql(shard)}`),
  );
  const keys = table.placement.kind === 'sharded' ? table.placement.router.keyColumns : [];
  const rows = first.flatMap((row) => {
    const index = table.indexes.find((each) => each.name === row.Key_name);
    if (!index) return [];
    const isSpread = Number(row.Non_unique) === 0 || keys.includes(index.parts[0]?.column ?? '');
    const scale = isSpread ? distinctShards(table).length : 1;
    return {
      ...row,
      Table: table.name,
      Cardinality: row.Cardinality === null ? null : Number(row.Cardinality) * scale,
      Visible: row.Visible ?? (row.Ignored === 'YES' ? 'NO' : 'YES'),
    };
  });
  return indexListing(rows);
}
