import type { Expression, Identifier, Span } from './expression.js';
import type { TableName } from './query.js';
import type { SequenceType } from './sequence.js';

export type TableElement = ColumnDefinition | IndexDefinition | ForeignKey | CheckConstraint;

export interface ColumnDefinition extends Span {
  readonly kind: 'column';
  readonly name: Identifier;
  readonly type: DataType;
  readonly attributes: readonly ColumnAttribute[];
}

/** The span covers the length, sign and character set. COLLATE is an attribute of the column. */
export interface DataType extends Span {
  /** In lower case, synonyms resolved: INTEGER is `int`, BOOL is `tinyint`. `serial` and `json` keep their names. */
  readonly name: string;
  /** Length, or precision and scale. */
  readonly size: readonly number[];
  readonly unsigned: boolean;
  readonly charset?: Identifier;
}

export type ColumnAttribute = Span &
  (
    | { readonly kind: 'null' | 'not-null' | 'primary-key' | 'unique' | 'visible' | 'invisible' }
    /** SERIAL DEFAULT VALUE, which stands for NOT NULL AUTO_INCREMENT UNIQUE. */
    | { readonly kind: 'serial-default' }
    | { readonly kind: 'default' | 'on-update'; readonly value: Expression }
    /** `by` spans `BY GROUP` and its kin, which a node does not know. */
    | { readonly kind: 'auto-increment'; readonly by?: Span & { readonly type: SequenceType } }
    | { readonly kind: 'generated'; readonly expression: Expression; readonly stored: boolean }
    | { readonly kind: 'collate'; readonly collation: Identifier }
    | { readonly kind: 'comment'; readonly text: string }
    /** COLUMN_FORMAT, STORAGE, SRID, COMPRESSED and engine attributes. */
    | { readonly kind: 'storage' }
    | CheckConstraint
    | Reference
  );

export interface IndexDefinition extends Span {
  readonly kind: 'index';
  readonly type: 'primary' | 'unique' | 'plain' | 'fulltext' | 'spatial';
  readonly constraintName?: Identifier;
  readonly name?: Identifier;
  /** MariaDB's IF NOT EXISTS. */
  readonly ifNotExists: boolean;
  readonly parts: readonly KeyPart[];
}

/** Has either `column` or `expression`. */
export interface KeyPart extends Span {
  readonly column?: Identifier;
  readonly expression?: Expression;
  readonly prefix?: number;
  readonly descending: boolean;
}

export interface ForeignKey extends Span {
  readonly kind: 'foreign-key';
  readonly constraintName?: Identifier;
  readonly name?: Identifier;
  readonly ifNotExists: boolean;
  readonly columns: readonly Identifier[];
  readonly reference: Reference;
}

export type ReferenceAction = 'restrict' | 'cascade' | 'set null' | 'set default' | 'no action';

/** The span starts at REFERENCES. */
export interface Reference extends Span {
  readonly kind: 'references';
  readonly table: TableName;
  readonly columns: readonly Identifier[];
  readonly onDelete?: ReferenceAction;
  readonly onUpdate?: ReferenceAction;
}

export interface CheckConstraint extends Span {
  readonly kind: 'check';
  readonly constraintName?: Identifier;
  readonly expression: Expression;
}

/** An option of a table or a database. The span includes a leading DEFAULT, and no comma. */
export interface Option extends Span {
  /** In upper case. Every spelling of CHARACTER SET is `CHARSET`. */
  readonly name: string;
  /** Unquoted and decoded, with its case as typed. */
  readonly value: string;
  readonly valueSpan: Span;
}

/** Cutting out the span leaves a statement that a plain server accepts. */
export type ShardingClause = Span &
  (
    | { readonly kind: 'single' }
    | { readonly kind: 'broadcast' }
    | {
        readonly kind: 'sharded';
        readonly databaseFunction?: ShardFunctionCall;
        readonly databaseCount?: number;
        readonly tableFunction?: ShardFunctionCall;
        readonly tableCount?: number;
      }
  );

/** Such as `RANGE_HASH(a, b, 4)`. Neither the name nor the number of arguments has been checked. */
export interface ShardFunctionCall extends Span {
  /** In upper case. */
  readonly name: string;
  readonly columns: readonly Identifier[];
  /** The signed integers that follow the columns. */
  readonly numbers: readonly number[];
}
