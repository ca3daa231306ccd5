import type { ByteString } from '../charset/charset.js';

/** An OK packet, or the packet that ends a result set. */
export interface Ok {
  readonly affectedRows: number;
  /** As an unsigned 64-bit value. */
  readonly insertId: bigint;
  readonly status: number;
  readonly warnings: number;
  readonly info: ByteString;
}

/** Something that a statement has set in its session. A schema without a name means that there is none. */
export type StateChange =
  | { readonly kind: 'variable'; readonly name: ByteString; readonly value: ByteString }
  | { readonly kind: 'schema'; readonly name: ByteString };

/** Names are bytes in the session's result character set. */
export interface ColumnDefinition {
  readonly schema: ByteString;
  readonly table: ByteString;
  readonly originalTable: ByteString;
  readonly name: ByteString;
  readonly originalName: ByteString;
  readonly collationId: number;
  readonly length: number;
  readonly type: number;
  readonly flags: number;
  readonly decimals: number;
}

/** One argument of COM_STMT_EXECUTE. Long data arrives here already joined. */
export interface BoundParameter {
  readonly type: number;
  readonly unsigned: boolean;
  /** The binary-protocol value without its length prefix. */
  readonly value: Buffer | null;
}

/** How a result's rows are encoded: `binary` answers a prepared statement. */
export type RowFormat = 'text' | 'binary';
