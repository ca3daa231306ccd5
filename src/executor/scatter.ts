import type { Scatter, ShardStatement } from '../planner/plan.js';
import { settle, startAll } from './exchange.js';
import { type Completion, clientRequest, type Execution, NOTHING_DONE } from './execution.js';
import { figuresOf, shardWarnings } from './warnings.js';

export function scatter({ statements, copies }: Scatter, execution: Execution): Promise<Completion> {
  const nodeIds = statements.map(({ shard }) => shard.group.nodeId);
  return execution.run({ nodeIds, access: 'write', compound: statements.length > 1 }, async (connections) => {
    const write = (some: readonly ShardStatement[]): Promise<Completion[]> => {
      const calls = some.map(({ shard, sql }) => ({
        connection: connections.write(shard.group.nodeId),
        request: clientRequest(execution, sql),
      }));
      return settle(startAll(calls, execution.resultCharset, !copies));
    };
    if (!copies) return total(await write(statements), statements[0]?.sql ?? '');
    // Writers queue on the first copy, so they reach the others in one order and cannot deadlock there.
    const [first = NOTHING_DONE] = await write(statements.slice(0, 1));
    await write(statements.slice(1));
    return first;
  });
}

function total(parts: readonly Completion[], sql: string): Completion {
  const sum = (of: (part: Completion) => number): number => parts.reduce((all, part) => all + of(part), 0);
  const warned = shardWarnings(parts, sql);
  const [matched, changed] = [0, 1].map((position) => sum(({ info }) => figuresOf(info)[position] ?? 0));
  const info = parts.some((part) => part.info)
    ? `Rows matched: ${matched}  Changed: ${changed}  Warnings: ${warned.warningCount}`
    : '';
  return { ...NOTHING_DONE, ...warned, affectedRows: sum(({ affectedRows }) => affectedRows), info };
}
