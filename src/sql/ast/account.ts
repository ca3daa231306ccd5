import type { Identifier, Span } from './expression.js';

export type Account = Span &
  (
    | { readonly kind: 'current-user' }
    /** `host` is `%` when none was written. */
    | { readonly kind: 'named'; readonly user: string; readonly host: string }
  );

/** IDENTIFIED …. `password` is in clear; `hash` comes from BY PASSWORD or AS. */
export interface Identification extends Span {
  readonly plugin?: string;
  readonly password?: string;
  readonly hash?: string;
}

export interface AccountSpecification extends Span {
  readonly account: Account;
  readonly identification?: Identification;
}

export interface Privilege extends Span {
  /** Upper-case words with single spaces, such as `REPLICATION SLAVE` or `GRANT OPTION`. ALL PRIVILEGES is `ALL`. */
  readonly name: string;
  readonly columns?: readonly Identifier[];
}

/** An absent `database` is the current one. */
export type PrivilegeLevel = Span &
  (
    | { readonly kind: 'global' }
    | { readonly kind: 'database'; readonly database?: Identifier }
    | { readonly kind: 'table'; readonly database?: Identifier; readonly table: Identifier }
  );

export interface CreateUser extends Span {
  readonly kind: 'create-user';
  readonly ifNotExists: boolean;
  readonly users: readonly AccountSpecification[];
}

export interface AlterUser extends Span {
  readonly kind: 'alter-user';
  readonly ifExists: boolean;
  readonly users: readonly AccountSpecification[];
}

export interface DropUser extends Span {
  readonly kind: 'drop-user';
  readonly ifExists: boolean;
  readonly accounts: readonly Account[];
}

/** Both `= PASSWORD('…')` and `= '…'` give the password in clear. */
export interface SetPassword extends Span {
  readonly kind: 'set-password';
  readonly account?: Account;
  readonly password: string;
}

export interface Grant extends Span {
  readonly kind: 'grant';
  readonly privileges: readonly Privilege[];
  readonly level: PrivilegeLevel;
  readonly users: readonly AccountSpecification[];
  readonly withGrantOption: boolean;
}

export interface Revoke extends Span {
  readonly kind: 'revoke';
  readonly privileges: readonly Privilege[];
  readonly level: PrivilegeLevel;
  readonly accounts: readonly Account[];
}

/** REVOKE ALL PRIVILEGES, GRANT OPTION FROM …. */
export interface RevokeAll extends Span {
  readonly kind: 'revoke-all';
  readonly accounts: readonly Account[];
}

export type AccountStatement = CreateUser | AlterUser | DropUser | SetPassword | Grant | Revoke | RevokeAll;
