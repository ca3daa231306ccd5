import { announcedCollation, announcedCollationId } from '../../dialect/collations.js';
import { decodeColumnDefinition } from '../../protocol/column-definition.js';
import { ColumnType } from '../../protocol/constants.js';
import { anyNode } from '../instance.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';
import { OWNED_VARIABLES, readingOf, shownReading } from '../variables/owned-variables.js';

const NAME_AND_VALUE = ['Variable_name', 'Value'];

export function characterSets(session: Session): Promise<Listing> {
  return askNode(session, 'SHOW CHARACTER SET');
}

export function collations({
  instance: {
    nodes: [node],
  },
}: Session): Listing {
  const rows = node.collations.map(({ id, name: own, charset, isDefault }) => {
    const name = announcedCollation(node, own);
    const padding = /_(0900|nopad)_|^binary$/.test(name) ? 'NO PAD' : 'PAD SPACE';
    return [
      name,
      charset,
      name === own ? id : announcedCollationId(node, id),
      isDefault ? 'Yes' : '',
      'Yes',
      1,
      padding,
    ];
  });
  return listing(
    ['Collation', 'Charset', integerColumn('Id'), 'Default', 'Compiled', integerColumn('Sortlen'), 'Pad_attribute'],
    rows,
  );
}

/** A node's plugins are not Floe's. */
export function plugins(): Listing {
  return listing(['Name', 'Status', 'Type', 'Library', 'License'], []);
}

export async function engines(session: Session): Promise<Listing> {
  const all = await askNode(session, 'SHOW ENGINES');
  return { ...all, rows: all.rows.filter(([name]) => name === 'InnoDB') };
}

export async function variables(session: Session, scope: 'global' | 'session'): Promise<Listing> {
  const { rows } = await askNode(session, `SHOW ${scope} VARIABLES`);
  const values = new Map(rows.map(([name, value]) => [String(name), value ?? '']));
  for (const [name, variable] of OWNED_VARIABLES) {
    values.set(name, shownReading(readingOf(session, variable, scope)));
  }
  return listing(
    NAME_AND_VALUE,
    [...values].sort(([left], [right]) => (left < right ? -1 : 1)),
  );
}

function askNode(
  { instance, transaction, environment: { settings, resultCharset } }: Session,
  sql: string,
): Promise<Listing> {
  const node = anyNode(instance);
  return transaction.run({ nodes: [node], access: 'none', compound: false }, async (branches) => {
    const { columns, rows } = await branches.connection(node).query({ sql, settings });
    return listing(
      columns
        .map(decodeColumnDefinition)
        .map(({ name, type }) => (type === ColumnType.LONGLONG ? integerColumn(name) : name)),
      rows.map((row) => row.map((cell) => cell && resultCharset.decode(cell.toString('latin1')))),
    );
  });
}
