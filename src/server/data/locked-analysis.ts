import type { Analysis } from '../../planner/analysis/analysis.js';
import type { DataStatement } from '../../planner/analysis/binder.js';
import { analyse } from '../../planner/planner.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import { planContext } from './plan-context.js';

/** Analyses a statement against a schema that DDL can no longer take away from it. */
export async function lockedAnalysis(
  session: Session,
  invocation: Invocation,
  statement: DataStatement,
): Promise<Analysis> {
  const { catalog } = session.instance;
  for (;;) {
    const analysis = analyse(statement, invocation.parsed.text, planContext(session, invocation));
    const busy = analysis.binding.tables.find(({ table }) => !catalog.tableLocks.tryShare(session, table));
    if (!busy) return analysis;
    await catalog.tableLocks.share(session, busy.table, session.activity.signal);
    session.authorize(invocation);
  }
}
