import type { StagedModify } from '../planner/plan.js';
import { call } from './exchange.js';
import { type Completion, type Execution, sessionRequest } from './execution.js';
import { bringRows, nodesOf } from './gather.js';
import { trackChanges } from './working-copy.js';
import { Workspace } from './workspace.js';

export function stagedModify({ gathering, working, sql }: StagedModify, execution: Execution): Promise<Completion> {
  const { nodeId } = gathering;
  const written = working.flatMap(({ temporary }) => temporary.table.shards.map(({ group }) => group.nodeId));
  return execution.run(
    { nodeIds: [...nodesOf(gathering), ...written], access: 'write', compound: true },
    (connections) =>
      Workspace.use(execution, connections, nodeId, async (workspace) => {
        await bringRows(workspace, gathering);
        const applies: (() => Promise<void>)[] = [];
        for (const copy of working) applies.push(await trackChanges(workspace, copy));
        const request = sessionRequest(execution, sql);
        const completion = await call({ connection: connections.read(nodeId), request }, execution.resultCharset);
        for (const apply of applies) await apply();
        return completion;
      }),
  );
}
