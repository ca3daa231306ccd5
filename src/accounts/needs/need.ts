import type { Expression } from '../../sql/ast/expression.js';
import type { TableName } from '../../sql/ast/query.js';
import { PRIVILEGES, type Privilege } from '../account.js';

/** Any one of these will do. A refusal names the first. */
export type AnyOf = readonly [Privilege, ...Privilege[]];

/** One thing that a statement asks of its account. An absent `database` is the current one. */
export type Need =
  | { readonly kind: 'table'; readonly database?: string; readonly table: string; readonly anyOf: AnyOf }
  /** The table's definition, without its rows or what a view reads. */
  | { readonly kind: 'definition'; readonly database?: string; readonly table: string; readonly anyOf: AnyOf }
  | { readonly kind: 'database'; readonly database?: string; readonly anyOf: AnyOf }
  | { readonly kind: 'sequence'; readonly database?: string; readonly name: string; readonly privilege: Privilege }
  | { readonly kind: 'next-value'; readonly database?: string; readonly name: string }
  | { readonly kind: 'use' | 'administer'; readonly database?: string }
  /** `action` completes "only … may". */
  | { readonly kind: 'root' | 'administrator'; readonly action: string }
  | { readonly kind: 'create-or-drop-database'; readonly database: string }
  | { readonly kind: 'replication'; readonly privilege: 'slave' | 'client' };

/** Everything that a statement touches. */
export class Footprint {
  readonly needs: Need[] = [];
  /** Every expression and part of one, but for literals. */
  readonly expressions: Expression[] = [];

  add(need: Need): void {
    this.needs.push(need);
  }

  /** Needs each of the privileges on the rows of a table or view. */
  rows({ database, table }: TableName, ...privileges: readonly Privilege[]): void {
    for (const privilege of privileges)
      this.add({ kind: 'table', database: database?.name, table: table.name, anyOf: [privilege] });
  }

  /** Needs each of the privileges on a table or view itself. Given none, any privilege will do. */
  definition({ database, table }: TableName, ...privileges: readonly Privilege[]): void {
    const choices: readonly AnyOf[] = privileges.length === 0 ? [PRIVILEGES] : privileges.map((each) => [each]);
    for (const anyOf of choices) this.add({ kind: 'definition', database: database?.name, table: table.name, anyOf });
  }
}

/** Ends a switch over every kind, so that a kind added to the grammar is refused until it has a rule. */
export function unknownKind(node: never): never {
  throw new Error(`No privilege rule covers ${(node as { kind: string }).kind}`);
}
