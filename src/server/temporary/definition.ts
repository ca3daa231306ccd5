import type { CatalogDatabase } from '../../catalog/catalog-database.js';
import type { TableShape } from '../../catalog/shape.js';
import type { ByteString } from '../../charset/charset.js';
import {
  adaptDefinition,
  type DefiningStatement,
  optionValue,
  partsOf,
  referencesOf,
  sequenceTypeOf,
} from '../../ddl/definition/definition-parts.js';
import { renderLogical, TemplateBuilder } from '../../ddl/definition/template.js';
import { SqlError, unsupported, type Warning } from '../../errors/sql-error.js';
import type { Session } from '../session/session.js';

/** InnoDB, and those that become it. Others can open files and servers. */
const ENGINES = /^(innodb|myisam|aria|memory|heap)$/i;

export interface Subject {
  readonly database: CatalogDatabase;
  readonly name: string;
  readonly physicalName: string;
  readonly before?: TableShape;
}

/** A client's CREATE, ALTER or index statement, as the node is to run it on a temporary table. */
export function physicalDefinition(
  { instance, environment }: Session,
  text: ByteString,
  statement: DefiningStatement,
  { database, name, physicalName, before }: Subject,
): { sql: ByteString; warnings: Warning[] } {
  refuseUnfit(statement);
  const { charset } = environment.parseOptions;
  const parts = partsOf(statement);
  const builder = new TemplateBuilder(text, charset);
  const target = { node: instance.nodes[0], database: database.contents.stored, table: name, before };
  const warnings = adaptDefinition(builder, parts, target);
  if (statement.kind === 'create-table') {
    const end = statement.elementsSpan?.end;
    if (end === undefined) throw new SqlError(1113, '42000', 'A table must have at least 1 column');
    if (!optionValue(parts, 'ENGINE')) builder.insert(end, ' ENGINE=InnoDB ');
    if (!optionValue(parts, 'CHARSET') && !optionValue(parts, 'COLLATE'))
      builder.insert(end, ` DEFAULT CHARSET=${database.charset} COLLATE=${database.collation} `);
  }
  builder.slot(statement.table, { kind: 'table' });
  return { sql: renderLogical(builder.build(statement), charset, physicalName), warnings };
}

function refuseUnfit(statement: DefiningStatement): void {
  const parts = partsOf(statement);
  const engine = parts.options.find(({ name, value }) => name === 'ENGINE' && !ENGINES.test(value));
  if (engine) throw unsupported(`The storage engine ${engine.value}`);
  if (referencesOf(parts).length > 0) throw new SqlError(1215, 'HY000', 'Cannot add foreign key constraint');
  if (sequenceTypeOf(parts) || (statement.kind === 'create-table' && statement.sharding))
    throw unsupported('A temporary table that is sharded or broadcast, or has a sequence,');
  const columns = [
    ...parts.elements.flatMap((element) => (element.kind === 'column' ? element.name : [])),
    ...parts.actions.flatMap((action) => (action.kind === 'rename-column' ? action.to : [])),
  ];
  const reserved = columns.find(({ name }) => /^_floe_/i.test(name));
  if (reserved) throw unsupported(`The column name ${reserved.name}, which starts with _floe_,`);
}
