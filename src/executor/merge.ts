import type { Merge } from '../planner/plan.js';
import { aggregate } from './aggregate.js';
import { type Combiner, Window } from './combiner.js';
import { concatenate } from './concatenate.js';
import { type Call, settle, startAll } from './exchange.js';
import { type Completion, clientRequest, type Execution, NOTHING_DONE } from './execution.js';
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
    const calls = statements.map(({ shard, sql }, index): Call => {
      const { nodeId } = shard.group;
      const connection = connections.read(nodeId);
      // Under locks, the next node's rows wait behind this one's.
      const sink = combiner.input(connection, !locks && nodeIds.lastIndexOf(nodeId) === index);
      const onEnd = (failed: boolean): void => {
        if (failed) combiner.abandon();
        sink.end();
      };
      return { connection, request: clientRequest(execution, sql), sink, onEnd, countsRows: execution.countsRows };
    });
    try {
      const completions = await settle(startAll(calls, execution.resultCharset, locks));
      await combiner.finish();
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
    case 'aggregate':
      return aggregate(combine, window, format);
  }
}
