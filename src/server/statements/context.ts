import { isDataStatement } from '../../planner/planner.js';
import { decodeColumnDefinition } from '../../protocol/column-definition.js';
import { readOnlyTransaction } from '../../transaction/errors.js';
import { CapturedRows } from '../data/captured-rows.js';
import { runData } from '../data/data-statement.js';
import { describeColumns, describeFields } from '../data/describe.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { StatementContext } from '../statement-context.js';
import { parameterOf } from '../variables/parameters.js';
import { filterWhere } from './filter.js';

export function statementContext(session: Session, invocation: Invocation): StatementContext {
  const { instance, environment, principal } = session;
  const { catalog, ddl, nodes, logger } = instance;
  const { database } = invocation;
  const { statement } = invocation.parsed;
  // A job may need the exclusive lock on a table that one of its own queries has read.
  const released = <T>(work: Promise<T>): Promise<T> => work.finally(() => session.releaseTables());
  return {
    catalog,
    ddl,
    nodes,
    logger,
    database,
    parseOptions: environment.parseOptions,
    settings: environment.settings,
    isDumping: session.variables.own.has('sql_quote_show_create'),
    signal: session.activity.signal,
    parameter: (name) => parameterOf(session, invocation.parsed.hints, name),
    async commit() {
      await session.commit();
      const changesNothing = statement.kind === 'table-maintenance' && statement.action !== 'optimize';
      if (session.transaction.mode.readOnly && !changesNothing) throw readOnlyTransaction();
    },
    leaveDatabase(name) {
      if (session.database?.toLowerCase() !== name.toLowerCase()) return;
      session.database = undefined;
      session.tracker.schemaSet();
    },
    canSee: (databaseName, table) => principal.rights.canSee(databaseName, table),
    filter: (listing, where) => filterWhere(session, invocation, listing, where),
    async run(parsed) {
      if (!isDataStatement(parsed.statement))
        throw new Error(`A ${parsed.statement.kind} statement cannot be run here`);
      const discarded = new CapturedRows('text', 0);
      const { completion } = await released(runData(session, { parsed, database }, parsed.statement, discarded));
      const { affectedRows, info, warnings } = completion;
      return { kind: 'done', affectedRows, info, warnings };
    },
    async labelsOf(parsed) {
      const definitions = await released(describeFields(session, { parsed, database }));
      return definitions.map((definition) => environment.resultCharset.decode(decodeColumnDefinition(definition).name));
    },
    columnsOf: (parsed) => released(describeColumns(session, { parsed, database })),
  };
}
