import type { Expression, Identifier, Literal, Parameter, Span, UserVariable } from './expression.js';

export interface TableName extends Span {
  readonly database?: Identifier;
  readonly table: Identifier;
}

/** A body with the clauses that apply to the whole of it. The span leaves out enclosing parentheses. */
export interface Query extends Span {
  readonly kind: 'query';
  readonly with?: With;
  /** A `Query` here was written in parentheses. */
  readonly body: QueryBody;
  readonly orderBy?: OrderBy;
  readonly limit?: Limit;
  readonly lock?: Lock;
  /** On the outermost query only, wherever it was written. */
  readonly into?: Into;
}

export type QueryBody = Select | SetOperation | Values | Query;

export interface With extends Span {
  readonly recursive: boolean;
  readonly tables: readonly CommonTable[];
}

export interface CommonTable extends Span {
  readonly name: Identifier;
  readonly columns?: readonly Identifier[];
  readonly query: Query;
}

/** From SELECT to the end of the WINDOW clause. */
export interface Select extends Span {
  readonly kind: 'select';
  readonly distinct: boolean;
  readonly distinctWord?: Span;
  readonly calcFoundRows?: Span;
  readonly items: readonly SelectItem[];
  /** Absent for FROM DUAL too. Commas are inner joins without a condition. */
  readonly from?: TableExpression;
  readonly where?: Expression;
  readonly groupBy?: GroupBy;
  readonly having?: Expression;
  readonly windows: readonly { readonly name: Identifier; readonly spec: WindowSpec }[];
}

/** A left-to-right run of operands; `operators[i]` stands between `operands[i]` and `operands[i + 1]`. */
export interface SetOperation extends Span {
  readonly kind: 'set-operation';
  readonly operands: readonly QueryBody[];
  readonly operators: readonly { readonly name: 'union' | 'intersect' | 'except'; readonly all: boolean }[];
}

export interface Values extends Span {
  readonly kind: 'values';
  readonly rows: readonly ValuesRow[];
}

/** The span runs from the opening parenthesis to the closing one. */
export interface ValuesRow extends Span {
  readonly values: readonly Expression[];
  /**
   * Set on the later rows of a long list when they hold only literals, signed or not, and DEFAULT. Such a row parses
   * its `values` anew when they are read, so skip it where literals do not matter, and do not keep them.
   */
  readonly literalsOnly?: true;
}

export type SelectItem = Star | SelectExpression;

export interface Star extends Span {
  readonly kind: 'star';
  readonly database?: Identifier;
  readonly table?: Identifier;
}

export interface SelectExpression extends Span {
  readonly kind: 'item';
  readonly expression: Expression;
  readonly alias?: Identifier;
}

/** The spans of this and the following clauses include their keywords. */
export interface GroupBy extends Span {
  readonly items: readonly OrderItem[];
  readonly rollup: boolean;
}

export interface OrderBy extends Span {
  readonly items: readonly OrderItem[];
}

export interface Limit extends Span {
  readonly count: Literal | Parameter;
  readonly offset?: Literal | Parameter;
}

export interface Lock extends Span {
  readonly mode: 'update' | 'share';
  readonly of: readonly TableName[];
  readonly wait?: 'nowait' | 'skip locked';
}

export interface Into extends Span {
  readonly variables: readonly UserVariable[];
}

export interface OrderItem extends Span {
  readonly expression: Expression;
  readonly descending: boolean;
}

export interface WindowSpec extends Span {
  readonly base?: Identifier;
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly OrderItem[];
  readonly frameBounds: readonly Expression[];
}

/** Spans include enclosing parentheses only in a `Join`'s or a `DerivedTable`'s own span. */
export type TableExpression = TableReference | DerivedTable | TableFunction | Join;

export interface TableReference extends Span {
  readonly kind: 'table';
  readonly name: TableName;
  readonly partitions?: Span;
  readonly alias?: Identifier;
  readonly indexHints?: Span & { readonly indexes: readonly Identifier[] };
}

export interface DerivedTable extends Span {
  readonly kind: 'derived';
  readonly lateral: boolean;
  readonly query: Query;
  readonly alias: Identifier;
  readonly columns?: readonly Identifier[];
}

/** JSON_TABLE. */
export interface TableFunction extends Span {
  readonly kind: 'table-function';
  readonly args: readonly Expression[];
  readonly alias: Identifier;
  readonly columns: readonly Identifier[];
}

export interface Join extends Span {
  readonly kind: 'join';
  readonly type: 'inner' | 'left' | 'right';
  readonly natural: boolean;
  readonly left: TableExpression;
  readonly right: TableExpression;
  readonly on?: Expression;
  readonly using?: readonly Identifier[];
}
