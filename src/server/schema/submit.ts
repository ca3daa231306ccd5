import { DDL_PARAMETERS, type DdlSession, relevantSettings } from '../../ddl/request.js';
import type { ParsedStatement } from '../../sql/parse.js';
import type { Done, StatementContext } from '../statement-context.js';

/** `overrides` win over the session's parameters. */
export async function submitDdl(
  parsed: ParsedStatement,
  context: StatementContext,
  overrides: DdlSession['parameters'] = {},
): Promise<Done> {
  const { database, parseOptions, settings, signal, labelsOf } = context;
  const session: DdlSession = {
    database,
    charset: parseOptions.charset.name,
    sqlMode: parseOptions.mode.text,
    versionId: parseOptions.versionId,
    settings: relevantSettings(settings),
    parameters: { ...Object.fromEntries(DDL_PARAMETERS.map((name) => [name, context.parameter(name)])), ...overrides },
  };
  return { kind: 'done', ...(await context.ddl.submit({ parsed, session, signal, labelsOf })) };
}
