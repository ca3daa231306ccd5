import {
  GRANT_OPTION,
  type Grant,
  type Grantable,
  type Level,
  PRIVILEGES,
  REPLICATION_PRIVILEGES,
} from '../../accounts/account.js';
import { databaseDenied } from '../../accounts/errors.js';
import { noDatabaseSelected, noSuchTable, unknownDatabase } from '../../errors/mysql-errors.js';
import { SqlError, unsupported } from '../../errors/sql-error.js';
import type { Grant as GrantStatement, Privilege, PrivilegeLevel, Revoke } from '../../sql/ast/account.js';
import type { AccountContext } from './context.js';

/** What a GRANT or REVOKE is about, provided that the session's account administers it. */
export function requestedGrant(statement: GrantStatement | Revoke, context: AccountContext): Grant {
  const isGlobal = statement.level.kind === 'global';
  const privileges = statement.privileges.flatMap((privilege) => grantables(privilege, isGlobal));
  const level = administeredLevel(statement.level, context);
  if (statement.kind === 'revoke') return { ...level, privileges };
  if (privileges.every((privilege) => privilege === GRANT_OPTION))
    throw unsupported('GRANT OPTION without a privilege');
  if (statement.withGrantOption) privileges.push(GRANT_OPTION);
  return { ...existingLevel(level, context), privileges };
}

function grantables({ name, columns }: Privilege, isGlobal: boolean): readonly Grantable[] {
  if (columns) throw unsupported('column-level privileges');
  if (name === GRANT_OPTION) return [GRANT_OPTION];
  const replication = REPLICATION_PRIVILEGES.filter((privilege) => privilege === name);
  if (replication.length > 0) {
    if (!isGlobal)
      throw new SqlError(1221, 'HY000', `Incorrect usage of DB GRANT and GLOBAL PRIVILEGES: ${name} is on *.*`);
    return replication;
  }
  const privileges = PRIVILEGES.filter((privilege) => name === 'ALL' || privilege === name);
  if (privileges.length === 0) throw unsupported(`the ${name} privilege`);
  if (isGlobal) throw unsupported(`global privileges (${name} ON *.*)`);
  return privileges;
}

function administeredLevel(level: PrivilegeLevel, { principal, database: current }: AccountContext): Level {
  const { rights } = principal;
  if (level.kind === 'global') {
    rights.checkRoot('grant and revoke global privileges');
    return {};
  }
  const database = level.database?.name ?? current;
  if (database === undefined) throw noDatabaseSelected();
  if (!rights.administers(database)) throw databaseDenied(principal, database);
  return { database, table: level.kind === 'table' ? level.table.name : undefined };
}

/** The level as the catalog spells it. */
function existingLevel(level: Level, { catalog }: AccountContext): Level {
  if (level.database === undefined) return level;
  const database = catalog.snapshot.database(level.database);
  if (level.table === undefined) {
    if (!database) throw unknownDatabase(level.database);
    return { database: database.name };
  }
  const table = database?.table(level.table) ?? database?.view(level.table);
  if (!table) throw noSuchTable(level.database, level.table);
  return { database: table.database, table: table.name };
}
