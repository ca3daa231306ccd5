import { createTableSql } from '../../catalog/shape.js';
import { unsupported } from '../../errors/sql-error.js';
import type { Show } from '../../sql/ast/show.js';
import { qualified } from '../locks/statement-tables.js';
import { announcedShape } from '../schema/announced.js';
import { indexListing, shapeListing } from '../schema/show-columns.js';
import type { Invocation } from '../session/invocation.js';
import { listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing, ResultValue } from '../statement-context.js';
import type { SessionTable } from './temporary-tables.js';

/** The temporary table that a SHOW statement is about, if it is about one. */
export function shownTemporary(
  { temporaryTables }: Session,
  { parsed, database }: Invocation,
): SessionTable | undefined {
  const { statement } = parsed;
  if (temporaryTables.isEmpty || statement.kind !== 'show') return undefined;
  const name = 'table' in statement.target ? statement.target.table : undefined;
  return name && temporaryTables.find(qualified(database, name));
}

export function showTemporary({ instance }: Session, table: SessionTable, { target, full }: Show): Listing {
  const [node] = instance.nodes;
  const { name, shape } = table;
  switch (target.kind) {
    case 'columns':
      return shapeListing(node, shape.columns, full);
    case 'indexes':
      return indexListing(indexRows(table));
    case 'create-table': {
      const sql = createTableSql(name, announcedShape(node, shape)).replace('CREATE', 'CREATE TEMPORARY');
      return listing(['Table', 'Create Table'], [[name, sql]]);
    }
    default:
      throw unsupported(`SHOW ${target.kind.toUpperCase().replaceAll('-', ' ')} of a temporary table`);
  }
}

function indexRows({ name, shape }: SessionTable): Record<string, ResultValue | undefined>[] {
  return shape.indexes.flatMap((index) =>
    index.parts.map(({ column, prefix, descending }, position) => ({
      Table: name,
      Non_unique: Number(index.type !== 'primary' && index.type !== 'unique'),
      Key_name: index.name,
      Seq_in_index: position + 1,
      Column_name: column,
      Collation: descending ? 'D' : 'A',
      Sub_part: prefix,
      Null: shape.columns.find((each) => each.name === column)?.nullable ? 'YES' : '',
      Index_type: index.type === 'spatial' ? 'SPATIAL' : 'BTREE',
      Comment: '',
      Index_comment: '',
      Visible: 'YES',
    })),
  );
}
