import { SqlError, VendorError } from '../errors/sql-error.js';
import { type AccountName, type Level, type Privilege, quoteAccount } from './account.js';

export function accessDenied(account: AccountName, cause: string): SqlError {
  return new SqlError(1045, '28000', `Access denied for user ${quoteAccount(account)} because ${cause}`);
}

export function databaseDenied(account: AccountName, database: string): SqlError {
  return new SqlError(1044, '42000', `Access denied for user ${quoteAccount(account)} to database '${database}'`);
}

export function tableDenied(account: AccountName, privilege: Privilege, table: string): SqlError {
  return new SqlError(
    1142,
    '42000',
    `${privilege} command denied to user ${quoteAccount(account)} for table '${table}'`,
  );
}

export function privilegeNeeded(privilege: string): SqlError {
  return new SqlError(
    1227,
    '42000',
    `Access denied; you need (at least one of) the ${privilege} privilege(s) for this operation`,
  );
}

export function operationDenied(cause: string): SqlError {
  return new SqlError(1227, '42000', `Access denied; ${cause}`);
}

export function otherDatabase(account: AccountName, current: string, database: string, table: string): SqlError {
  return new VendorError(
    5108,
    'ERR_CHECK_PRIVILEGE_FAILED_ON_TABLE',
    `Access denied for user ${quoteAccount(account)} to '${database}.${table}' while the current database is '${current}'. Run USE ${database} first.`,
  );
}

export function operationFailed(operation: string, account: AccountName, cause: string): SqlError {
  return new SqlError(1396, 'HY000', `Operation ${operation} failed for ${quoteAccount(account)}: ${cause}`);
}

export function noSuchAccount(account: AccountName): SqlError {
  return new SqlError(
    1133,
    '42000',
    `Can't find any matching row in the user table: no account ${quoteAccount(account)}`,
  );
}

export function noSuchGrant({ user, host }: AccountName, { table }: Level = {}): SqlError {
  const message = `There is no such grant defined for user '${user}' on host '${host}'`;
  return table === undefined
    ? new SqlError(1141, '42000', message)
    : new SqlError(1147, '42000', `${message} on table '${table}'`);
}

export function invalidPassword(rule: string): SqlError {
  return new SqlError(1819, 'HY000', `Your password does not satisfy the current policy requirements: ${rule}`);
}
