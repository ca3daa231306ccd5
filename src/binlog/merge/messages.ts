import type { NodeOptions } from '../../nodes/node-options.js';
import type { Position } from '../codec/position.js';
import type { Authorship } from '../store/log-writer.js';

/** What the merge's thread starts with. The rest is in the directory's checkpoint. */
export interface MergeSettings extends Authorship {
  readonly directory: string;
  readonly maxFileBytes: number;
  readonly metaSchema: string;
  readonly nodes: readonly { readonly options: NodeOptions; readonly nodeSchema: string }[];
  /** How long a prepared branch may lack an outcome before the nodes are asked about it. */
  readonly auditMs: number;
}

export type ToMerge =
  /** Asks for a `published` that has reached this timestamp. */
  | { readonly kind: 'reach'; readonly stamp: bigint }
  | { readonly kind: 'rotate' }
  /** Answers `audit` with those of its transactions that no node held prepared, and a timestamp drawn afterwards. */
  | { readonly kind: 'settled'; readonly transactionIds: readonly string[]; readonly stamp: bigint };

export type FromMerge =
  /** The log is durable up to `end`, and holds every transaction that was confirmed before `reached` was drawn. */
  | { readonly kind: 'published'; readonly end: Position; readonly reached: bigint }
  /** The node's log must show this timestamp, or a later one. */
  | { readonly kind: 'beat'; readonly nodeId: string; readonly stamp: bigint }
  | { readonly kind: 'audit'; readonly transactionIds: readonly string[] }
  | { readonly kind: 'warning'; readonly message: string }
  | { readonly kind: 'halted'; readonly reason: string };
