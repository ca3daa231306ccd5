import type { NodeConnection } from '../../nodes/node-connection.js';
import type { Settings } from '../../nodes/request.js';
import type { Analysis } from '../../planner/analysis/analysis.js';
import { decodeColumnDefinition } from '../../protocol/column-definition.js';
import type { Expression } from '../../sql/ast/expression.js';
import type { Statement } from '../../sql/ast/statement.js';
import { quoteIdentifier } from '../../sql/quote.js';
import type { Session } from '../session/session.js';
import { READ_BACK_COLUMNS, readBackSql, readBackValue } from '../variables/user-variables.js';

/**
 * Lends a statement's node connections the session's user variables and last insert id, and takes back what it changed.
 * Every variable that a statement names is set first, so it never sees what another client left on the connection.
 */
export class CarriedState {
  readonly #primed = new Set<NodeConnection>();

  private constructor(
    private readonly session: Session,
    private readonly named: readonly string[],
    private readonly assigned: readonly string[],
    private readonly carriesInsertId: boolean,
  ) {}

  static of(session: Session, { statement, binding }: Analysis): CarriedState | undefined {
    const table = statement.kind === 'insert' || statement.kind === 'load-data' ? binding.tables[0]?.table : undefined;
    const nodeDrawsIds =
      table !== undefined && !table.sequence && table.columns.some(({ autoIncrement }) => autoIncrement);
    return CarriedState.over(session, statement, binding.expressions, nodeDrawsIds);
  }

  static over(
    session: Session,
    statement: Statement,
    expressions: readonly Expression[],
    nodeDrawsIds: boolean,
  ): CarriedState | undefined {
    const targets = [
      ...(statement.kind === 'query' ? (statement.into?.variables ?? []) : []),
      ...(statement.kind === 'load-data' ? (statement.columns ?? []) : []),
      ...expressions.flatMap((part) => (part.kind === 'variable-assignment' ? [part.variable] : [])),
    ];
    const namesOf = (parts: readonly Expression[]): string[] => [
      ...new Set(parts.flatMap((part) => (part.kind === 'user-variable' ? [part.name] : []))),
    ];
    const named = namesOf([...expressions, ...targets]);
    const carriesInsertId =
      nodeDrawsIds ||
      expressions.some((part) => part.kind === 'call' && part.name === 'LAST_INSERT_ID' && part.args.length > 0);
    return named.length > 0 || carriesInsertId
      ? new CarriedState(session, named, namesOf(targets), carriesInsertId)
      : undefined;
  }

  prime(connection: NodeConnection, settings: Settings): NodeConnection {
    if (this.#primed.has(connection)) return connection;
    this.#primed.add(connection);
    const { userVariables, diagnostics } = this.session;
    const assignments = this.named.map((name) => `${this.#variableSql(name)} = ${userVariables.get(name).sql}`);
    if (this.carriesInsertId) assignments.push(`last_insert_id = ${diagnostics.lastInsertId}`);
    // Ending the connection keeps the statement behind this one from running with wrong values.
    connection.send(
      { sql: `SET ${assignments.join(', ')}`, settings },
      { columns() {}, row() {}, end() {}, fail: (error) => connection.destroy(error) },
    );
    return connection;
  }

  async readBack(settings: Settings): Promise<void> {
    if (this.assigned.length === 0 && !this.carriesInsertId) return;
    const { userVariables, diagnostics } = this.session;
    const list = [...this.assigned.map((name) => readBackSql(this.#variableSql(name))), 'LAST_INSERT_ID()'];
    const request = { sql: `SELECT ${list.join(', ')}`, settings };
    const replies = await Promise.all([...this.#primed].map((connection) => connection.query(request)));
    // Only one connection has run the part that assigns, and the others still hold the old value.
    for (const [index, name] of this.assigned.entries()) {
      const first = index * READ_BACK_COLUMNS;
      const values = replies.flatMap(({ columns, rows: [row = []] }) =>
        columns[first] ? [readBackValue(decodeColumnDefinition(columns[first]), row.slice(first))] : [],
      );
      const old = userVariables.get(name);
      const value = values.find(({ text }) => text !== old.text) ?? values.find(({ sql }) => sql !== old.sql);
      if (value) userVariables.set(name, value);
    }
    if (!this.carriesInsertId) return;
    const ids = replies.map(({ rows }) => BigInt(String(rows[0]?.at(-1))));
    diagnostics.lastInsertId = ids.find((id) => id !== diagnostics.lastInsertId) ?? diagnostics.lastInsertId;
  }

  #variableSql(name: string): string {
    return this.session.environment.parseOptions.charset.encode(`@${quoteIdentifier(name)}`);
  }
}
