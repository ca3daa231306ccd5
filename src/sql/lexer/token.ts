import type { Span } from '../ast/expression.js';

export type TokenType =
  /** Unquoted and free to be a name, though it may be a keyword too. */
  | 'word'
  | 'reserved'
  | 'quoted-name'
  /** `_utf8mb4` and its kin. */
  | 'introducer'
  | 'string'
  /** `N'…'`. */
  | 'national-string'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'hex'
  | 'bit'
  /** `@name` or `@'name'`, which is also the host of an account. */
  | 'at-name'
  | 'symbol'
  | 'invalid'
  | 'end';

export interface Token extends Span {
  readonly type: TokenType;
  /** What the grammar matches on: a symbol, or a possible keyword in upper case. Empty for everything else. */
  readonly key: string;
}
