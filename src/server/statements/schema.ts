import { underTableLocks } from '../locks/statement-tables.js';
import { runSchemaStatement } from '../schema/dispatch.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { Outcome } from '../statement-context.js';
import { statementContext } from './context.js';

/** Runs DDL on stored objects, or a listing of them. */
export async function runSchema(session: Session, invocation: Invocation): Promise<Outcome> {
  const { parsed } = invocation;
  const run = (): Promise<Outcome> => runSchemaStatement(parsed, statementContext(session, invocation));
  if (parsed.statement.kind === 'show') return run();
  // A job has no time limit of its own: it takes as long as its tables are large.
  if (parsed.hints.socketTimeoutMs === undefined) session.activity.timeLimitMs = 0;
  await session.commit();
  return underTableLocks(session, invocation, () => session.transaction.changeSchema(run));
}
