import type { Account } from './account.js';
import type { Expression, Identifier, Span } from './expression.js';
import type { Query, TableName } from './query.js';
import type {
  CheckConstraint,
  ColumnDefinition,
  ForeignKey,
  IndexDefinition,
  Option,
  ShardingClause,
  TableElement,
} from './table-definition.js';

export type DdlStatement =
  | CreateDatabase
  | AlterDatabase
  | DropDatabase
  | CreateTable
  | AlterTable
  | DropTable
  | RenameTable
  | TruncateTable
  | CreateIndex
  | DropIndex
  | CreateView
  | DropView
  | DdlJobCommand
  | TableMaintenance;

/** The options are CHARSET, COLLATE, COMMENT, ENCRYPTION, MODE and the parameters of the DDL engine. */
export interface CreateDatabase extends Span {
  readonly kind: 'create-database';
  readonly ifNotExists: boolean;
  readonly name: Identifier;
  readonly options: readonly Option[];
}

export interface AlterDatabase extends Span {
  readonly kind: 'alter-database';
  readonly name?: Identifier;
  readonly options: readonly Option[];
}

export interface DropDatabase extends Span {
  readonly kind: 'drop-database';
  readonly ifExists: boolean;
  readonly name: Identifier;
}

export interface CreateTable extends Span {
  readonly kind: 'create-table';
  readonly temporary: boolean;
  readonly ifNotExists: boolean;
  readonly table: TableName;
  readonly like?: TableName;
  readonly elements: readonly TableElement[];
  /** The parentheses around `elements`, where there are any. */
  readonly elementsSpan?: Span;
  readonly options: readonly Option[];
  /** May stand before, among or after the options, or after `select`. */
  readonly sharding?: ShardingClause;
  /** The span starts at IGNORE, REPLACE, AS or the query's first token or parenthesis. */
  readonly select?: Span & { readonly duplicates?: 'ignore' | 'replace'; readonly query: Query };
}

export interface AlterTable extends Span {
  readonly kind: 'alter-table';
  readonly ignore: boolean;
  readonly ifExists: boolean;
  readonly table: TableName;
  readonly actions: readonly AlterAction[];
}

export type ColumnPosition = Span &
  ({ readonly kind: 'first' } | { readonly kind: 'after'; readonly column: Identifier });

/** The span leaves out the commas between actions. `ifExists` and `ifNotExists` are MariaDB's. */
export type AlterAction = Span &
  (
    | {
        /** ADD [COLUMN], of one column or of a list in parentheses. */
        readonly kind: 'add-columns';
        readonly ifNotExists: boolean;
        readonly columns: readonly ColumnDefinition[];
        readonly position?: ColumnPosition;
      }
    | { readonly kind: 'add-index'; readonly index: IndexDefinition }
    | { readonly kind: 'add-foreign-key'; readonly foreignKey: ForeignKey }
    | { readonly kind: 'add-check'; readonly check: CheckConstraint }
    | {
        /** CHANGE, and MODIFY, where `name` is `column.name`. */
        readonly kind: 'change-column';
        readonly ifExists: boolean;
        readonly name: Identifier;
        readonly column: ColumnDefinition;
        readonly position?: ColumnPosition;
      }
    /** Without `value`, DROP DEFAULT. */
    | { readonly kind: 'column-default'; readonly name: Identifier; readonly value?: Expression }
    | { readonly kind: 'column-visibility' | 'index-visibility'; readonly name: Identifier; readonly visible: boolean }
    | { readonly kind: 'check-enforcement'; readonly name: Identifier; readonly enforced: boolean }
    | {
        /** DROP CHECK is `drop-constraint`. */
        readonly kind: 'drop-column' | 'drop-index' | 'drop-foreign-key' | 'drop-constraint';
        readonly ifExists: boolean;
        readonly name: Identifier;
      }
    | { readonly kind: 'drop-primary-key' }
    | { readonly kind: 'rename-column' | 'rename-index'; readonly name: Identifier; readonly to: Identifier }
    | { readonly kind: 'rename-table'; readonly to: TableName }
    | { readonly kind: 'convert-charset'; readonly charset: Identifier; readonly collation?: Identifier }
    | { readonly kind: 'options'; readonly options: readonly Option[] }
    | { readonly kind: 'keys'; readonly enable: boolean }
    | { readonly kind: 'order-by'; readonly columns: readonly Identifier[] }
    | { readonly kind: 'force' }
    /** ALGORITHM, LOCK, and WITH or WITHOUT VALIDATION: how to alter, not what. */
    | { readonly kind: 'method' }
  );

export interface DropTable extends Span {
  readonly kind: 'drop-table';
  readonly temporary: boolean;
  readonly ifExists: boolean;
  readonly tables: readonly TableName[];
}

export interface RenameTable extends Span {
  readonly kind: 'rename-table';
  readonly renames: readonly { readonly from: TableName; readonly to: TableName }[];
}

export interface TruncateTable extends Span {
  readonly kind: 'truncate-table';
  readonly table: TableName;
}

export interface CreateIndex extends Span {
  readonly kind: 'create-index';
  readonly table: TableName;
  /** Its span runs from the word after CREATE to the last index option, so it holds `ON table`. */
  readonly index: IndexDefinition & { readonly name: Identifier };
}

export interface DropIndex extends Span {
  readonly kind: 'drop-index';
  readonly ifExists: boolean;
  readonly name: Identifier;
  readonly table: TableName;
}

export interface CreateView extends Span {
  readonly kind: 'create-view';
  /** `replace` is CREATE OR REPLACE; `alter` is ALTER VIEW. */
  readonly mode: 'create' | 'replace' | 'alter';
  readonly ifNotExists: boolean;
  readonly algorithm?: 'undefined' | 'merge' | 'temptable';
  readonly definer?: Account;
  readonly security?: 'definer' | 'invoker';
  readonly view: TableName;
  readonly columns?: readonly Identifier[];
  readonly query: Query;
  readonly checkOption?: 'cascaded' | 'local';
}

export interface DropView extends Span {
  readonly kind: 'drop-view';
  readonly ifExists: boolean;
  readonly views: readonly TableName[];
}

/** RECOVER, ROLLBACK, CANCEL and REMOVE DDL. REMOVE takes `all-pending` and `all-completed`, the others `all`. */
export interface DdlJobCommand extends Span {
  readonly kind: 'ddl-job';
  readonly action: 'recover' | 'rollback' | 'cancel' | 'remove';
  readonly jobs: readonly bigint[] | 'all' | 'all-pending' | 'all-completed';
}

export interface TableMaintenance extends Span {
  readonly kind: 'table-maintenance';
  readonly action: 'check' | 'analyze' | 'optimize';
  readonly tables: readonly TableName[];
}
