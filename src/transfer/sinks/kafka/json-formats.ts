import { type Column, describeTable, isBinary } from '../../model/table.js';
import type { Row } from '../../model/value.js';
import { textFields } from '../row-text.js';
import { type Event, keyNames, sourceTimeMs } from './event.js';

/** The codes of java.sql.Types, by MySQL's type name or else by kind. */
const JDBC_TYPES: Readonly<Record<string, number>> = {
  tinyint: -6,
  smallint: 5,
  mediumint: 4,
  int: 4,
  bigint: -5,
  decimal: 3,
  float: 7,
  double: 8,
  bit: -7,
  date: 91,
  time: 92,
  datetime: 93,
  timestamp: 93,
  char: 1,
  binary: -2,
  varbinary: -3,
};
const [VARCHAR, BLOB, CLOB] = [12, 2004, 2005];
const SHAREPLEX_OPERATIONS = { init: 'ins', insert: 'ins', update: 'upd', delete: 'del', ddl: 'ddl' } as const;

function jdbcType(column: Column): number {
  return JDBC_TYPES[column.type] ?? (isBinary(column) ? BLOB : column.type.endsWith('text') ? CLOB : VARCHAR);
}

function json(value: object): Buffer {
  return Buffer.from(JSON.stringify(value));
}

export function canalJson(event: Event): Buffer {
  const { id, target } = event;
  const { database, name: table, columns } = target;
  const head = { database, table, type: event.kind.toUpperCase(), es: sourceTimeMs(event), ts: Date.now(), id };
  if (event.kind === 'ddl') return json({ ...head, isDdl: true, sql: event.sql });
  const { before, after } = event;
  return json({
    ...head,
    isDdl: false,
    sql: '',
    pkNames: keyNames(target),
    data: [textFields(columns, after ?? (before as Row))],
    old: before && after ? [textFields(columns, before)] : null,
    mysqlType: Object.fromEntries(columns.map(({ name, type }) => [name, type])),
    sqlType: Object.fromEntries(columns.map((column) => [column.name, jdbcType(column)])),
  });
}

export function shareplexJson(event: Event): Buffer {
  const { target, commit, position, ordinal: seq } = event;
  const clock = (ms: number): string => new Date(ms).toISOString().slice(0, 19);
  const size = event.kind === 'ddl' ? 1 : (commit?.size() ?? 1);
  const meta = {
    time: clock(sourceTimeMs(event)),
    userid: 0,
    op: SHAREPLEX_OPERATIONS[event.kind],
    scn: position,
    rowid: '',
    trans: commit?.id ?? '',
    seq,
    size,
    table: describeTable(target),
    idx: `${seq}/${size}`,
    posttime: clock(Date.now()),
  };
  if (event.kind === 'ddl') return json({ meta, sql: event.sql });
  const { before, after } = event;
  if (!before || !after) return json({ meta, data: textFields(target.columns, after ?? (before as Row)) });
  const data = textFields(target.columns, after, (column) => before[column] !== after[column]);
  return json({ meta, data, key: textFields(target.columns, before) });
}
