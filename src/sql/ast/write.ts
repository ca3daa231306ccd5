import type { ColumnReference, Expression, Identifier, Literal, Span, UserVariable } from './expression.js';
import type { Limit, OrderBy, Query, TableExpression, TableName, TableReference, Values, With } from './query.js';

export interface Assignment extends Span {
  readonly column: ColumnReference;
  readonly value: Expression;
}

/** INSERT and REPLACE. */
export interface Insert extends Span {
  readonly kind: 'insert';
  readonly replace: boolean;
  readonly ignore: boolean;
  readonly table: TableReference;
  /** The span includes the parentheses. */
  readonly columns?: Span & { readonly names: readonly ColumnReference[] };
  /** Spans start at VALUES, SET, or the query's first token or parenthesis. */
  readonly source:
    | Values
    | (Span & { readonly kind: 'set'; readonly assignments: readonly Assignment[] })
    | (Span & { readonly kind: 'insert-query'; readonly query: Query });
  /** `AS new [(columns)]`. */
  readonly rowAlias?: Span & { readonly name: Identifier; readonly columns?: readonly Identifier[] };
  /** The span starts at ON. */
  readonly onDuplicate?: Span & { readonly assignments: readonly Assignment[] };
}

export interface Update extends Span {
  readonly kind: 'update';
  readonly with?: With;
  readonly ignore: boolean;
  readonly from: TableExpression;
  readonly assignments: readonly Assignment[];
  readonly where?: Expression;
  readonly orderBy?: OrderBy;
  readonly limit?: Limit;
}

export interface Delete extends Span {
  readonly kind: 'delete';
  readonly with?: With;
  readonly ignore: boolean;
  /** The tables or aliases to delete from in the multi-table forms, without any `.*`. */
  readonly targets?: readonly TableName[];
  readonly from: TableExpression;
  readonly where?: Expression;
  readonly orderBy?: OrderBy;
  readonly limit?: Limit;
}

export interface LoadData extends Span {
  readonly kind: 'load-data';
  readonly local: boolean;
  readonly file: Literal;
  readonly duplicates?: Span & { readonly action: 'replace' | 'ignore' };
  readonly table: TableReference;
  readonly charset?: Identifier;
  readonly columns?: readonly (ColumnReference | UserVariable)[];
  readonly assignments: readonly Assignment[];
}
