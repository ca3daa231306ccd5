import type { ByteString } from '../../charset/charset.js';
import type { OrderItem, Query, WindowSpec } from './query.js';

/** Byte offsets into the parsed text; `end` is exclusive. An expression's span includes its enclosing parentheses. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** `name` is unquoted and decoded, with its case as typed. */
export interface Identifier extends Span {
  readonly name: string;
}

export type Expression =
  | Literal
  | Parameter
  | ColumnReference
  | UserVariable
  | SystemVariable
  | VariableAssignment
  | Unary
  | Binary
  | Logical
  | Is
  | Between
  | InList
  | InQuery
  | Quantified
  | Exists
  | Subquery
  | Row
  | Case
  | Call
  | Cast
  | Collate
  | Interval
  | Match
  | Default
  | NextValue;

export interface Literal extends Span {
  readonly kind: 'literal';
  readonly type: 'null' | 'boolean' | 'integer' | 'decimal' | 'float' | 'string' | 'hex' | 'bit' | 'temporal';
  /** Numbers: unsigned, as typed. Booleans: `1` or `0`. The rest: the bytes meant, adjacent strings joined. */
  readonly value: ByteString;
  /** The introducer without its underscore, in lower case; `utf8mb3` for `N'…'`. */
  readonly charset?: string;
  readonly temporalType?: 'date' | 'time' | 'timestamp';
}

export interface Parameter extends Span {
  readonly kind: 'parameter';
  /** Counted from 0 in text order. */
  readonly index: number;
}

export interface ColumnReference extends Span {
  readonly kind: 'column';
  readonly database?: Identifier;
  readonly table?: Identifier;
  readonly column: Identifier;
}

export interface UserVariable extends Span {
  readonly kind: 'user-variable';
  /** In lower case. */
  readonly name: string;
}

export interface SystemVariable extends Span {
  readonly kind: 'system-variable';
  readonly scope?: 'global' | 'session';
  /** In lower case. */
  readonly name: string;
}

export interface VariableAssignment extends Span {
  readonly kind: 'variable-assignment';
  readonly variable: UserVariable;
  readonly value: Expression;
}

export interface Unary extends Span {
  readonly kind: 'unary';
  /** `!` is `not`. */
  readonly operator: '-' | '+' | '~' | 'not' | 'binary';
  readonly operand: Expression;
}

export type ComparisonOperator = '=' | '<=>' | '<>' | '<' | '<=' | '>' | '>=';

export interface Binary extends Span {
  readonly kind: 'binary';
  /** `!=` is `<>`, MOD is `%`, RLIKE is `regexp`, and `||` under PIPES_AS_CONCAT is `concat`. */
  readonly operator:
    | ComparisonOperator
    | ('+' | '-' | '*' | '/' | '%' | 'div' | '|' | '&' | '^' | '<<' | '>>' | 'concat' | '->' | '->>')
    | ('like' | 'not like' | 'regexp' | 'not regexp' | 'sounds like' | 'member of');
  readonly left: Expression;
  readonly right: Expression;
  readonly escape?: Expression;
}

/** A run of one operator is one node, so that long generated conditions do not nest. */
export interface Logical extends Span {
  readonly kind: 'logical';
  readonly operator: 'and' | 'or' | 'xor';
  readonly operands: readonly Expression[];
}

export interface Is extends Span {
  readonly kind: 'is';
  readonly negated: boolean;
  readonly operand: Expression;
  readonly test: 'null' | 'true' | 'false' | 'unknown';
}

export interface Between extends Span {
  readonly kind: 'between';
  readonly negated: boolean;
  readonly operand: Expression;
  readonly low: Expression;
  readonly high: Expression;
}

export interface InList extends Span {
  readonly kind: 'in-list';
  readonly negated: boolean;
  readonly operand: Expression;
  readonly values: readonly Expression[];
}

export interface InQuery extends Span {
  readonly kind: 'in-query';
  readonly negated: boolean;
  readonly operand: Expression;
  readonly query: Query;
}

export interface Quantified extends Span {
  readonly kind: 'quantified';
  readonly operator: ComparisonOperator;
  readonly quantifier: 'any' | 'all';
  readonly operand: Expression;
  readonly query: Query;
}

export interface Exists extends Span {
  readonly kind: 'exists';
  readonly query: Query;
}

export interface Subquery extends Span {
  readonly kind: 'subquery';
  readonly query: Query;
}

export interface Row extends Span {
  readonly kind: 'row';
  readonly values: readonly Expression[];
}

export interface Case extends Span {
  readonly kind: 'case';
  readonly operand?: Expression;
  readonly branches: readonly { readonly when: Expression; readonly result: Expression }[];
  readonly otherwise?: Expression;
}

/**
 * Any function, also those with a syntax of their own (TRIM, EXTRACT, GROUP_CONCAT, `VALUES(c)`, `DEFAULT(c)`) or
 * without parentheses (CURRENT_USER). Keywords among the arguments, such as units, are not in `args`.
 */
export interface Call extends Span {
  readonly kind: 'call';
  /** In upper case. */
  readonly name: string;
  /** The qualifier of a stored function. */
  readonly database?: Identifier;
  /** Empty for `COUNT(*)`. */
  readonly args: readonly Expression[];
  readonly distinct: boolean;
  readonly orderBy?: readonly OrderItem[];
  readonly over?: WindowSpec;
}

/** CAST and both forms of CONVERT. */
export interface Cast extends Span {
  readonly kind: 'cast';
  readonly operand: Expression;
  /** The type's first word in upper case; `CHAR` for CONVERT … USING. */
  readonly type: string;
  readonly typeSpan: Span;
}

export interface Collate extends Span {
  readonly kind: 'collate';
  readonly operand: Expression;
  readonly collation: Identifier;
}

export interface Interval extends Span {
  readonly kind: 'interval';
  readonly value: Expression;
  readonly unit: string;
}

export interface Match extends Span {
  readonly kind: 'match';
  readonly columns: readonly ColumnReference[];
  readonly against: Expression;
  readonly mode: 'natural' | 'boolean' | 'expansion';
}

/** The bare keyword, as a whole value in INSERT, UPDATE or SET. */
export interface Default extends Span {
  readonly kind: 'default';
}

/** `sequence.NEXTVAL`. */
export interface NextValue extends Span {
  readonly kind: 'next-value';
  readonly database?: Identifier;
  readonly sequence: Identifier;
}
