export const NAMESPACE = 'com.alibaba.dts.formats.avro';

type Fields = Readonly<Record<string, unknown>>;

/** A field is its type, or its type and default in an object. The order of fields and branches is the wire's. */
function record(name: string, fields: Fields): object {
  const field = ([field, type]: [string, unknown]): object =>
    typeof type === 'object' && type !== null && 'default' in type ? { name: field, ...type } : { name: field, type };
  return { type: 'record', name, namespace: NAMESPACE, fields: Object.entries(fields).map(field) };
}

function symbols(name: string, words: string): object {
  return { type: 'enum', name, symbols: words.split(' ') };
}

function optional(...types: unknown[]): object {
  return { type: ['null', ...types], default: null };
}

function array(items: unknown): object {
  return { type: 'array', items };
}

const CLOCK_FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'millis'];

const VALUE_TYPES: Readonly<Record<string, Fields>> = {
  Integer: { precision: 'int', value: 'string' },
  Character: { charset: 'string', value: 'bytes' },
  Decimal: { value: 'string', precision: 'int', scale: 'int' },
  Float: { value: 'double', precision: 'int', scale: 'int' },
  Timestamp: { timestamp: 'long', millis: 'int' },
  DateTime: Object.fromEntries(CLOCK_FIELDS.map((name) => [name, optional('int')])),
  TimestampWithTimeZone: { value: 'DateTime', timezone: 'string' },
  BinaryGeometry: { type: 'string', value: 'bytes' },
  TextGeometry: { type: 'string', value: 'string' },
  BinaryObject: { type: 'string', value: 'bytes' },
  TextObject: { type: 'string', value: 'string' },
};

/** The vendor's record for data subscription. */
export const RECORD_SCHEMA = record('Record', {
  version: 'int',
  id: 'long',
  sourceTimestamp: 'long',
  sourcePosition: 'string',
  safeSourcePosition: { type: 'string', default: '' },
  sourceTxid: { type: 'string', default: '' },
  source: record('Source', {
    sourceType: symbols(
      'SourceType',
      'MySQL Oracle SQLServer PostgreSQL MongoDB Redis DB2 PPAS DRDS HBASE HDFS FILE OTHER',
    ),
    version: 'string',
  }),
  operation: symbols(
    'Operation',
    'INSERT UPDATE DELETE DDL BEGIN COMMIT ROLLBACK ABORT HEARTBEAT CHECKPOINT COMMAND FILL FINISH CONTROL RDB NOOP INIT',
  ),
  objectName: optional('string'),
  processTimestamps: optional(array('long')),
  tags: { type: { type: 'map', values: 'string' }, default: {} },
  fields: optional('string', array(record('Field', { name: 'string', dataTypeNumber: 'int' }))),
  beforeImages: optional(
    'string',
    array([
      'null',
      ...Object.entries(VALUE_TYPES).map(([name, fields]) => record(name, fields)),
      symbols('EmptyObject', 'NULL NONE'),
    ]),
  ),
  afterImages: optional('string', array(['null', ...Object.keys(VALUE_TYPES), 'EmptyObject'])),
  bornTimestamp: { type: 'long', default: 0 },
});
