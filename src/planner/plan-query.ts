import type { Query } from '../sql/ast/query.js';
import type { Analysis } from './analysis/analysis.js';
import { findColocation } from './analysis/colocation.js';
import { finishingNode } from './gathering.js';
import type { Access, Plan } from './plan.js';
import { planMerge } from './plan-merge.js';
import { planReduce } from './plan-reduce.js';
import { planGather, planRoute } from './plan-route.js';

/** Takes the cheapest tier that is certain to be right. */
export function planQuery(analysis: Analysis, query: Query): Plan {
  const access = accessOf(analysis);
  return (
    planRoute(analysis, access) ??
    planColocated(analysis, query, access) ??
    planGather(analysis, access, finishingNode(analysis, analysis.binding.tables))
  );
}

function accessOf({ binding: { tables } }: Analysis): Access {
  if (tables.length === 0) return 'none';
  return tables.some(({ block }) => block.lock) ? 'lock' : 'read';
}

function planColocated(analysis: Analysis, query: Query, access: Access): Plan | undefined {
  const select = query.body;
  const colocation = select.kind === 'select' ? findColocation(analysis) : undefined;
  if (!colocation || select.kind !== 'select') return undefined;
  return (
    planMerge(analysis, query, select, colocation, access) ?? planReduce(analysis, query, select, colocation, access)
  );
}
