import type { IndexShape } from '../../catalog/shape.js';
import type { DialectTarget } from '../../dialect/target.js';
import { isUnique } from '../../planner/temporary-tables.js';
import { CATALOG, perTable, systemTable } from './system-table.js';

const CONSTRAINT = 'CONSTRAINT_CATALOG CONSTRAINT_SCHEMA CONSTRAINT_NAME';

function indexComment({ sql }: IndexShape): string {
  return /\bCOMMENT '((?:[^']|'')*)'[^']*$/.exec(sql)?.[1]?.replaceAll("''", "'") ?? '';
}

export const STATISTICS = systemTable(
  `TABLE_CATALOG TABLE_SCHEMA TABLE_NAME NON_UNIQUE:int INDEX_SCHEMA INDEX_NAME SEQ_IN_INDEX:int COLUMN_NAME
  COLLATION CARDINALITY:integer SUB_PART:integer PACKED NULLABLE INDEX_TYPE COMMENT INDEX_COMMENT:text IS_VISIBLE
  EXPRESSION:text`,
  perTable(({ shape }, database) =>
    shape.indexes.flatMap((index) =>
      index.parts.map(({ column, prefix, descending }, position) => ({
        NON_UNIQUE: Number(!isUnique(index)),
        INDEX_SCHEMA: database.name,
        INDEX_NAME: index.name,
        SEQ_IN_INDEX: position + 1,
        COLUMN_NAME: column,
        COLLATION: index.type === 'fulltext' ? null : descending ? 'D' : 'A',
        SUB_PART: prefix,
        NULLABLE: shape.columns.find(({ name }) => name === column)?.nullable ? 'YES' : '',
        INDEX_TYPE: index.type === 'fulltext' || index.type === 'spatial' ? index.type.toUpperCase() : 'BTREE',
        COMMENT: '',
        INDEX_COMMENT: indexComment(index),
        IS_VISIBLE: /\b(IGNORED|INVISIBLE \*\/)$/.test(index.sql) ? 'NO' : 'YES',
      })),
    ),
  ),
);

export const TABLE_CONSTRAINTS = systemTable(
  `${CONSTRAINT} TABLE_SCHEMA TABLE_NAME CONSTRAINT_TYPE ENFORCED`,
  perTable(({ shape: { indexes, foreignKeys, checks } }) =>
    [
      ...indexes.filter(isUnique).map(({ name, type }) => [name, type === 'primary' ? 'PRIMARY KEY' : 'UNIQUE']),
      ...foreignKeys.map(({ name }) => [name, 'FOREIGN KEY']),
      ...checks.map(({ name }) => [name, 'CHECK']),
    ].map(([name, type]) => ({ CONSTRAINT_NAME: name, CONSTRAINT_TYPE: type, ENFORCED: 'YES' })),
  ),
);

export const KEY_COLUMN_USAGE = systemTable(
  `${CONSTRAINT} TABLE_CATALOG TABLE_SCHEMA TABLE_NAME COLUMN_NAME ORDINAL_POSITION:int
  POSITION_IN_UNIQUE_CONSTRAINT:int REFERENCED_TABLE_SCHEMA REFERENCED_TABLE_NAME REFERENCED_COLUMN_NAME`,
  perTable(({ shape: { indexes, foreignKeys } }, database) => [
    ...indexes
      .filter(isUnique)
      .flatMap(({ name, parts }) =>
        parts.map(({ column }, index) => ({ CONSTRAINT_NAME: name, COLUMN_NAME: column, ORDINAL_POSITION: index + 1 })),
      ),
    ...foreignKeys.flatMap(({ name, columns, parent, parentColumns }) =>
      columns.map((column, index) => ({
        CONSTRAINT_NAME: name,
        COLUMN_NAME: column,
        ORDINAL_POSITION: index + 1,
        POSITION_IN_UNIQUE_CONSTRAINT: index + 1,
        REFERENCED_TABLE_SCHEMA: database.name,
        REFERENCED_TABLE_NAME: parent,
        REFERENCED_COLUMN_NAME: parentColumns[index],
      })),
    ),
  ]),
);

/** MySQL 8 leaves NO ACTION out of a definition, and MariaDB RESTRICT. */
function ruleOn({ flavor }: DialectTarget, event: string, actionsSql: string): string {
  const printed = new RegExp(`ON ${event} (CASCADE|RESTRICT|SET \\w+|NO ACTION)`).exec(actionsSql)?.[1];
  return printed ?? (flavor === 'mysql' ? 'NO ACTION' : 'RESTRICT');
}

export const REFERENTIAL_CONSTRAINTS = systemTable(
  `${CONSTRAINT} UNIQUE_CONSTRAINT_CATALOG UNIQUE_CONSTRAINT_SCHEMA UNIQUE_CONSTRAINT_NAME MATCH_OPTION UPDATE_RULE
  DELETE_RULE TABLE_NAME REFERENCED_TABLE_NAME`,
  perTable(({ shape }, database, { nodes: [node] }) =>
    shape.foreignKeys.map(({ name, parent, parentColumns, actionsSql }) => ({
      CONSTRAINT_NAME: name,
      UNIQUE_CONSTRAINT_CATALOG: CATALOG,
      UNIQUE_CONSTRAINT_SCHEMA: database.name,
      UNIQUE_CONSTRAINT_NAME: database
        .storedTable(parent)
        ?.shape.indexes.find(({ parts }) => parentColumns.every((column, index) => parts[index]?.column === column))
        ?.name,
      MATCH_OPTION: 'NONE',
      UPDATE_RULE: ruleOn(node, 'UPDATE', actionsSql),
      DELETE_RULE: ruleOn(node, 'DELETE', actionsSql),
      REFERENCED_TABLE_NAME: parent,
    })),
  ),
);

export const CHECK_CONSTRAINTS = systemTable(
  `${CONSTRAINT} CHECK_CLAUSE:text`,
  perTable(({ shape }) =>
    shape.checks.map(({ name, clauseSql }) => ({
      CONSTRAINT_NAME: name,
      CHECK_CLAUSE: clauseSql.replace(/^CHECK /, ''),
    })),
  ),
);
