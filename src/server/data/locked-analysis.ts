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
  purpose: 'run' | 'describe',
): Promise<Analysis> {
  const { catalog, systemSchema } = session.instance;
  for (;;) {
    const analysis = analyse(statement, invocation.parsed.text, planContext(session, invocation));
    const busy = analysis.binding.tables.find(({ table }) => !catalog.tableLocks.tryShare(session, table));
    if (!busy && analysis.binding.systemTables.length === 0) return analysis;
    if (!busy) return systemSchema.inline(session, analysis, purpose === 'run' ? invocation : undefined);
    await catalog.tableLocks.share(session, busy.table, session.activity.signal);
    session.authorize(invocation);
  }
}
