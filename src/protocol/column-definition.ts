import type { ColumnDefinition } from './messages.js';
import { PayloadReader } from './payload-reader.js';
import { PayloadWriter } from './payload-writer.js';

const CATALOG = 'def';
const FIXED_FIELDS_BYTES = 12;

export function decodeColumnDefinition(payload: Buffer): ColumnDefinition {
  const reader = new PayloadReader(payload);
  reader.skip(reader.count());
  const schema = reader.countedText();
  const table = reader.countedText();
  const originalTable = reader.countedText();
  const name = reader.countedText();
  const originalName = reader.countedText();
  reader.count();
  return {
    schema,
    table,
    originalTable,
    name,
    originalName,
    collationId: reader.uint16(),
    length: reader.uint32(),
    type: reader.uint8(),
    flags: reader.uint16(),
    decimals: reader.uint8(),
  };
}

export function encodeColumnDefinition(definition: ColumnDefinition): Buffer {
  return new PayloadWriter()
    .countedText(CATALOG)
    .countedText(definition.schema)
    .countedText(definition.table)
    .countedText(definition.originalTable)
    .countedText(definition.name)
    .countedText(definition.originalName)
    .count(FIXED_FIELDS_BYTES)
    .uint16(definition.collationId)
    .uint32(definition.length)
    .uint8(definition.type)
    .uint16(definition.flags)
    .uint8(definition.decimals)
    .uint16(0)
    .written();
}
