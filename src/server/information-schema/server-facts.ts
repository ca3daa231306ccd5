import { GRANT_OPTION, PRIVILEGES, quoteAccount } from '../../accounts/account.js';
import { RESERVED_WORDS } from '../../sql/lexer/keywords.js';
import { status } from '../inspection/show-counters.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';
import { processList } from '../statements/processes.js';
import { characterSets, collations, engines, variables } from '../statements/server-listings.js';
import { CATALOG, type SystemRow, type SystemTable, systemTable } from './system-table.js';

/** A table with the columns of a SHOW statement, in their order, under other names. */
function shown(columns: string, listingOf: (session: Session) => Listing | Promise<Listing>): SystemTable {
  const table: SystemTable = systemTable(columns, async ({ session }) => {
    const { rows } = await listingOf(session);
    return rows.map((row) => Object.fromEntries(table.columns.map(({ name }, index) => [name, row[index]])));
  });
  return table;
}

/** The account's own grants on one level. */
function privileges(columns: string, depth: number): SystemTable {
  return systemTable(`GRANTEE TABLE_CATALOG ${columns} PRIVILEGE_TYPE IS_GRANTABLE`, ({ session }) => {
    const { account, isRoot } = session.principal.rights;
    const grants: typeof account.grants = isRoot ? [{ privileges: [...PRIVILEGES, GRANT_OPTION] }] : account.grants;
    return grants
      .filter(({ database, table }) => [database, table].filter(Boolean).length === depth)
      .flatMap(({ database, table, privileges: held }) =>
        held
          .filter((privilege) => privilege !== GRANT_OPTION)
          .map(
            (privilege): SystemRow => ({
              GRANTEE: quoteAccount(account),
              TABLE_CATALOG: CATALOG,
              TABLE_SCHEMA: database,
              TABLE_NAME: table,
              PRIVILEGE_TYPE: privilege,
              IS_GRANTABLE: held.includes(GRANT_OPTION) ? 'YES' : 'NO',
            }),
          ),
      );
  });
}

/** The system tables about the server, its sessions and the account. */
export const SERVER_FACTS: Readonly<Record<string, SystemTable>> = {
  PROCESSLIST: shown('ID:integer USER HOST DB COMMAND TIME:integer STATE INFO:text', (session) =>
    processList(session, true),
  ),
  CHARACTER_SETS: shown('CHARACTER_SET_NAME DESCRIPTION DEFAULT_COLLATE_NAME MAXLEN:integer', characterSets),
  COLLATIONS: shown(
    'COLLATION_NAME CHARACTER_SET_NAME ID:integer IS_DEFAULT IS_COMPILED SORTLEN:integer PAD_ATTRIBUTE',
    collations,
  ),
  COLLATION_CHARACTER_SET_APPLICABILITY: shown('COLLATION_NAME CHARACTER_SET_NAME', collations),
  ENGINES: shown('ENGINE SUPPORT COMMENT TRANSACTIONS XA SAVEPOINTS', engines),
  SESSION_VARIABLES: shown('VARIABLE_NAME VARIABLE_VALUE:text', (session) => variables(session, 'session')),
  GLOBAL_VARIABLES: shown('VARIABLE_NAME VARIABLE_VALUE:text', (session) => variables(session, 'global')),
  SESSION_STATUS: shown('VARIABLE_NAME VARIABLE_VALUE', status),
  GLOBAL_STATUS: shown('VARIABLE_NAME VARIABLE_VALUE', status),
  KEYWORDS: systemTable('WORD RESERVED:int', () => [...RESERVED_WORDS].map((word) => ({ WORD: word, RESERVED: 1 }))),
  USER_PRIVILEGES: privileges('', 0),
  SCHEMA_PRIVILEGES: privileges('TABLE_SCHEMA', 1),
  TABLE_PRIVILEGES: privileges('TABLE_SCHEMA TABLE_NAME', 2),
};
