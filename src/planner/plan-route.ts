import type { Analysis } from './analysis/analysis.js';
import { planGathering } from './gathering.js';
import type { Access, Gather, Route } from './plan.js';

/** The first of these nodes that has all that the statement needs, each table in one piece. */
export function planRoute(
  analysis: Analysis,
  access: Access,
  nodeIds: readonly string[] = analysis.context.nodeIds,
): Route | undefined {
  const { binding, source, statement } = analysis;
  for (const nodeId of nodeIds) {
    const shards = binding.tables.map((relation) => analysis.wholeOn(relation, nodeId));
    if (!shards.every((shard) => shard !== undefined)) continue;
    const edits = binding.tables.flatMap((relation, index) =>
      shards[index] ? source.onShard(relation, shards[index]) : [],
    );
    return { kind: 'route', access, nodeId, shards, sql: source.render(statement, edits) };
  }
  return undefined;
}

export function planGather(analysis: Analysis, access: Access, nodeId: string): Gather {
  const { gathering, edits } = planGathering(analysis, nodeId, analysis.binding.tables);
  return { kind: 'gather', access, gathering, sql: analysis.source.render(analysis.statement, edits) };
}

/** A write whose targets are all on one node, each in one physical table. */
export function planLocalWrite(analysis: Analysis, nodeId: string): Route | Gather {
  return planRoute(analysis, 'write', [nodeId]) ?? planGather(analysis, 'write', nodeId);
}
