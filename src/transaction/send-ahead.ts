import type { SqlError } from '../errors/sql-error.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { sinkOf } from '../nodes/request.js';

function ignore(): void {}

/**
 * Pipelines a statement that later ones rely on. If it fails, the connection is destroyed and they fail with its error.
 * `settled` is called either way.
 */
export function sendAhead(connection: NodeConnection, sql: string, settled: () => void = ignore): void {
  const fail = (error: SqlError): void => {
    connection.destroy(error);
    settled();
  };
  connection.send({ sql }, sinkOf(settled, fail));
}
