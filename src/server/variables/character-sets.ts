import { findCharset } from '../../charset/charset.js';
import { collationOn } from '../../dialect/collations.js';
import { SqlError, unsupported } from '../../errors/sql-error.js';
import type { DataNode } from '../../nodes/data-node.js';
import type { Value } from './value.js';

type Setting = [name: string, literal: string];

const DEFAULT_CHARSET = 'utf8mb4';

/** What SET NAMES sets. */
export function charsetSettings(node: DataNode, charsetName = DEFAULT_CHARSET, collationName?: string): Setting[] {
  const charset = readableCharset(node, charsetName);
  const collation = collationName === undefined ? defaultCollation(node, charset) : knownCollation(node, collationName);
  if (collation.charset !== charset) {
    throw new SqlError(1253, '42000', `COLLATION '${collation.name}' is not valid for CHARACTER SET '${charset}'`);
  }
  return [
    ['character_set_client', `'${charset}'`],
    ['character_set_results', `'${charset}'`],
    ['collation_connection', `'${collation.name}'`],
  ];
}

/** Undefined for a variable that is not about the connection's character sets. An undefined value is DEFAULT. */
export function charsetSetting(node: DataNode, name: string, value: Value | undefined): Setting | undefined {
  const collationOf = (
    byName: (text: string) => { name: string; charset: string },
  ): { name: string; charset: string } => {
    if (!value) return defaultCollation(node, DEFAULT_CHARSET);
    if (value.text === null)
      throw new SqlError(1231, '42000', `Variable '${name}' can't be set to the value of 'NULL'`);
    return (value.isNumber ? node.collationById(Number(value.text)) : undefined) ?? byName(value.text);
  };
  const ofCharset = (): { name: string; charset: string } => collationOf((text) => defaultCollation(node, text));
  switch (name) {
    case 'character_set_client':
      return [name, `'${readableCharset(node, ofCharset().charset)}'`];
    case 'character_set_results':
      return [name, value?.text === null ? 'NULL' : `'${readableCharset(node, ofCharset().charset)}'`];
    case 'character_set_connection':
      return ['collation_connection', `'${ofCharset().name}'`];
    case 'collation_connection':
      return [name, `'${collationOf((text) => knownCollation(node, text)).name}'`];
    default:
      return undefined;
  }
}

function canonical(name: string): string {
  return name.toLowerCase().replace(/^utf8(?=_|$)/, 'utf8mb3');
}

function readableCharset(node: DataNode, name: string): string {
  const { charset } = defaultCollation(node, name);
  if (!findCharset(charset)) throw unsupported(`the client character set ${charset}`);
  return charset;
}

function defaultCollation(node: DataNode, charset: string): { name: string; charset: string } {
  const id = node.defaultCollationId(canonical(charset));
  const collation = id === undefined ? undefined : node.collationById(id);
  if (!collation) throw new SqlError(1115, '42000', `Unknown character set: '${charset}'`);
  return collation;
}

function knownCollation(node: DataNode, name: string): { name: string; charset: string } {
  const collation = node.collations.find((each) => each.name === collationOn(node, canonical(name)));
  if (!collation) throw new SqlError(1273, 'HY000', `Unknown collation: '${name}'`);
  return collation;
}
