import type { Reduce } from '../planner/plan.js';
import { decodeColumnDefinition, encodeColumnDefinition } from '../protocol/column-definition.js';
import { ColumnFlag } from '../protocol/constants.js';
import { quoteIdentifier } from '../sql/quote.js';
import { exchange, settle, startOnNodes } from './exchange.js';
import { type Completion, clientRequest, type Execution, type RowOutput, sessionRequest } from './execution.js';
import { answer } from './route.js';
import { valuesSql, Workspace } from './workspace.js';

export function reduce(plan: Reduce, execution: Execution): Promise<Completion> {
  const { nodeId, statements, access, columns, temporaryName } = plan;
  const nodeIds = statements.map(({ shard }) => shard.group.nodeId);
  return execution.run({ nodeIds, access, compound: true }, (connections) =>
    Workspace.use(execution, connections, nodeId, async (workspace) => {
      let described: readonly Buffer[] = [];
      const sink = {
        columns(definitions: readonly Buffer[]) {
          described = definitions;
        },
        row() {},
      };
      await exchange({
        connection: connections.read(nodeId),
        request: clientRequest(execution, plan.describeSql),
        sink,
      });
      const replies = await settle(
        startOnNodes(
          statements,
          ({ shard }) => shard.group.nodeId,
          access === 'lock',
          ({ shard, sql }) => workspace.read(shard.group.nodeId, sessionRequest(execution, sql)),
        ),
      );

      const definitions = columns.map(
        ({ name, definitionSql }, index) =>
          definitionSql ?? `${name} DECIMAL(65, ${replies[0]?.columns[index]?.decimals ?? 0}) NULL`,
      );
      const names = columns.map(({ name }) => quoteIdentifier(name));
      await workspace.create(
        temporaryName,
        `${definitions.join(', ')}, _floe_row BIGINT NOT NULL, PRIMARY KEY (${names[0]}, _floe_row)`,
      );
      function* rows(): Generator<string> {
        let number = 0;
        for (const reply of replies) for (const row of reply) yield `${valuesSql(columns, row)},${number++}`;
      }
      await workspace.load(temporaryName, `${names.join(', ')}, _floe_row`, rows());
      return answer(
        connections.read(nodeId),
        clientRequest(execution, plan.sql, true),
        execution,
        describedAs(described, execution),
      );
    }),
  );
}

/** Gives the rows the original query's column definitions. Binary rows are encoded by their own types, so those stay. */
function describedAs(original: readonly Buffer[], { output, parameters }: Execution): RowOutput {
  const choose = (actual: Buffer, index: number): Buffer => {
    const wanted = original[index] ?? actual;
    if (!parameters) return wanted;
    const [mine, theirs] = [decodeColumnDefinition(actual), decodeColumnDefinition(wanted)];
    const flags = (theirs.flags & ~ColumnFlag.UNSIGNED) | (mine.flags & ColumnFlag.UNSIGNED);
    return encodeColumnDefinition({ ...theirs, type: mine.type, flags });
  };
  return {
    columns: (definitions) => output.columns(definitions.map(choose)),
    row: (buffer, start, end) => output.row(buffer, start, end),
    get congested() {
      return output.congested;
    },
    whenDrained: (callback) => output.whenDrained(callback),
  };
}
