import type { Expression, Identifier, Literal, Span, UserVariable } from './expression.js';
import type { TableName } from './query.js';

export type SessionStatement =
  | Use
  | SetVariables
  | SetTransaction
  | Begin
  | EndTransaction
  | Savepoint
  | LockTables
  | UnlockTables
  | Prepare
  | Execute
  | Deallocate
  | Kill
  | Flush
  | PurgeBinaryLogs
  | ClearSlow;

export interface Use extends Span {
  readonly kind: 'use';
  readonly database: Identifier;
}

export interface SetVariables extends Span {
  readonly kind: 'set';
  readonly assignments: readonly SetAssignment[];
}

/** A bare name given to a system variable, such as `ON` or `utf8mb4`. It stands for its own text. */
export interface Word extends Identifier {
  readonly kind: 'word';
}

export type SetAssignment = Span &
  (
    | { readonly kind: 'user-variable'; readonly variable: UserVariable; readonly value: Expression }
    | {
        readonly kind: 'system-variable';
        /**
         * Absent when none was written. A GLOBAL or SESSION keyword carries over to the bare names after it.
         * PERSIST and PERSIST_ONLY are `global`.
         */
        readonly scope?: 'global' | 'session';
        /** Written with `@@`, which without a scope sets a transaction characteristic for the next one only. */
        readonly prefixed: boolean;
        /** In lower case; may hold a dot, as `trans.policy` does. */
        readonly name: string;
        readonly value: Expression | Word;
      }
    /** Names are in lower case. An absent `charset` is DEFAULT. */
    | { readonly kind: 'names'; readonly charset?: string; readonly collation?: string }
    | { readonly kind: 'charset'; readonly charset?: string }
  );

export type IsolationLevel = 'READ UNCOMMITTED' | 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';

export interface SetTransaction extends Span {
  readonly kind: 'set-transaction';
  /** Absent for the next transaction only. */
  readonly scope?: 'global' | 'session';
  readonly isolation?: IsolationLevel;
  readonly readOnly?: boolean;
  /** SET TRANSACTION POLICY n. */
  readonly policy?: number;
}

export interface Begin extends Span {
  readonly kind: 'begin';
  readonly readOnly?: boolean;
  readonly consistentSnapshot: boolean;
}

/** `chain` and `release` are absent unless written, with or without NO. */
export interface EndTransaction extends Span {
  readonly kind: 'commit' | 'rollback';
  readonly chain?: boolean;
  readonly release?: boolean;
}

export interface Savepoint extends Span {
  readonly kind: 'savepoint' | 'rollback-to-savepoint' | 'release-savepoint';
  readonly name: Identifier;
}

export interface LockTables extends Span {
  readonly kind: 'lock-tables';
  readonly locks: readonly {
    readonly table: TableName;
    readonly alias?: Identifier;
    readonly mode: 'read' | 'write';
  }[];
}

export interface UnlockTables extends Span {
  readonly kind: 'unlock-tables';
}

export interface Prepare extends Span {
  readonly kind: 'prepare';
  readonly name: Identifier;
  readonly source: Literal | UserVariable;
}

export interface Execute extends Span {
  readonly kind: 'execute';
  readonly name: Identifier;
  readonly using: readonly (Literal | UserVariable)[];
}

export interface Deallocate extends Span {
  readonly kind: 'deallocate';
  readonly name: Identifier;
}

export interface Kill extends Span {
  readonly kind: 'kill';
  readonly target: 'connection' | 'query';
  readonly id: Expression;
}

export interface Flush extends Span {
  readonly kind: 'flush';
  /** Upper-case words with single spaces, such as `BINARY LOGS` or `PRIVILEGES`. TABLE is `TABLES`. */
  readonly targets: readonly string[];
  readonly tables: readonly TableName[];
  readonly withReadLock: boolean;
}

/** Has either `to` or `before`. */
export interface PurgeBinaryLogs extends Span {
  readonly kind: 'purge-binary-logs';
  readonly to?: string;
  readonly before?: Expression;
}

export interface ClearSlow extends Span {
  readonly kind: 'clear-slow';
}
