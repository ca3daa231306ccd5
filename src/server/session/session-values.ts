import type { SessionValue } from '../../planner/context.js';
import type { Call, SystemVariable } from '../../sql/ast/expression.js';
import { versionFor } from '../binlog/facts.js';
import { readOwned } from '../variables/owned-variables.js';
import { sessionLiteral } from '../variables/value.js';
import type { Session } from './session.js';

function currentUser({ principal }: Session): string {
  return `${principal.user}@${principal.host}`;
}

function connectedUser({ client }: Session): string {
  return `${client.user}@${client.host}`;
}

/** A bigint is unsigned. */
const FUNCTIONS: Readonly<Record<string, (session: Session) => string | number | bigint | null>> = {
  DATABASE: ({ database }) => database ?? null,
  SCHEMA: ({ database }) => database ?? null,
  USER: connectedUser,
  SESSION_USER: connectedUser,
  SYSTEM_USER: connectedUser,
  CURRENT_USER: currentUser,
  CURRENT_ROLE: () => 'NONE',
  VERSION: ({ instance, client }) => versionFor(client.program, instance.version),
  CONNECTION_ID: ({ client }) => BigInt(client.connectionId),
  LAST_INSERT_ID: ({ diagnostics }) => diagnostics.lastInsertId,
  ROW_COUNT: ({ diagnostics }) => diagnostics.rowCount,
  FOUND_ROWS: ({ diagnostics }) => diagnostics.foundRows,
};

/** The value of a function or variable that a pooled connection would get wrong. */
export function sessionValue(session: Session, expression: Call | SystemVariable): SessionValue | undefined {
  const value =
    expression.kind === 'system-variable'
      ? readOwned(session, expression.name, expression.scope)
      : expression.args.length === 0 && Object.hasOwn(FUNCTIONS, expression.name)
        ? FUNCTIONS[expression.name]?.(session)
        : undefined;
  return value === undefined ? undefined : sessionLiteral(value);
}
