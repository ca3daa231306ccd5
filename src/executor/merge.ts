import type { Merge } from '../planner/plan.js';
import { Aggregation } from './aggregate.js';
import { type Combiner, Window } from './combiner.js';
import { concatenate } from './concatenate.js';
import { type Call, settle, startAll } from './exchange.js';
import { type Completion, type Execution, NOTHING_DONE, shardRequest } from './execution.js';
import { MemorySort } from './memory-sort.js';
import { MergeSort } from './merge-sort.js';
import { Spool } from './spool.js';
import { shardWarnings } from './warnings.js';

export function merge(plan: Merge, execution: Execution): Promise<Completion> {
  const { statements, access } = plan;
  const locks = access === 'lock';
  const nodeIds = statements.map(({ shard }) => shard.group.nodeId);
  return execution.run({ nodeIds, access, compound: statements.length > 1 }, async (connections) => {
    const spool = new Spool(execution.gatherMaxBytes, execution.abort);
    const combiner = combinerFor(plan, execution, spool);
    const calls = statements.map((statement, index): Call => {
      const { nodeId } = statement.shard.group;
      const connection = connections.read(nodeId);
      // Under locks, the next node's rows wait behind this one's.
      const last = nodeIds.lastIndexOf(nodeId);
      const sink = combiner.input(connection, !locks && last === index);
      const repeats = plan.repeatable && nodeIds.indexOf(nodeId) < last;
      const onEnd = (failed: boolean): void => {
        if (failed) combiner.abandon();
        sink.end();
      };
      return {
        connection,
        request: shardRequest(execution, statement),
        sink,
        onEnd,
        repeats,
        countsRows: execution.countsRows,
      };
    });
    try {
      const completions = await settle(startAll(calls, execution.resultCharset, locks));
      const finishing = combiner.finish();
      if (finishing) await finishing;
      if (!execution.countsRows && completions.every(({ warningCount }) => warningCount === 0)) return NOTHING_DONE;
      const warned = shardWarnings(completions, statements[0]?.sql ?? '');
      const foundRows = completions.reduce((sum, each) => sum + (each.foundRows ?? 0), 0);
      return { ...NOTHING_DONE, ...warned, foundRows: execution.countsRows ? foundRows : undefined };
    } finally {
      combiner.abandon();
      spool.close();
    }
  });
}

function combinerFor({ combine, limit }: Merge, { output, parameters }: Execution, spool: Spool): Combiner {
  const window = new Window(output, limit);
  const format = parameters ? 'binary' : 'text';
  switch (combine.kind) {
    case 'concatenate':
      return concatenate(window);
    case 'sort':
      return new MergeSort(combine, window, spool, format);
    case 'memory-sort':
      return new MemorySort(combine, window, spool, format);
    case 'aggregate':
      return new Aggregation(combine, window, format);
  }
}
