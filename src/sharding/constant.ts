/** A value that a statement gives for a shard key, or that was read back from one. */
export type Constant =
  | { readonly kind: 'null' }
  /** Signed integer or decimal digits. */
  | { readonly kind: 'exact'; readonly text: string }
  | { readonly kind: 'approximate'; readonly value: number }
  /** A string without a COLLATE of its own. A typed date or time may pass as text only for a date column. */
  | { readonly kind: 'text'; readonly value: string }
  /** A hex literal or a binary string. */
  | { readonly kind: 'bytes'; readonly value: Buffer };

export interface Bound {
  readonly value: Constant;
  readonly inclusive: boolean;
}

export interface KeyRange {
  readonly kind: 'range';
  readonly low?: Bound;
  readonly high?: Bound;
}

/** What a WHERE clause demands of one key column. A null among `values` stands for IS NULL. */
export type KeyCondition = { readonly kind: 'values'; readonly values: readonly Constant[] } | KeyRange;

/** The session state that decides how a node reads a constant. */
export interface KeyContext {
  /** The session's time zone, when it is a fixed offset. */
  readonly utcOffsetMinutes: number | undefined;
  readonly strict: boolean;
}
