import type { NodeConnection } from '../nodes/node-connection.js';
import type { NodeRequest } from '../nodes/request.js';
import type { Access, Route } from '../planner/plan.js';
import { call, relayTo } from './exchange.js';
import { type Completion, type Connections, clientRequest, type Execution, type RowOutput } from './execution.js';

export function route(plan: Route, execution: Execution): Promise<Completion> {
  const { nodeId, access, sql, file } = plan;
  return execution.run({ nodeIds: [nodeId], access, compound: file !== undefined }, (connections) => {
    const request = clientRequest(execution, sql);
    const withFile = file === undefined ? request : { ...request, file: execution.requestFile(file) };
    return answer(connectionFor(connections, nodeId, access), withFile, execution);
  });
}

export function connectionFor(connections: Connections, nodeId: string, access: Access): NodeConnection {
  return access === 'write' ? connections.write(nodeId) : connections.read(nodeId);
}

/** Runs the physical statement whose reply is the client's. */
export function answer(
  connection: NodeConnection,
  request: NodeRequest,
  execution: Execution,
  output: RowOutput = execution.output,
): Promise<Completion> {
  const sink = relayTo(output, connection);
  return call(
    { connection, request, sink, onEnd: sink.release, countsRows: execution.countsRows },
    execution.resultCharset,
  );
}
