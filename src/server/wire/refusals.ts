import { UTF8MB4 } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import type { ErrorPacket } from '../../protocol/replies.js';

/** For a client that has no session, and so no character set of its own yet. */
export function refusalPacket(error: unknown): ErrorPacket {
  const { code, sqlState, message } = error instanceof SqlError ? error : new SqlError(1105, 'HY000', 'Internal error');
  return { code, sqlState, message: UTF8MB4.encode(message) };
}

export function tooManyConnections(limit: number): SqlError {
  return new SqlError(1040, '08004', `Too many connections (limits.maxConnections is ${limit})`);
}

export function badHandshake(reason: string): SqlError {
  return new SqlError(1043, '08S01', `Bad handshake: ${reason}`);
}

export function handshakeTimedOut(limitMs: number): SqlError {
  return new SqlError(1159, '08S01', `Got timeout reading communication packets: no login within ${limitMs} ms`);
}

export function accessDenied(user: string, host: string, withPassword: boolean): SqlError {
  const using = withPassword ? 'YES' : 'NO';
  return new SqlError(1045, '28000', `Access denied for user '${user}'@'${host}' (using password: ${using})`);
}

export function loginBlocked(user: string, host: string, remainingMs: number): SqlError {
  const retry = `try again in ${Math.ceil(remainingMs / 1000)} s`;
  return new SqlError(1129, 'HY000', `User '${user}'@'${host}' is blocked because of many failed logins; ${retry}`);
}

export function tlsRequired(): SqlError {
  return new SqlError(3159, 'HY000', 'Connections using insecure transport are prohibited: this server requires TLS');
}

export function unknownCommand(command: number): SqlError {
  return new SqlError(1047, '08S01', `Unknown command 0x${command.toString(16).padStart(2, '0')}`);
}

export function packetsOutOfOrder(): SqlError {
  return new SqlError(1156, '08S01', 'Got packets out of order');
}

export function unknownStatement(id: number, command: string): SqlError {
  return new SqlError(1243, 'HY000', `Unknown prepared statement handler (${id}) given to ${command}`);
}

export function noOpenCursor(id: number): SqlError {
  return new SqlError(1421, 'HY000', `The statement (${id}) has no open cursor`);
}

export function tooManyStatements(limit: number): SqlError {
  const message = `Can't create more than max_prepared_stmt_count statements (current value: ${limit})`;
  return new SqlError(1461, '42000', message);
}

export function tooMuchStatementText(limit: number): SqlError {
  return new SqlError(1461, '42000', `The prepared statements of a connection cannot exceed ${limit} bytes of text`);
}

export function tooMuchLongData(limit: number): SqlError {
  return new SqlError(1105, 'HY000', `Parameters sent as long data exceed limits.maxLongDataBytes (${limit})`);
}

export function noSuchParameter(index: number): SqlError {
  return new SqlError(1210, 'HY000', `Incorrect arguments to mysqld_stmt_send_long_data: no parameter ${index}`);
}

export function localFilesDisabled(): SqlError {
  const message = 'Loading local data is disabled; this must be enabled on both the client and server sides';
  return new SqlError(3948, '42000', message);
}

export function fileCutShort(): SqlError {
  return new SqlError(1158, '08S01', 'Got an error reading communication packets: the file did not arrive whole');
}
