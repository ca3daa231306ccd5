import type { Span } from './expression.js';
import type { TableName } from './query.js';

export type SequenceType = 'group' | 'simple' | 'time' | 'new';

export interface SequenceOptions {
  readonly startWith?: bigint;
  readonly incrementBy?: bigint;
  readonly maxValue?: bigint;
  readonly cycle?: boolean;
  readonly unitCount?: bigint;
  readonly unitIndex?: bigint;
  readonly innerStep?: bigint;
}

export interface CreateSequence extends Span {
  readonly kind: 'create-sequence';
  readonly ifNotExists: boolean;
  readonly name: TableName;
  readonly type?: SequenceType;
  readonly options: SequenceOptions;
}

export interface AlterSequence extends Span {
  readonly kind: 'alter-sequence';
  readonly name: TableName;
  readonly changeTo?: SequenceType;
  readonly options: SequenceOptions;
}

export interface DropSequence extends Span {
  readonly kind: 'drop-sequence';
  readonly ifExists: boolean;
  readonly name: TableName;
}

export type SequenceStatement = CreateSequence | AlterSequence | DropSequence;
